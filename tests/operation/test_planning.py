"""The "dynamic" and "online" flow strategies."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from stackdesign import load_design, simulate
from stackdesign.battery.integrator import run_step
from stackdesign.battery.model import Battery
from stackdesign.battery.protocol import Mode, Step, design_limits
from stackdesign.battery.stepping import at_rest
from stackdesign.electrochem import liquid_at
from stackdesign.operation.planning import online
from stackdesign.operation.planning.dynamic import Following, gain
from stackdesign.operation.planning.profile import best_plan, stored_charge

THESIS = "jirabovornwisut-2018"
LARGE_CELL = {"cell.holdup": "150 mL"}
"""So much liquid in the cell that its lag is worth planning for."""


def run(flow, design=THESIS, others=None, **operation):
    overrides = {f"operation.{key}": value for key, value in operation.items()}
    return simulate(design, overrides={"operation.flow": flow, **overrides, **(others or {})})


def planned(step_of, others, soc, intervals):
    battery = Battery(load_design(THESIS, {"operation.flow": "dynamic", **others}))
    start, step = at_rest(battery, liquid_at(battery.design, soc)), step_of(battery.design)
    return battery, start, step, best_plan(battery, start, step, intervals)


@pytest.fixture
def profile(tmp_path):
    def write(times, values, heading="current (A)"):
        rows = "".join(f"{time},{value}\n" for time, value in zip(times, values, strict=True))
        (tmp_path / "profile.csv").write_text(f"time (s),{heading}\n{rows}")
        return str(tmp_path / "profile.csv")

    return write


def test_the_profile_has_the_best_system_efficiency_of_table_6_3():
    results = {flow: run(flow) for flow in ("2 mL/s", "factor 6", "dynamic")}
    constant, factor, dynamic = (r.cycles[0].system_efficiency for r in results.values())
    assert dynamic > factor > constant
    series = results["dynamic"].series()
    assert 40 <= len(set(series["flow_m3_per_s"][series["step"] == 1])) <= 43
    assert any("next to nothing" in warning for warning in results["dynamic"].warnings)


@pytest.mark.parametrize(("mode", "value"), [(Mode.CURRENT, -9.0), (Mode.POWER, 12.0)])
def test_no_search_over_the_simulator_itself_finds_a_better_profile(mode, value):
    battery, start, step, plan = planned(
        lambda design: Step(mode, value, design_limits(design), 1500.0), LARGE_CELL, 0.55, 3
    )

    def cost(logarithms):
        trial = replace(plan, flows=(plan.flows * np.exp(logarithms)).tolist())
        states = run_step(battery, start, step, Following(battery, trial), 1e-4).states
        net = np.trapezoid([s.net_power for s in states], [s.time for s in states])
        return -net - plan.charge_worth_V * stored_charge(battery, states[-1])

    options = {"maxfev": 50, "initial_simplex": np.vstack((np.zeros(3), 0.2 * np.eye(3)))}
    found = minimize(cost, np.zeros(3), method="Nelder-Mead", options=options)
    assert cost(np.zeros(3)) - found.fun < 3e-5 * 12 * 1500
    assert cost(np.full(3, 0.3)) - found.fun > 3e-4 * 12 * 1500


def test_more_intervals_gain_more_and_at_last_beat_the_instantaneous_optimum():
    gains = [
        gain(*planned(lambda d: Step(Mode.CURRENT, -9.72, design_limits(d)), LARGE_CELL, 0.01, n))
        for n in (2, 8, 40)
    ]
    assert gains[0] < 0 < 3e-4 < gains[2] and gains == sorted(gains)


def test_a_profile_that_loses_says_so():
    assert any("loses" in warning for warning in run("dynamic", flow_intervals=1).warnings)


@pytest.mark.parametrize("flow", ["dynamic", "online"])
@pytest.mark.parametrize(
    ("design", "others", "operation"),
    [
        ("stack-5kw", {}, {"power": "5 kW", "power_at": "net"}),
        ("blanc-2009", {}, {"flow_max": "0.3 L/s", "flow_min": "0.23 L/s"}),
        ("blanc-2009", {"cell.holdup": "0 mL"}, {"cycles": 3}),
        (THESIS, {}, {"taper_current": "3 A", "rest": "5 min"}),
        (THESIS, {}, {"power": "14 W", "cell_voltage_min": "0 V"}),
    ],
)
def test_a_plan_goes_as_far_as_the_optimal_flow_and_does_as_well(flow, design, others, operation):
    ours, optimal = (
        run(name, design, others, flow_intervals=20, **operation) for name in (flow, "optimal")
    )
    assert ours.cycles[-1].system_efficiency > optimal.cycles[-1].system_efficiency - 1e-3
    for step, other in zip(ours.steps, optimal.steps, strict=True):
        assert step.ended_by is other.ended_by
        assert step.end_soc == pytest.approx(other.end_soc, abs=4e-3)
    duty, flows = ours._design.operation, ours.series()["flow_m3_per_s"]
    assert (duty.flow_min or 0) <= flows.min() and flows.max() <= (duty.flow_max or np.inf)


@pytest.mark.parametrize("flow", ["dynamic", "online"])
def test_a_restless_profile_is_followed_to_its_end(flow, profile):
    currents = np.random.default_rng(0).uniform(-13, -4, 201)
    keys = {"profile": profile(15 * np.arange(201), currents), "flow_intervals": 10}
    (ours,), (optimal,) = (run(name, **keys).steps for name in (flow, "optimal"))
    assert ours.duration_s == 3000
    net = [step.energy_J - step.pump_energy_J for step in (ours, optimal)]
    assert net[0] == pytest.approx(net[1], rel=2e-3)


def test_online_beats_offline_when_the_current_exceeds_the_forecast(profile):
    currents = -0.081 * np.array([100, 130, 160, 120, 140, 110, 140, 120, 120, 135, 135])
    keys = {"profile": profile(360 * np.arange(11), currents), "forecast_current": "100 mA/cm2"}
    offline, replanned = (run(flow, **keys).steps[0] for flow in ("dynamic", "online"))
    assert (offline.ended_by, replanned.ended_by) == ("voltage_limit", "time")
    assert replanned.end_soc > offline.end_soc + 0.01
    keys = {"forecast_current": "100 mA/cm2"}
    cycles = [run(flow, **keys).cycles[0] for flow in ("dynamic", "online")]
    assert cycles[1].system_efficiency > cycles[0].system_efficiency + 0.01


def test_online_plans_from_the_estimate_when_the_current_changes(profile, monkeypatch):
    plans = []

    def noted(battery, start, step, *sizes):
        plans.append((step.value, start.tank))
        return best_plan(battery, start, step, *sizes)

    monkeypatch.setattr(online, "best_plan", noted)
    keys = {"profile": profile([0, 600, 1200, 1800], [-8, -8.2, -12, -12]), "initial_soc": 0.2}
    first = run("online", **keys)
    assert list(dict.fromkeys(current for current, _ in plans)) == [-8, -12]
    truth = first.series()["v2_mol_per_m3"][0]
    assert 1e-3 < abs(plans[0][1].charge_negative - truth) < 0.1 * truth
    assert run("online", **keys).to_dict() == first.to_dict()
    assert run("online", **keys, ocv_noise="5 mV").to_dict() != first.to_dict()


@pytest.mark.parametrize("flow", ["dynamic", "online"])
def test_a_step_that_cannot_start_is_reported(flow):
    result = run(flow, current="200 A")
    assert [step.duration_s for step in result.steps] == [0, 0]
    assert any("could not start" in warning for warning in result.warnings)
