"""The figures of `pump`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from stackdesign.pumps.candidates import Candidate
from stackdesign.pumps.control import ControllerTable, StrategyRow
from stackdesign.report.electrical import labelled_bars
from stackdesign.report.page import Column, number
from stackdesign.report.parts import in_words
from stackdesign.report.style import BLUE, COLOURS, GREY, RED, literal, subplots
from stackdesign.studies.pump import PumpResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_CURVES = 6
SPAN = 3.0
"""Curves that pass so many times the order's flow or pressure get a close-up beside them."""


def flow_column(result: PumpResult, label: str = "Flow") -> Column:
    """Return a column of flows, in a unit that suits the pump's size."""
    small = result.flow_m3_per_s * 6e4 < 1
    return Column(label, "mL/min", 6e7) if small else Column(label, "L/min", 6e4)


def curves_figure(result: PumpResult) -> "Figure":
    """Each candidate's whole curve, from shut-off to its last point."""
    order, shown = result.order, result.candidates[:MOST_CURVES]
    points = [point for c in shown for point in (*c._curve, *c._slowed_curve)]
    most = max([1.3 * order.flow_m3_per_s, *(point.flow_m3_per_s for point in points)])
    highest = max([1.4 * order.pressure_drop_Pa, *(point.pressure_drop_Pa for point in points)])
    if most > SPAN * order.flow_m3_per_s or highest > SPAN * order.pressure_drop_Pa:
        figure, (axes, close) = subplots(1, 2, (11, 5.2))
        _draw_curves(close, result, 1.6 * order.flow_m3_per_s, 2 * order.pressure_drop_Pa)
        axes.set_title("The whole curves")
        close.set_title("Near the duty")
    else:
        figure, axes = subplots(size=(9.5, 5.2))
    _draw_curves(axes, result, most, highest)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _draw_curves(axes: "Axes", result: PumpResult, most: float, highest: float) -> None:
    flow, order, shown = flow_column(result), result.order, result.candidates[:MOST_CURVES]
    system = result._system_curves(most)
    flows = np.multiply(system.flow_m3_per_s, flow.scale)
    for (case, pressures), style in zip(system.pressure_Pa.items(), ("-", ":"), strict=False):
        axes.plot(flows, np.divide(pressures, 1e3), style, color="black", label=f"Loop: {case}")
    for candidate, colour in zip(shown, COLOURS, strict=False):
        _draw_candidate(axes, candidate, colour, flow.scale)
    if shown:
        axes.plot([], [], "--", color=GREY, label="Slowed to the duty")
        axes.plot([], [], "o", color=GREY, label="With no speed control")
    marks = (
        ("Duty", result.flow_m3_per_s, result.pressure_drop_Pa, "black"),
        ("Order, with margins", order.flow_m3_per_s, order.pressure_drop_Pa, "white"),
    )
    for label, x, y, fill in marks:
        axes.plot(x * flow.scale, y / 1e3, "D", mfc=fill, mec="black", ms=7, label=label)
    axes.set(xlabel=flow.heading, ylabel="Pressure (kPa)", xlim=(0, most * flow.scale))
    axes.set_ylim(0, 1.08e-3 * highest)
    metres = 1e3 * result.head_m / result.pressure_drop_Pa
    scales = (lambda p: np.multiply(p, metres), lambda h: np.divide(h, metres))
    head = axes.secondary_yaxis("right", functions=scales)
    head.set_ylabel("Head (m of electrolyte)")


def _draw_candidate(axes: "Axes", candidate: Candidate, colour: str, scale: float) -> None:
    name = candidate.name if len(candidate.name) <= 28 else f"{candidate.name[:27]}…"
    label = literal(f"{name} ({candidate.verdict.value})")
    for points, style, text in (
        (candidate._curve, "-", label),
        (candidate._slowed_curve, "--", ""),
    ):
        flows = [point.flow_m3_per_s * scale for point in points]
        pressures = [point.pressure_drop_Pa / 1e3 for point in points]
        axes.plot(flows, pressures, style, color=colour, label=text)
    if free := candidate.at_curve_speed:
        axes.plot(free.flow_m3_per_s * scale, free.pressure_drop_Pa / 1e3, "o", color=colour)


def budget_figure(result: PumpResult) -> "Figure":
    parts = sorted(in_words(result.pressure_by_part_Pa).items(), key=lambda part: -part[1])
    figure, axes = subplots(size=(8, 1 + 0.25 * len(parts)))
    drops = {name: drop / 1e3 for name, drop in parts}
    labelled_bars(axes, drops, f"Pressure (kPa), of {number(result.pressure_drop_Pa / 1e3)} in all")
    return figure


def map_figure(table: ControllerTable, flow: Column) -> "Figure":
    figure, (whole, cuts) = subplots(1, 2, (10, 4.2), width_ratios=(1.25, 1))
    flows, currents = np.multiply(table.flow_m3_per_s, flow.scale), np.array(table.current_A)
    if len(currents) > 1:
        filled = whole.contourf(table.soc, currents, flows.T, levels=12, cmap="viridis")
        figure.colorbar(filled, label=flow.heading)
    rows, columns = np.array(table.starved).nonzero()
    if len(rows):
        whole.plot(np.take(table.soc, rows), currents[columns], "x", color=RED, clip_on=False)
        whole.set_title("× starves at the most flow allowed")
    whole.set(xlabel="SOC", ylabel="Current (A), discharge positive")
    whole.grid(visible=False)
    for sign, style, name in ((1, "-", "discharge"), (-1, "--", "charge")):
        columns = np.flatnonzero(sign * currents > 0)[::sign]
        for column, colour in zip(columns[::-4], COLOURS, strict=False):
            label = f"{number(abs(currents[column]))} A {name}"
            cuts.plot(table.soc, flows[:, column], style, color=colour, label=label)
    cuts.set(xlabel="SOC", ylabel=flow.heading, ylim=(0, 1.35 * flows.max()))
    if cuts.lines:
        cuts.legend(ncols=2, loc="upper center", fontsize=8.5)
    return figure


def strategies_figure(rows: Sequence[StrategyRow], flow: Column) -> "Figure":
    figure, panels = subplots(1, 3, (10, 3.2), sharey=True)
    series = (
        ("System efficiency (%)", 100.0, [row.system_efficiency for row in rows]),
        ("Discharge capacity (Ah)", 1.0, [row.discharge_capacity_Ah for row in rows]),
        (flow.heading, flow.scale, [row.largest_flow_m3_per_s for row in rows]),
    )
    for axes, (label, scale, values) in zip(panels, series, strict=True):
        bars = axes.barh([row.name for row in rows], [scale * (v or 0) for v in values], color=BLUE)
        axes.bar_label(bars, [number(v and scale * v) for v in values], padding=3)
        axes.margins(x=0.25)
        axes.grid(axis="y", visible=False)
        axes.set_xlabel(label)
    panels[0].invert_yaxis()
    return figure
