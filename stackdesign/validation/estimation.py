"""The concentration filter and the planned flows, on the cases of Jirabovornwisut's chapter 6."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign.battery.model import Battery
from stackdesign.battery.stepping import advance, at_rest
from stackdesign.battery.strategies import controller_for
from stackdesign.electrochem import Concentrations, liquid_at
from stackdesign.electrochem.half_cells import half_cell_voltages
from stackdesign.studies.concentration_filter import ConcentrationFilter
from stackdesign.studies.designs import load_design
from stackdesign.studies.simulate import SimulateResult, simulate
from stackdesign.validation.check import Check, Kind

DESIGN = "jirabovornwisut-2018"
SOURCE = "Jirabovornwisut 2018"
IONS = ("v2_mol_per_m3", "v3_mol_per_m3", "v4_mol_per_m3", "v5_mol_per_m3")
SAMPLE_S, NOISE_V, CHARGE_S = 5.0, 1e-3, 7200.0
MOST_ERROR_MOL_PER_M3 = 7.0
LEAD_POINTS = 0.05
"""Table 6.3 rounds energies to 0.01 Wh, which leaves each efficiency uncertain by about this."""
SMALLER_GAIN = (
    "We gain less than the thesis from any varying flow: at a flow factor of 6 our system "
    "efficiency is 0.6 points below its table too, while the constant flow is tuned. Why is not "
    "known."
)

# Flow, the charging current in mA/cm2 for each minute of a period, and the table's four errors in
# mmol/L. The thesis gives its pulses only as figures: ours stand in.
FILTER_CASES = {
    "1 mL/s": ("1 mL/s", [60], (4.794, 8.192, 7.571, 5.117)),
    "2 mL/s": ("2 mL/s", [60], (6.791, 7.623, 6.949, 7.491)),
    "flow factor 3": ("factor 3", [60], (5.080, 14.183, 13.503, 4.419)),
    "flow factor 6": ("factor 6", [60], (4.934, 11.301, 10.62, 5.460)),
    "positive pulses": ("2 mL/s", [120] * 5 + [0] * 5, (7.684, 8.32, 7.653, 8.437)),
    "hybrid pulses": ("2 mL/s", [120] * 6 + [0, -60, -60, 0], (5.464, 2.015, 1.638, 5.752)),
}


def checks() -> Iterator[Check]:
    for case, (_, _, published) in FILTER_CASES.items():
        table = "6.7" if "pulses" in case else "6.6"
        yield Check(
            f"Mean error of the estimated concentrations, {case}",
            f"Simulated truth; {SOURCE}, Table {table}, has {np.mean(published):.1f}",
            Kind.EXACT,
            0.0,
            float(filter_errors(case).mean()),
            "mmol/L",
            MOST_ERROR_MOL_PER_M3,
            relative=False,
        )
    yield from _optimal_profile()


def simulated_log(battery: Battery, time: Floats, current: Floats, soc: float) -> dict[str, Floats]:
    """The whole battery's tanks and exact half-cell OCVs, with the current linear between times."""
    flow_of = controller_for(battery).flow
    state = at_rest(battery, liquid_at(battery.design, soc))
    tanks = []
    for span, amperes in zip(
        np.diff(time, prepend=time[0]).tolist(), current.tolist(), strict=True
    ):
        state = advance(battery, state, span, amperes, flow_of)
        tanks.append(state.tank)
    tank = Concentrations(*np.array(tanks).T)
    negative, positive = half_cell_voltages(battery.chemistry.open_circuit, tank)
    ions = dict(zip(IONS, (*tank.ions_negative()[:2], *tank.ions_positive()[2:]), strict=True))
    socs = {"soc_negative": tank.soc_negative, "soc_positive": tank.soc_positive}
    return {"ocv_negative_V": negative, "ocv_positive_V": positive, **socs, **ions}


def filter_errors(case: str, seed: int = 0, start: Sequence[float] = (1.1, 0.9)) -> Floats:
    """Each ion's mean absolute error over a whole run, in mol/m3, from totals that are 10 % off."""
    flow, minutes, _ = FILTER_CASES[case]
    design = load_design(DESIGN, {"operation.flow": flow})
    time = np.arange(0.0, CHARGE_S + 1, SAMPLE_S)
    current = -10 * design.area_m2 * np.array(minutes)[(time // 60).astype(int) % len(minutes)]
    truth = simulated_log(Battery(design), time, current, 0.01)
    noise = np.random.default_rng(seed).normal(0.0, NOISE_V, (2, len(time)))
    negative, positive = noise + np.array([truth["ocv_negative_V"], truth["ocv_positive_V"]])
    guess = [share * design.electrolyte.vanadium for share in start]
    tracker = ConcentrationFilter(design, noise_V=NOISE_V, start_vanadium_mol_per_m3=guess)
    estimates = [
        tracker.update(t, amperes, ocv_negative_V=below, ocv_positive_V=above)
        for t, amperes, below, above in zip(time, current, negative, positive, strict=True)
    ]
    errors = [[getattr(estimate, ion) for estimate in estimates] - truth[ion] for ion in IONS]
    mean: Floats = abs(np.array(errors)).mean(axis=1)
    return mean


def _run(flow: str) -> SimulateResult:
    return simulate(DESIGN, overrides={"operation.flow": flow})


def _optimal_profile() -> Iterator[Check]:
    source = f"{SOURCE}, Table 6.3"
    result = _run("dynamic")
    charge, discharge = result.steps
    for name, printed, ours, unit in (
        ("charging time", 65.3, charge.duration_s / 60, "min"),
        ("charging energy", 15.80, (charge.pump_energy_J - charge.energy_J) / 3600, "Wh"),
        ("discharging time", 60.20, discharge.duration_s / 60, "min"),
        ("discharging energy", 12.84, (discharge.energy_J - discharge.pump_energy_J) / 3600, "Wh"),
    ):
        yield Check(
            f"Optimal flow profile, {name}", source, Kind.PUBLISHED, printed, ours, unit, 0.05
        )
    ours = 100 * (result.cycles[0].system_efficiency or math.nan)
    name = "Optimal flow profile, system efficiency"
    yield Check(name, source, Kind.PUBLISHED, 81.26, ours, "%", 1.0, relative=False)
    for flow, printed in (("2 mL/s", 81.26 - 78.75), ("factor 6", 81.26 - 81.10)):
        lead = ours - 100 * (_run(flow).cycles[0].system_efficiency or math.nan)
        name = f"Optimal flow profile, lead in system efficiency over {flow}"
        check = Check(name, source, Kind.PUBLISHED, printed, lead, "points", LEAD_POINTS, False)
        yield check.disagreeing(SMALLER_GAIN, -0.75, -0.65) if flow == "2 mL/s" else check
