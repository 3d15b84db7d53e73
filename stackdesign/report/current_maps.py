"""Maps of the current density through the membrane of resolved cells."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign.battery.reaction_field import ReactionField
from stackdesign.flow import CellMaps
from stackdesign.report.panels import FOOTER_IN, colour_bar, grid, paint, port_legend
from stackdesign.report.reaction_words import share

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Ends = Mapping[str, ReactionField]
"""The fields at the end of a "charge" and of a "discharge", as far as they are known."""

MA_PER_CM2 = 0.1
HATCH, HATCH_COLOUR = "\\" * 3, "#ff7ab6"


def mean_density(field: ReactionField) -> float:
    """In A/m2."""
    return float(field.area_shares @ field.current_density_A_per_m2)


def current_panels(maps: CellMaps, ends: Ends, section_m: Floats) -> "Figure":
    """One cell at each end, with its starved area hatched and the line of a section marked."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.patches import Patch

    names = [f"End of {end}, SOC {field.soc:.2f}" for end, field in ends.items()]
    captions = [
        f"mean {MA_PER_CM2 * mean_density(field):.3g} mA/cm², {_caption(field)}"
        for field in ends.values()
    ]
    figure, panels = grid(names, [maps] * len(ends), FOOTER_IN + 0.1, captions)
    top = max(field.current_density_A_per_m2.max() for field in ends.values())
    scale = ScalarMappable(Normalize(0, MA_PER_CM2 * top), "viridis")
    for axes, field in zip(panels, ends.values(), strict=True):
        paint(axes, maps, MA_PER_CM2 * _density(maps, field), scale)
        if field.starved_area:
            _hatch_starved(axes, maps, field)
        _mark_section(axes, section_m)
    colour_bar(figure, scale, "Current density through the membrane (mA/cm²)")
    key = Patch(facecolor=scale.cmap(0.15), edgecolor=HATCH_COLOUR, hatch=HATCH, label="Starved")
    port_legend(figure, others=[key] * any(field.starved_area for field in ends.values()))
    return figure


def current_grid(cells: Sequence[tuple[str, CellMaps, ReactionField]]) -> "Figure":
    """Several named cells, each over its own mean, on a scale that is the same in every grid."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    names, plates, fields = zip(*cells, strict=True)
    figure, panels = grid(names, plates, FOOTER_IN, [_caption(field) for field in fields])
    scale = ScalarMappable(Normalize(0, 2), "RdBu_r")
    for axes, maps, field in zip(panels, plates, fields, strict=True):
        paint(axes, maps, _density(maps, field) / mean_density(field), scale)
    colour_bar(
        figure, scale, "Current density through the membrane, over its mean", open_ended=True
    )
    port_legend(figure)
    return figure


def _caption(field: ReactionField) -> str:
    starved = share(field.starved_area).replace("under ", "<")
    return f"spread {100 * field.current_spread:.0f} %, starved {starved}"


def _density(maps: CellMaps, field: ReactionField) -> Floats:
    assert maps.ranks is not None
    return field.at_ranks(field.current_density_A_per_m2, maps.ranks)


def _hatch_starved(axes: "Axes", maps: CellMaps, field: ReactionField) -> None:
    assert maps.ranks is not None
    left = np.ma.masked_invalid(field.supply_margin(maps.ranks))
    area = axes.contourf(
        left, [-1, 1], extent=maps.extent_m, origin="lower", colors="none", hatches=[HATCH]
    )
    area.set(edgecolor=HATCH_COLOUR, linewidth=0.9)


def _mark_section(axes: "Axes", points: Floats) -> None:
    from matplotlib.patheffects import withStroke

    edged = [withStroke(linewidth=2.6, foreground="black")]
    axes.plot(*points.T, color="white", linewidth=1.2, path_effects=edged)
    box: dict[str, Any] = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.6}
    # The letters stand a little way in, where they hide no port.
    for letter, (x, y) in zip("AB", points[[len(points) // 20, -len(points) // 20]], strict=True):
        axes.text(x, y, letter, ha="center", va="center", weight="bold", fontsize=8, bbox=box)
