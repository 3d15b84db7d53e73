"""PNNL's 10 cm2 cell, calibrated on its logs. They are no part of the project.

These checks are reported as skipped unless STACKDESIGN_DATA names a folder that holds the logs.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stackdesign.design import Design
from stackdesign.measurements import read_log
from stackdesign.studies.calibrate import calibrate
from stackdesign.studies.simulate import simulate
from stackdesign.validation.check import Check, Kind, Skipped

DESIGN = "pnnl-10cm2"
SOURCE = "Chen, Bao, Gao et al., PNNL"
FOLDER, TWO_CURRENTS_LOG, FADE_LOG = "pnnl-vanadium", "cycles_47-55.csv", "cycles_1-55.csv"

# The cycler's own counters: capacity in Ah, then coulombic and energy efficiency in %.
MEASURED = {
    ("0.75 A", "cycles 47 to 50"): (1.2499, 97.50, 74.27),
    ("0.25 A", "cycles 52 to 55"): (1.9058, 95.92, 88.15),
}
LEARNT_FROM = (2, 15)
LATER_CAPACITIES_AH = {20: 1.2955, 30: 1.2916, 40: 1.2771, 50: 1.2518}


def checks() -> Iterator[Check | Skipped]:
    root = os.environ.get("STACKDESIGN_DATA")
    for quantity, file, run in (
        ("The PNNL cell's voltage, capacity and efficiencies", TWO_CURRENTS_LOG, two_currents),
        ("The PNNL cell's predicted fade", FADE_LOG, fade),
    ):
        if root and Path(root, FOLDER, file).is_file():
            yield from run(Path(root, FOLDER))
        else:
            state = f"{root} does not hold it" if root else "that is not set"
            reason = f"It needs {FOLDER}/{file} in the folder STACKDESIGN_DATA, and {state}."
            yield Skipped(quantity, SOURCE, reason)


def two_currents(logs: Path) -> Iterator[Check]:
    """Compare the calibrated design's own cycles with those that it was fitted to."""
    result = calibrate(DESIGN, logs / TWO_CURRENTS_LOG)
    name = "Rms miss of the calibrated voltage"
    yield Check(name, SOURCE, Kind.TUNED, 0, 1e3 * result.rmse_V, "mV", 15, relative=False)
    for (current, cycles), measured in MEASURED.items():
        yield from _cycle_checks(result.design, current, f"{SOURCE}, {cycles}", measured)


def _cycle_checks(
    design: Design, current: str, source: str, measured: tuple[float, float, float]
) -> Iterator[Check]:
    cycle = simulate(design, overrides={"operation.current": current}).cycles[0]
    ours = cycle.discharge_capacity_Ah
    yield Check(f"Capacity at {current}", source, Kind.TUNED, measured[0], ours, "Ah", 0.02)
    for kind, percent in zip(("coulombic", "energy"), measured[1:], strict=True):
        name = f"{kind.capitalize()} efficiency at {current}"
        ours = 100 * getattr(cycle, f"{kind}_efficiency")
        yield Check(name, source, Kind.TUNED, percent, ours, "%", 1.0, relative=False)


def fade(logs: Path) -> Iterator[Check]:
    """Calibrate on the first cycles after formation, and predict those up to the fiftieth."""
    log, (first, last) = read_log(logs / FADE_LOG), LEARNT_FROM
    assert log.cycle is not None
    rows = np.flatnonzero((log.cycle >= first) & (log.cycle <= last))
    early = {name: getattr(log, name)[rows] for name in ("time_s", "current_A", "voltage_V")}
    design = calibrate(DESIGN, early).design
    count = max(LATER_CAPACITIES_AH) - first + 1
    cycles = simulate(design, overrides={"operation.cycles": count}).cycles
    for number, measured in LATER_CAPACITIES_AH.items():
        name = f"Capacity of cycle {number}, predicted from cycles {first} to {last}"
        ours = cycles[number - first].discharge_capacity_Ah
        yield Check(name, SOURCE, Kind.MEASURED, measured, ours, "Ah", 0.02)
