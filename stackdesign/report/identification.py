"""Pictures of an identified circuit: its prediction, its filter and its impedance."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from stackdesign.circuit.topology import UNITS
from stackdesign.estimation.circuits.filtering import FilterHistory
from stackdesign.estimation.circuits.validation import Validation
from stackdesign.report import style
from stackdesign.report.schematic import prefixed
from stackdesign.studies.identify_result import CircuitLogFit, IdentifiedCircuit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN_ROWS = 20_000
_DOTS: dict[str, Any] = {"linestyle": "none", "marker": ".", "markeredgewidth": 0}
_LEGEND: dict[str, Any] = {"loc": "outside upper center", "ncols": 5}


def draw_prediction(log: CircuitLogFit, validation: Validation | None) -> "Figure":
    figure, (voltage, residual, current) = style.subplots(
        3, size=(8.5, 6.2), sharex=True, height_ratios=(3, 1.4, 1)
    )
    every = math.ceil(log.rows / _DRAWN_ROWS)
    time, measured, predicted = (
        log._time_s[::every],
        log._measured_V[::every],
        log._predicted_V[::every],
    )
    dots = {**_DOTS, "markersize": 6 if log.rows < 600 else 3}
    voltage.plot(time, measured, color=style.SKY, label="measured", **dots)
    voltage.plot(time, predicted, color="black", linewidth=0.8, label="circuit, open loop")
    voltage.plot(time, log._ocv_V[::every], "--", color=style.GREEN, linewidth=1.2, label="OCV")
    residual.plot(time, 1e3 * (measured - predicted), color=style.BLUE, **dots)
    if validation:
        hidden_time, blind = validation.time_s[::every], validation.predicted_V[::every]
        voltage.plot(hidden_time, blind, color=style.RED, linewidth=1.1, label="held out of a fit")
        errors = 1e3 * (validation.measured_V[::every] - blind)
        residual.plot(hidden_time, errors, color=style.RED, **dots)
        for axes in (voltage, residual, current):
            axes.axvspan(hidden_time[0], hidden_time[-1], color=style.ORANGE, alpha=0.12, lw=0)
    current.plot(time, log._current_A[::every], color=style.GREY, linewidth=1.0)
    voltage.set_ylabel("Voltage (V)")
    residual.set_ylabel("Measured less\npredicted (mV)")
    current.set(xlabel="Time (s)", ylabel="Discharge\ncurrent (A)")
    figure.align_ylabels()
    figure.legend(**_LEGEND, markerscale=2)
    return figure


def draw_convergence(result: IdentifiedCircuit, history: FilterHistory) -> "Figure":
    """The filter's first pass, against the values and the interval that are reported."""
    figure, panels = _panels(history, "Time (s)")
    for index, (name, axes) in enumerate(zip(history.names, panels, strict=True)):
        scale = _label(axes, name, history.values[-1, index])
        path = scale * history.values[:, index]
        axes.plot(history.time_s, path, color=style.BLUE, label="filter's first pass")
        shown = path[len(path) // 4 :].tolist()
        if (final := result._filtered_ladder.get(name)) and final.value:
            value, reach = scale * final.value, 2 * scale * (final.std or 0.0)
            axes.axhline(value, color=style.BLUE, linestyle=":", lw=1.2, label="EKF value")
            low, high = max(value - reach, 0), value + reach
            axes.axhspan(low, high, color=style.SKY, alpha=0.4, lw=0, label="± 2 EKF std")
            shown += [low, min(high, 4 * value)]
        if (batch := result._batch_ladder.get(name)) and batch.value:
            shown.append(scale * batch.value)
            axes.axhline(shown[-1], color=style.RED, linestyle="--", lw=1.2, label="batch fit")
        least, most = min(shown), max(shown)
        margin = 0.3 * (most - least) + 1e-6 * most
        axes.set_ylim(max(least - margin, 0), most + margin)
    fullest = max(panels, key=lambda axes: len(axes.lines))
    figure.legend(*fullest.get_legend_handles_labels(), **_LEGEND)
    return figure


def draw_tracked(history: FilterHistory) -> "Figure":
    """Against SOC if that is known; else against time."""
    label = "Time (s)" if history.soc is None else "SOC (%)"
    figure, panels = _panels(history, label)
    settled = slice(len(history.time_s) // 20, None)
    for index, (name, axes) in enumerate(zip(history.names, panels, strict=True)):
        if history.soc is None:
            scale = _plot_band(axes, history, index)
        else:
            scale = _label(axes, name, history.values[-1, index])
            values = scale * history.values[settled, index]
            dots = axes.scatter(100 * history.soc[settled], values, 7, history.time_s[settled])
        axes.set_ylim(0, 1.4 * scale * history.values[settled, index].max())
    if history.soc is None:
        figure.legend(*panels[0].get_legend_handles_labels(), **_LEGEND)
    else:
        figure.colorbar(dots, ax=panels, label="Time (s)", aspect=30)
    return figure


def _panels(history: FilterHistory, x_label: str) -> tuple["Figure", list[Any]]:
    count = len(history.names)
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    size = (max(3.0 * columns, 5.5), 0.7 + 2.1 * rows)
    figure, grid = style.subplots(rows, columns, size=size, squeeze=False)
    for unused in grid.flat[count:]:
        unused.remove()
    for axes in grid.flat[:count]:
        axes.set_xlabel(x_label)
        axes.locator_params(axis="x", nbins=4)
    return figure, list(grid.flat[:count])


def _label(axes: Any, name: str, typical: float) -> float:
    column = prefixed(name, typical, UNITS[name[0]])
    axes.set_ylabel(column.heading.replace("ohm", "Ω"))
    return column.scale


def _plot_band(axes: Any, history: FilterHistory, index: int) -> float:
    scale = _label(axes, history.names[index], history.values[-1, index])
    time, values = history.time_s, scale * history.values[:, index]
    factor = np.exp(1.96 * np.minimum(history.relative_stds[:, index], 5))
    axes.plot(time, values, color=style.BLUE, label="tracked")
    look = {"color": style.SKY, "alpha": 0.4, "lw": 0, "label": "95 % band, for white noise"}
    axes.fill_between(time, values / factor, values * factor, **look)
    return scale


def draw_impedance(result: IdentifiedCircuit) -> "Figure":
    figure, frame = style.subplots(size=(9.5, 4.6))
    frame.remove()
    panels = figure.subplot_mosaic([["nyquist", "modulus"], ["nyquist", "phase"]])
    nyquist, modulus, phase = panels["nyquist"], panels["modulus"], panels["phase"]
    ends = [f for s in result.spectra for f in (s._frequency_Hz.min(), s._frequency_Hz.max())]
    if result.logs:
        ends += result._band_Hz[: 1 if ends else 2]
    frequency = np.geomspace(min(ends), max(ends), 400)
    fitted = result._fitted.impedance(frequency)
    column = prefixed("", float(np.median(abs(fitted))), "Ω")
    # The inductive tail would dwarf the arcs. The Bode plots show all of it.
    tail = np.ptp(fitted.real) if fitted.imag.min() < 0 < np.ptp(fitted.real) else np.inf

    def plot(frequency_Hz: Any, impedance_ohm: Any, label: str, **look: Any) -> None:
        z = column.scale * impedance_ohm
        near = impedance_ohm.imag <= tail
        nyquist.plot(z.real[near], -z.imag[near], label=label, **look)
        modulus.semilogx(frequency_Hz, abs(z), **look)
        phase.semilogx(frequency_Hz, np.degrees(np.angle(z)), **look)

    for spectrum, marker in zip(result.spectra, "os^vDP" * len(result.spectra), strict=False):
        name = "measured" if len(result.spectra) == 1 else style.literal(spectrum.file[-30:])
        look = {"linestyle": "none", "marker": marker, "markersize": 4, "fillstyle": "none"}
        plot(spectrum._frequency_Hz, spectrum._measured_ohm, name, **look)
    plot(frequency, fitted, "circuit", color="black", linewidth=1.1)
    if not np.ptp(abs(fitted)):  # a lone resistor is one point
        nyquist.plot(column.scale * fitted[0].real, 0, "o", color="black")
    nyquist.set(xlabel=f"Re Z ({column.unit})", ylabel=f"−Im Z ({column.unit})")
    nyquist.set_aspect("equal", adjustable="datalim")
    modulus.set_ylabel(f"|Z| ({column.unit})")
    if abs(fitted).max() > 20 * abs(fitted).min():
        modulus.set_yscale("log")
    phase.set(xlabel="Frequency (Hz)", ylabel="Phase (°)")
    figure.legend(**_LEGEND)
    return figure
