"""Whether a log can belong to a design at all."""

import numpy as np

from stackdesign._base.arguments import argument
from stackdesign._base.errors import InputError
from stackdesign.battery.model import Battery
from stackdesign.estimation.calibration.segments import SegmentedLog

LEAST_SAMPLES = 20
OPEN_CIRCUIT_SLACK_V = 0.08
LOSS_V = 0.35
"""The most that a cell is expected to lose under load, over most of a log."""
MOST_CAPACITIES = 2.5
LEAST_CAPACITIES = 0.15


def check_run(battery: Battery, run: SegmentedLog, check_capacity: bool = True) -> None:
    """Refuse a log that no value of the cell's parameters could explain."""
    if not any(segment.direction for segment in run.segments):
        raise InputError(
            f"{run.name}: no current flows in it. Give a log of charge or discharge.",
            code="no-current",
            key="files",
        )
    samples = sum(len(segment.time_s) for segment in run.segments)
    if samples < LEAST_SAMPLES:
        raise InputError(
            f"{run.name}: {samples} samples are too few to calibrate on. "
            f"Give at least {LEAST_SAMPLES}, best over whole cycles.",
            code="too-few-rows",
            key="files",
        )
    _check_sign(run)
    _check_voltage(battery, run)
    if check_capacity:
        _check_capacity(battery, run)


def _foreign(battery: Battery, run: SegmentedLog, why: str) -> InputError:
    return InputError(
        f"{run.name} cannot belong to the design {battery.design.name!r}: {why}",
        code="log-of-other-design",
        key="design",
    )


def _check_sign(run: SegmentedLog) -> None:
    drifts = np.array([s.direction * (s.end_V - s.voltage_V[0]) for s in run.segments])
    if drifts.sum() > 0.8 * abs(drifts).sum() and drifts.max() > 10 * run.noise_V:
        raise InputError(
            f"{run.name}: its voltage rises in discharge and falls in charge, so the sign of its "
            f"current was misread. Say which it is, with {argument('reading.positive_current')} "
            "charge or discharge.",
            code="current-sign",
            key="reading.positive_current",
        )


def _check_voltage(battery: Battery, run: SegmentedLog) -> None:
    levels = {}
    for direction in (1, -1):
        if way := [s for s in run.segments if s.direction == direction]:
            means = [np.average(s.voltage_V, weights=s.spans_s) for s in way]
            levels[direction] = float(np.average(means, weights=[s.duration_s for s in way]))
    middle = float(np.mean(list(levels.values())))
    margin = 0.2 if run.swing_C > 0.4 * battery.capacity_C else 0.02
    lowest = (
        battery.chemistry.open_circuit.at_soc(margin)
        - OPEN_CIRCUIT_SLACK_V
        - LOSS_V * (-1 not in levels)
    )
    highest = battery.chemistry.open_circuit.at_soc(1 - margin) + OPEN_CIRCUIT_SLACK_V
    if lowest <= middle / battery.cells <= highest + LOSS_V * (1 not in levels):
        return
    one = float(battery.chemistry.open_circuit.at_soc(0.5))
    cells = round(middle / one)
    remedy = (
        "It may be of another chemistry, or its voltage in another unit "
        f"({argument('reading.voltage_unit', 'mV')})."
    )
    if cells >= 1 and cells != battery.cells:
        remedy = (
            f"That suggests {cells} cell{'s' * (cells > 1)} in series "
            f"({argument('overrides', {'stack.cells': cells})}), or another chemistry."
        )
    raise _foreign(
        battery,
        run,
        f"its voltage is about {middle:.3g} V, and stack.cells = {battery.cells} gives about "
        f"{battery.cells * one:.3g} V. {remedy}",
    )


def _check_capacity(battery: Battery, run: SegmentedLog) -> None:
    share = run.swing_C / battery.capacity_C
    sweep = max((float(np.ptp(s.voltage_V)) for s in run.segments), default=0.0)
    whole = sweep > 0.25 * battery.cells and len({s.direction for s in run.segments} - {0}) == 2
    if share > MOST_CAPACITIES or (share < LEAST_CAPACITIES and whole):
        raise _foreign(
            battery,
            run,
            f"it moves {run.swing_C / 3600:.3g} Ah from one end to the other, and the design's "
            f"tanks hold {battery.capacity_C / 3600:.3g} Ah. Check electrolyte.volume and "
            "electrolyte.vanadium, and the log's units "
            f"({argument('reading.current_unit', 'mA')}, {argument('reading.time_unit', 'h')}).",
        )
