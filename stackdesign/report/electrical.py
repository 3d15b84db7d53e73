"""Figures and tables that the pages of the cell, the stack and a simulation share."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from stackdesign.battery.design_point import CircuitValues
from stackdesign.battery.loss_budget import Losses
from stackdesign.report.columns import LOSS_NAMES
from stackdesign.report.page import Column, Picture, Table, facts, number
from stackdesign.report.style import BLUE, subplots
from stackdesign.studies.stack import Polarisation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ELEMENT_UNITS = {"R": ("mΩ", 1e3), "L": ("nH", 1e9), "C": ("F", 1.0)}


def circuit_table(title: str, circuit: CircuitValues) -> Table:
    entries = [(Column(n, *_ELEMENT_UNITS[n[0]]), value) for n, value in circuit.values.items()]
    note = f"The circuit is {circuit.topology}, for small changes about this operating point."
    return facts("circuit", title, entries, note, in_terminal=False)


def labelled_bars(axes: "Axes", values: dict[str, float], label: str) -> None:
    """Horizontal bars, top to bottom, each with its value."""
    bars = axes.barh(list(values), list(values.values()), color=BLUE)
    axes.bar_label(bars, [number(value) for value in values.values()], padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(label)


def named_losses(losses: Losses, scale: float = 1.0) -> dict[str, float]:
    """The losses by their printed names, without the noise of rounding."""
    values = asdict(losses)
    floor = 1e-9 * sum(map(abs, values.values()))
    return {LOSS_NAMES[k]: v * scale if abs(v) > floor else 0.0 for k, v in values.items()}


def polarisation_blocks(curves: Sequence[Polarisation]) -> list[Table | Picture]:
    def draw() -> "Figure":
        figure, (voltage, power) = subplots(1, 2, (9.5, 3.8))
        for curve in curves:
            voltage.plot(curve.current_A, curve.voltage_V, label=f"SOC {curve.soc:.2g}")
            power.plot(curve.current_A, curve.net_power_W)
        voltage.set(xlabel="Current (A), discharge positive", ylabel="Stack voltage (V)")
        power.set(xlabel="Current (A), discharge positive", ylabel="Power net of pumps (W)")
        voltage.legend()
        return figure

    columns = (
        Column("SOC"),
        Column("Current", "A"),
        Column("Voltage", "V"),
        Column("Net power", "W"),
    )
    rows = [
        (curve.soc, *point)
        for curve in curves
        for point in zip(curve.current_A, curve.voltage_V, curve.net_power_W, strict=True)
    ]
    title = "Polarisation"
    note = "Steady states, as far as the voltage limits and the limiting current allow."
    table = Table("polarisation", title, columns, rows, in_terminal=False, in_html=False)
    return [Picture("polarisation", title, draw, note), table] if rows else []
