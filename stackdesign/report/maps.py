"""Pictures of plates and of the flow in their felt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign.flow import CellMaps
from stackdesign.report import style
from stackdesign.report.panels import (
    FOOTER_IN,
    add_rings,
    colour_bar,
    draw_edge,
    grid,
    paint,
    port_legend,
)
from stackdesign.report.streamlines import streamlines

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

Quantity = Literal["pressure", "speed", "concentration"]
Named = Sequence[tuple[str, CellMaps]]

LOG_SPAN = 8.0
"""Panels whose largest values differ by more than this factor share a logarithmic scale."""


@dataclass(frozen=True)
class _Look:
    label: str
    attribute: str
    factor: float
    colours: str


_LOOKS = {
    "pressure": _Look("Pressure in the felt (kPa)", "pressure_Pa", 1e-3, "plasma"),
    "speed": _Look("Speed in the felt (mm/s)", "speed_m_per_s", 1e3, "viridis"),
    "concentration": _Look("Reactant left, over the inlet's", "concentration", 1, "magma"),
}


def map_grid(named: Named, quantity: Quantity) -> "Figure":
    """One quantity in several cells, on one colour scale and one scale of length."""
    figure, panels = grid([name for name, _ in named], [maps for _, maps in named], FOOTER_IN)
    norm = _shared_scale([maps for _, maps in named], quantity)
    for axes, (_, maps) in zip(panels, named, strict=True):
        scale = _draw_field(axes, maps, quantity, norm)
    colour_bar(figure, scale, _LOOKS[quantity].label, open_ended=quantity == "speed")
    port_legend(figure)
    return figure


def cell_panels(maps: CellMaps) -> "Figure":
    """The pressure, speed and concentration in one cell, side by side."""
    figure, panels = grid([""] * 3, [maps] * 3, FOOTER_IN + 0.25)
    for column, (axes, quantity) in enumerate(zip(panels, _LOOKS, strict=True)):
        scale = _draw_field(axes, maps, quantity, _shared_scale([maps], quantity))
        left, label = (column + 0.1) / 3, _LOOKS[quantity].label
        colour_bar(
            figure, scale, label, left, 0.8 / 3, lift_in=0.25, open_ended=quantity == "speed"
        )
    port_legend(figure, columns=2)
    return figure


def plate_gallery(named: Named) -> "Figure":
    """The bare plates, on one scale of length."""
    figure, panels = grid([name for name, _ in named], [maps for _, maps in named], 0.4)
    for axes, (_, maps) in zip(panels, named, strict=True):
        add_rings(axes, maps.outline, facecolor="#e8e8e8", linewidth=0)
        add_rings(axes, maps.grooves, facecolor=style.BLUE, linewidth=0)
        draw_edge(axes, maps)
    port_legend(figure, columns=2)
    return figure


def _values(maps: CellMaps, quantity: str) -> Floats:
    look = _LOOKS[quantity]
    values = getattr(maps, look.attribute)
    return np.full_like(maps.pressure_Pa, np.nan) if values is None else values * look.factor


def _shared_scale(cells: Sequence[CellMaps], quantity: str) -> "Normalize":
    from matplotlib.colors import LogNorm, Normalize

    if quantity == "concentration":
        return Normalize(0, 1)
    fields = [np.abs(_values(maps, quantity)[::2, ::2]) for maps in cells]
    # The speed is unbounded at a sharp corner.
    tops = [np.nanpercentile(field, 99 if quantity == "speed" else 100) for field in fields]
    if max(tops) <= LOG_SPAN * min(tops) or min(tops) <= 0:
        return Normalize(0, max(tops) or 1)
    return LogNorm(min(tops) / 10, max(tops), clip=True)


def _draw_field(axes: "Axes", maps: CellMaps, quantity: str, norm: "Normalize") -> "ScalarMappable":
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import LineCollection

    scale = ScalarMappable(norm, _LOOKS[quantity].colours)
    walls = "#b4b4b4" if quantity == "concentration" else "black"
    paint(axes, maps, _values(maps, quantity), scale, walls)
    if quantity == "concentration" and maps.concentration is None:
        look: dict[str, Any] = {"ha": "center", "va": "center", "backgroundcolor": "white"}
        axes.text(0.5, 0.5, "No discharge\nat this duty", transform=axes.transAxes, **look)
    if quantity == "speed":
        lines = LineCollection(list(streamlines(maps)), colors="white", linewidths=0.55, zorder=1.5)
        axes.add_collection(lines, autolim=False)
    return scale
