"""The planned flows and the concentration filter, with the cell already lumped."""

import tempfile
from pathlib import Path

import numpy as np
from harness import Job, Timed

import stackdesign
from stackdesign.battery.model import Battery
from stackdesign.validation.estimation import DESIGN, simulated_log


def optimal_profile(scale: int) -> Timed:
    overrides = {
        "operation.flow": "dynamic",
        "operation.flow_intervals": min(40 * scale, 200),
        "operation.steps": [{"current": "-120 mA/cm2"}],
    }
    design = stackdesign.load_design(DESIGN, overrides)
    return lambda: stackdesign.simulate(design)


def online_cycles(scale: int) -> Timed:
    overrides = {"operation.flow": "online", "operation.cycles": scale}
    design = stackdesign.load_design("stack-5kw", overrides)
    return lambda: stackdesign.simulate(design)


def filtered_log(scale: int) -> Timed:
    design = stackdesign.load_design(DESIGN)
    time = np.linspace(0.0, 7200.0, 7200 * scale)
    current = np.full(len(time), -4.86)
    truth = simulated_log(Battery(design), time, current, 0.01)
    readings = np.array([truth["ocv_negative_V"], truth["ocv_positive_V"]])
    readings += np.random.default_rng(0).normal(0.0, 1e-3, readings.shape)
    folder = tempfile.TemporaryDirectory()
    heading = "time (s),current (A),ocv_negative (V),ocv_positive (V)"
    rows = np.column_stack((time, current, *readings))
    np.savetxt(Path(folder.name, "log.csv"), rows, "%.6f", ",", header=heading, comments="")

    def run() -> str:
        result = stackdesign.estimate(design, Path(folder.name, "log.csv"))
        return f"V(III) ends {result.v3_mol_per_m3 - truth['v3_mol_per_m3'][-1]:+.1f} mmol/L off"

    return run


JOBS = [
    Job("Optimal flow profile", "one charge in 40 intervals (larger: 200)", optimal_profile, 5.0),
    Job("Online flow planning", "stack-5kw, one cycle", online_cycles),
    Job("Concentration filter", "7200 rows of a charge, from a file", filtered_log),
]
