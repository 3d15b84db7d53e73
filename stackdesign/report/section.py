"""The picture of a section through a felt: its reactant and its reaction against depth."""

from typing import TYPE_CHECKING, Any

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign.battery.reaction_field import ReactionField
from stackdesign.report import style
from stackdesign.report.current_maps import Ends
from stackdesign.report.panels import INLET_COLOUR, OUTLET_COLOUR, WIDTH_IN
from stackdesign.report.section_line import SectionLine

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

MM, A_PER_CM3 = 1e3, 1e-6
DEPTHS = 120
CROWDED = 4.0
"""If the rate peaks at this many times its mean, a linear scale would leave most of it dark."""
MEMBRANE, GROOVE, PLATE = 0.07, 0.24, 0.36
"""The heights at which these are drawn, over the felt's thickness. They are not to scale."""
MEMBRANE_COLOUR, PLATE_COLOUR = style.GREEN, "#8c8c8c"
_GROOVES = {
    "": ("Groove", "white"),
    "inlet": ("Inlet groove", INLET_COLOUR),
    "outlet": ("Outlet groove", OUTLET_COLOUR),
}
_SIDES = ("negative", "positive")


def section_figure(line: SectionLine, ends: Ends) -> "Figure":
    """The reactant at each end, and under them the reaction at each, on shared scales."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize, PowerNorm

    count = len(ends)
    figure, strips = style.subplots(2 * count, 1, (WIDTH_IN, 0.9 + 3.5 * count), sharex=True)
    reactant = [_sampled(line, field, field.pore_reactant) for field in ends.values()]
    rate = [A_PER_CM3 * _sampled(line, field, field.reaction_A_per_m3) for field in ends.values()]
    top = np.nanmax(rate)
    crowded = top > CROWDED * np.nanmean(rate)
    by_rate = PowerNorm(0.5, 0, top) if crowded else Normalize(0, top)
    quantities = (
        ("Reactant in the pores", "over the inlet's", reactant, Normalize(0, 1), "magma"),
        (
            "Reaction rate",
            "A/cm³" + ", square-root scale" * bool(crowded),
            rate,
            by_rate,
            "viridis",
        ),
    )
    for group, quantity in zip(strips.reshape(2, count), quantities, strict=True):
        name, unit, images, norm, colours = quantity
        scale = ScalarMappable(norm, colours)
        for axes, image, (end, field) in zip(group, images, ends.items(), strict=True):
            _draw_strip(axes, line, image, scale, MM * field.slices_m.sum())
            where = f"SOC {field.soc:.2f}, {_SIDES[field.side]} electrode"
            axes.set_title(f"{name} at the end of {end} ({where})", loc="left")
        figure.colorbar(scale, ax=group, label=f"{name} ({unit})", aspect=11 * count, pad=0.015)
    course = "across the grooves" if line.across_grooves else "along the flow"
    strips[-1].set_xlabel(f"Distance from A to B, {course} (mm)")
    figure.supylabel("Depth from the membrane (mm)", fontsize="medium")
    _legend(figure, line)
    return figure


def _sampled(line: SectionLine, field: ReactionField, values: Floats) -> Floats:
    """A value of each class and slice, as an image indexed [depth, place along the line]."""
    by_slice = np.array([field.at_ranks(of_slice, line.ranks) for of_slice in values.T])
    middles = np.cumsum(field.slices_m) - field.slices_m / 2
    depths = (np.arange(DEPTHS) + 0.5) / DEPTHS * field.slices_m.sum()
    return np.array([np.interp(depths, middles, column) for column in by_slice.T]).T


def _draw_strip(
    axes: "Axes", line: SectionLine, image: Floats, scale: "ScalarMappable", felt_mm: float
) -> None:
    """The felt, with the membrane under it and the plate on top."""
    length = MM * line.length_m
    look: dict[str, Any] = {"cmap": scale.cmap, "norm": scale.norm, "aspect": "auto"}
    axes.imshow(image, extent=(0, length, 0, felt_mm), origin="lower", **look)
    axes.axhspan(-MEMBRANE * felt_mm, 0, facecolor=MEMBRANE_COLOUR)
    axes.axhspan(felt_mm, (1 + PLATE) * felt_mm, facecolor=PLATE_COLOUR)
    for kind, (_, colour) in _GROOVES.items():
        spans = [(MM * low, MM * (high - low)) for low, high, its in line.grooves if its == kind]
        axes.broken_barh(spans, (felt_mm, GROOVE * felt_mm), fc=colour, ec="black", lw=0.4)
    axes.set(xlim=(0, length), ylim=(-MEMBRANE * felt_mm, (1 + PLATE) * felt_mm))
    axes.set_yticks([0, felt_mm / 2, felt_mm], [f"{felt_mm * part:.3g}" for part in (0, 0.5, 1)])
    axes.grid(visible=False)
    back = "Ribs" if line.across_grooves else "Plate"
    for label, height in (("Membrane", -MEMBRANE / 2), ("Felt", 0.5), (back, 1 + GROOVE / 2)):
        axes.text(1.006 * length, height * felt_mm, label, va="center", fontsize=8)


def _legend(figure: "Figure", line: SectionLine) -> None:
    from matplotlib.patches import Patch

    kinds = {kind for _, _, kind in line.grooves}
    parts = [
        ("Membrane", MEMBRANE_COLOUR),
        ("Plate and its ribs" if line.across_grooves else "Plate", PLATE_COLOUR),
        *(look for kind, look in _GROOVES.items() if kind in kinds),
    ]
    keys = [Patch(fc=colour, ec="black", lw=0.4, label=label) for label, colour in parts]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys))
