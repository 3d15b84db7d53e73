"""Where to cut a felt: across the grooves of a grooved plate, and along the flow of a plain one."""

from dataclasses import dataclass

import numpy as np
import shapely

from stackdesign._base.arrays import Floats
from stackdesign.flow import CellMaps
from stackdesign.report.plan import Plan
from stackdesign.report.streamlines import traced

SAMPLES = 500
FEWEST_GROOVES = 3
"""A line that crosses fewer has met only the headers of a plain frame."""
MOST_GROOVES = 30
"""More cannot be told apart in a picture."""
STALE_RANK = 0.85
"""The line along the flow passes a place that is staler than this share of the area."""


@dataclass(frozen=True, eq=False)
class SectionLine:
    points_m: Floats
    """(n, 2), at even steps from A to B."""
    length_m: float
    ranks: Floats
    grooves: tuple[tuple[float, float, str], ...]
    """Where each groove starts and ends along the line, and its kind as in `Plan.grooves`."""
    across_grooves: bool


def section_line(maps: CellMaps) -> SectionLine:
    """The line that best shows how a resolved cell's felt is fed."""
    plan = Plan(maps)
    across = _across_grooves(plan) if maps.grooves else None
    line = across or _along_flow(plan)
    places = shapely.line_interpolate_point(line, np.linspace(0, line.length, SAMPLES))
    points = shapely.get_coordinates(places)
    return SectionLine(
        points, line.length, plan.ranks_at(points), _crossed(plan, line), across is not None
    )


def _crossed(plan: Plan, line: shapely.LineString) -> tuple[tuple[float, float, str], ...]:
    spans = []
    for kind, grooves in plan.grooves.items():
        for piece in shapely.get_parts(line.intersection(grooves)):
            if piece.length:
                places = shapely.line_locate_point(line, shapely.points(piece.coords))
                spans.append((float(places.min()), float(places.max()), kind))
    return tuple(sorted(spans))


def _across_grooves(plan: Plan) -> shapely.LineString | None:
    """The chord through the middle, square to most of the walls, from the side of the inlet."""
    walls = np.concatenate([np.diff(ring, axis=0) @ [1, 1j] for ring in plan.maps.grooves])
    degrees = np.rint(np.angle(walls, deg=True)).astype(int) % 180
    angle = np.radians(np.bincount(degrees, abs(walls)).argmax())
    reach = plan.outline.length * np.array([-np.sin(angle), np.cos(angle)])
    middle = plan.outline.centroid
    if not plan.outline.contains(middle):
        middle = plan.outline.representative_point()
    centre = np.array(middle.coords[0])
    chords = shapely.LineString([centre - reach, centre + reach]).intersection(plan.outline)
    line = max(shapely.get_parts(chords), key=lambda chord: chord.length)
    start, end = shapely.distance(shapely.points(line.coords)[[0, -1]], plan.inlet)
    line = line.reverse() if end < start else line
    spans = _crossed(plan, line)
    if len(spans) <= MOST_GROOVES:
        return line if len(spans) >= FEWEST_GROOVES else None
    middles = np.array([(low + high) / 2 for low, high, _ in spans])
    ranks = plan.ranks_at(shapely.get_coordinates(shapely.line_interpolate_point(line, middles)))
    first = np.convolve(np.nan_to_num(ranks), np.ones(MOST_GROOVES), "valid").argmax()
    cuts = np.array([0, *(middles[1:] + middles[:-1]) / 2, line.length])
    stalest = shapely.line_interpolate_point(line, cuts[[first, first + MOST_GROOVES]])
    return shapely.LineString(stalest)


def _along_flow(plan: Plan) -> shapely.LineString:
    """The streamline through a stale place clear of the walls, from the inlet to its stalest point.

    Beyond that point it gathers with fresher ones at the outlet, and the ranks blend them.
    """
    centres, ranks = plan.pixels(most=20_000)
    stale = centres[np.argsort(abs(ranks - STALE_RANK))[: 1 + len(ranks) // 100]]
    seed = stale[shapely.distance(shapely.points(stale), plan.outline.boundary).argmax()]
    step = float(plan.pixel_m.min())
    down, up = traced(plan.maps, seed[:, None], int(plan.outline.length / step / 2), step)
    last = np.nan_to_num(plan.ranks_at(down)).argmax()
    line = shapely.remove_repeated_points(shapely.LineString([*up[::-1], *down[: last + 1]]))
    if line.length < 5 * step:  # the liquid stands still there
        return shapely.LineString([plan.inlet.centroid, plan.outlet.centroid])
    return line
