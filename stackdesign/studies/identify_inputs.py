"""What `identify` is given, checked: its measurements, quantities and OCV curve."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from stackdesign._base import notices
from stackdesign._base.errors import InputError
from stackdesign._base.files import PathLike
from stackdesign._base.units import UnitError, split_quantity, to_unit
from stackdesign.circuit.topology import UNITS
from stackdesign.design import Design
from stackdesign.estimation.circuits import example
from stackdesign.estimation.circuits.baseline import OcvCurve
from stackdesign.estimation.circuits.record import Record, checked_record
from stackdesign.measurements import Log, ReadOptions, Spectrum, read_measurement, read_ocv_table

Measurement = PathLike | Mapping[str, Any]
_EXAMPLES: dict[str, Callable[[], Log | Spectrum]] = {
    example.LOG_NAME: example.example_log,
    example.SPECTRUM_NAME: example.example_spectrum,
}
_LEAST_CELL_V = 0.9
_SWEEPS_DIFFER = 0.02


def is_example(source: Measurement) -> bool:
    return isinstance(source, str) and source in _EXAMPLES and not Path(source).is_file()


def measured(source: Measurement, options: ReadOptions) -> Log | Spectrum:
    if is_example(source):
        notices.warn("The example is simulated, not measured.")
        return _EXAMPLES[str(source)]()
    if isinstance(source, str | os.PathLike):
        return read_measurement(source, options)
    names = set(source.keys()) if hasattr(source, "keys") else set()
    for kind, keys in (
        (Log, ("time_s", "current_A", "voltage_V")),
        (Spectrum, ("frequency_Hz", "impedance_ohm")),
    ):
        if names >= set(keys):
            return kind(name=f"the {kind.__name__.lower()}", **{key: source[key] for key in keys})
    raise InputError(
        "A measurement is a file, or a mapping with time_s, current_A and voltage_V, or one with "
        "frequency_Hz and impedance_ohm."
    )


def quantity(given: Any, flag: str, unit: str, sample: str) -> float | None:
    """A value above zero that is written with its unit."""
    if given is None:
        return None
    try:
        value = to_unit(str(given), unit)
    except UnitError as error:
        raise InputError(f'{flag} {given!r}: {error}. Write a value such as "{sample}".') from None
    if not 1e-30 < value < 1e30:
        raise InputError(f'{flag} {given!r}: it must be above zero, such as "{sample}".')
    return value


def fixed_values(fix: Mapping[str, str] | None) -> dict[str, float]:
    samples = {"R": "5 mohm", "C": "20 F"}
    values = {}
    for name, text in (fix or {}).items():
        if (kind := name[:1]) not in samples:
            raise InputError(f"--fix {name}: only a resistor or a capacitor can be fixed.")
        values[name] = quantity(str(text), f"--fix {name}", UNITS[kind], samples[kind]) or 0.0
    return values


def count(given: Any, flag: str) -> int | None:
    is_whole = isinstance(given, int | np.integer) and not isinstance(given, bool)
    if given is not None and not (is_whole and given >= 1):
        raise InputError(f"{flag} {given!r}: write a whole number from 1.")
    return None if given is None else int(given)


def record_of(log: Log, start: float | str | None, end: float | str | None) -> Record:
    time = log.time_s
    first, last = _seconds(start, "--start", -math.inf), _seconds(end, "--end", math.inf)
    rows = (time >= first) & (time <= last)
    if not rows.any():
        raise InputError(
            f"{log.name}: no row lies between --start and --end. Its time runs from "
            f"{time[0]:.10g} to {time[-1]:.10g} s."
        )
    return checked_record(log.name, time[rows], log.current_A[rows], log.voltage_V[rows])


def _seconds(given: float | str | None, flag: str, default: float) -> float:
    if given is None:
        return default
    try:
        number, unit = split_quantity(str(given))
        return to_unit(str(given), "s") if unit else number
    except UnitError as error:
        raise InputError(f'{flag} {given!r}: {error}. Write seconds, or such as "2 h".') from None


def one_sweep(spectrum: Spectrum, sweep: int | None) -> Spectrum:
    """The sweep with this number, from 1; or all of them, with a warning if they differ."""
    sweeps = int(spectrum.sweep.max()) + 1
    if sweep is None:
        order = np.argsort(spectrum.frequency_Hz, kind="stable")
        frequency, impedance = spectrum.frequency_Hz[order], spectrum.impedance_ohm[order]
        repeats = np.flatnonzero(np.diff(frequency) < 1e-3 * frequency[1:])
        gaps = abs(np.diff(impedance))[repeats] / (abs(impedance[repeats]) + 1e-300)
        if sweeps > 1 and (not repeats.size or np.mean(gaps) > _SWEEPS_DIFFER):
            notices.warn(
                f"{spectrum.name}: its {sweeps} sweeps differ, and are fitted as one. "
                "Choose one with --sweep."
            )
        return spectrum
    if sweep > sweeps:
        raise InputError(f"--sweep {sweep}: {spectrum.name} has only {sweeps}.")
    rows = spectrum.sweep == sweep - 1
    return Spectrum(
        name=spectrum.name,
        frequency_Hz=spectrum.frequency_Hz[rows],
        impedance_ohm=spectrum.impedance_ohm[rows],
    )


def ocv_curve(
    design: Design | None,
    table: PathLike | None,
    cells: int | None,
    capacity_C: float | None,
    records: Sequence[Record],
) -> OcvCurve | None:
    """The table's curve or else the design's, for all the cells. A table may be of one or all."""
    if not records or (design is None and table is None):
        if table is not None or capacity_C is not None:
            raise InputError("--ocv-table and --capacity need a log, and --capacity an OCV curve.")
        return None
    if design is not None:
        from stackdesign.battery.model import Battery

        with notices.collect():  # only its capacity and its open-circuit voltage are used
            battery = Battery(design)
        capacity_C = capacity_C or battery.capacity_C
        if table is None:
            cell, in_series = battery.chemistry.open_circuit, design.stack.cells
            return OcvCurve.sampled(
                lambda soc: in_series * np.asarray(cell.at_soc(soc)), capacity_C
            )
    assert table is not None
    soc, voltage = read_ocv_table(table)
    ratio = abs(np.median(records[0].voltage_V) / np.median(voltage))
    is_of_all = ratio < 1.4 and np.median(voltage) / (cells or 1) > _LEAST_CELL_V
    factor = 1 if is_of_all else cells or 1
    return OcvCurve(soc, factor * voltage, capacity_C)
