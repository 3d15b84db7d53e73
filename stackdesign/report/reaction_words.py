"""The reaction in a felt in words: what the figures mean, and where the felt starves."""

from collections.abc import Iterator

import numpy as np
import shapely

from stackdesign._base.arrays import Floats
from stackdesign.battery.reaction_field import STARVED, STARVED_CURRENT, ReactionField
from stackdesign.flow import CellMaps
from stackdesign.report.plan import Plan

MEANS = "Values are means over places that are equally well fed, so local extremes are smoothed."
STARVED_MEANS = (
    "A place is starved if its fibres, on average through the felt, see under "
    f"{100 * STARVED:g} % of the reactant that enters, or if it passes under "
    f"{100 * STARVED_CURRENT:g} % of the mean current density."
)
DEFINITIONS = (
    f"The spread is the standard deviation of the current density over its mean. {STARVED_MEANS}"
)
MOSTLY = 0.6
"""A region is named only if it holds this share of the starved area."""
TELLING = 1.4
"""It must also be starved this many times as often as the whole felt."""


def share(value: float) -> str:
    """A fraction in whole per cent, which never rounds a small one to nothing."""
    return "under 1 %" if 0 < value < 0.005 else f"{100 * value:.0f} %"


def starved_part(area: float) -> str:
    return f"{ {0.0: 'none', 1.0: 'all'}.get(area, share(area)) } of the felt"


def starved_place(maps: CellMaps, field: ReactionField) -> str:
    """Where most of the starved area lies, such as "in the corners", or "" if no region tells."""
    if maps.ranks is None or not field.starved_area:
        return ""
    plan = Plan(maps)
    centres, ranks = plan.pixels(most=3000)
    starved = field.supply_margin(ranks) < 1
    overlaps = {}
    for name, inside in _regions(plan, centres):
        both = (inside & starved).sum()
        if both > MOSTLY * starved.sum() and both > TELLING * starved.mean() * inside.sum():
            overlaps[name] = both / (inside | starved).sum()
    return max(overlaps, key=overlaps.__getitem__, default="")


def _regions(plan: Plan, centres: Floats) -> Iterator[tuple[str, np.ndarray]]:
    """Each region that has a name, and which of the points lie in it."""
    points = shapely.points(centres)
    to_edge = shapely.distance(points, plan.outline.boundary)
    parts = {
        "in the corners": shapely.dwithin(points, plan.corners, 0.35 * plan.size_m),
        "along the edges": to_edge < 0.1 * plan.size_m,
    }
    yield from parts.items()
    yield "in the middle of the plate", to_edge > 0.15 * plan.size_m
    to_inlet, to_outlet = (shapely.distance(points, port) for port in (plan.inlet, plan.outlet))
    for port, nearer in (("inlet", to_inlet < to_outlet), ("outlet", to_outlet < to_inlet)):
        yield f"in the half nearer the {port}", nearer
        for name, inside in parts.items():
            yield f"{name} on the side of the {port}", inside & nearer
    under_ribs = np.ones(len(points), bool)
    for kind, grooves in plan.grooves.items():
        under = shapely.contains_xy(grooves, *centres.T)
        under_ribs &= ~under
        yield f"under the {kind + ' ' if kind else ''}grooves", under
    yield "under the ribs", under_ribs
    if {"inlet", "outlet"} <= plan.grooves.keys():
        to_fed, to_drained = (
            shapely.distance(points, plan.grooves[k]) for k in ("inlet", "outlet")
        )
        yield "under and beside the outlet grooves", to_drained < to_fed
