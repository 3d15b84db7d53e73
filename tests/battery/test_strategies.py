import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from stackdesign import load_design, simulate
from stackdesign.battery.limits import limiting_current, operating_point, sustained
from stackdesign.battery.model import Battery
from stackdesign.battery.protocol import Mode
from stackdesign.battery.strategies import controller_for
from stackdesign.electrochem import liquid_at

F, R = 96485.33212, 8.314462618


def running(design, flow, **keys):
    overrides = {"operation.flow": flow, **{k.replace("__", "."): v for k, v in keys.items()}}
    battery = Battery(load_design(design, overrides))
    return battery, controller_for(battery)


@pytest.mark.parametrize(("soc", "current"), [(0.1, 100.0), (0.5, 20.0), (0.9, -60.0)])
@pytest.mark.parametrize(
    ("flow", "usable"),
    [
        ("minimal", lambda reactant: reactant - 40),
        ("factor 5", lambda reactant: reactant / 5),
        ("minimal-cell", lambda reactant: min(2 * (reactant - 40), 0.95 * reactant)),
    ],
)
def test_rules_are_their_published_formulae(flow, usable, soc, current):
    battery, controller = running("blanc-2009", flow, stack__cells=1)
    reactant = 2000 * (soc if current > 0 else 1 - soc)
    expected = abs(current) / (F * usable(reactant))
    assert controller.flow(liquid_at(battery.design, soc), current) == approx(expected, rel=1e-4)


def test_minimal_by_cell_leaves_the_reserve_as_the_mean():
    battery, controller = running("blanc-2009", "minimal-cell", stack__cells=1)
    state = sustained(battery, liquid_at(battery.design, 0.025), 100.0, controller.flow)
    assert state.cells.charge_negative == approx(40)


@pytest.mark.parametrize("routing", ["U", "Z", "series"])
def test_minimal_flow_allows_for_mass_transfer_and_the_worst_cell(routing):
    poor = {"electrode__mass_transfer_factor": 0.05, "stack__routing": routing, "stack__cells": 8}
    battery, controller = running("square-plain", "minimal", **poor)
    tank = liquid_at(battery.design, 0.85)
    flow = controller.flow(tank, -8.0)
    assert flow > 1.1 * 8 * 8 / (F * 200)
    assert limiting_current(battery, tank, flow, False) == approx(8 * 240 / 200, rel=1e-5)


@pytest.mark.parametrize("flow", ["minimal", "minimal-cell", "factor 4", "optimal"])
def test_bounds_hold_and_the_flow_is_continuous_through_zero(flow):
    bounds = {"operation__flow_min": "0.3 L/min", "operation__flow_max": "0.5 L/min"}
    battery, bounded = running("square-plain", flow, **bounds)
    flows = [bounded.flow(liquid_at(battery.design, s), i) for s in (0, 0.5) for i in (0, 0.1, 9.0)]
    assert (min(flows), max(flows)) == approx((0.3 / 6e4, 0.5 / 6e4))
    free, tank = running("square-plain", flow)[1], liquid_at(battery.design, 0.5)
    assert [free.flow(tank, i) for i in (-1e-6, 1e-6)] == approx([free.flow(tank, 0)] * 2, rel=1e-3)


def test_optimum_is_the_closed_form_of_a_laminar_loop():
    # Net power is -a / Q - b Q^2 for small depletion, so Q^3 = a / 2b.
    battery, optimal = running("blanc-2009", "optimal", loop__loss_coefficient=0)
    current, cells = 5.0, 19
    slope = R * 298.15 / F * (4 / 1000 + 2 / 7000)
    a = cells * current * slope * cells * current / (2 * F)
    b = 2 * (14_186_843 + 128 * 0.008 * 4.46 / (np.pi * 0.02**4)) / 0.85
    flow = optimal.flow(liquid_at(battery.design, 0.5), current)
    assert flow == approx((a / (2 * b)) ** (1 / 3), rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_optimum_is_global_across_the_transition(sign):
    long_pipe = {"loop__loss_coefficient": 0, "loop__return_length": "100 m"}
    battery, optimal = running("blanc-2009", "optimal", **long_pipe)
    tank, transition = liquid_at(battery.design, 0.5), 0.1551e-3
    flows, chosen = np.geomspace(0.4 * transition, 3 * transition, 300).tolist(), []
    for current in (sign * np.geomspace(100, 900, 25)).tolist():
        states = (sustained(battery, tank, current, lambda *_, q=q: q) for q in flows[::3])
        best = max(state.net_power for state in states if state)
        state = sustained(battery, tank, current, optimal.flow)
        assert state.net_power >= best - 1e-6 * abs(best)
        chosen.append(state.supply.flow)
    assert min(chosen) < transition < 1.5 * transition < max(chosen)


def test_of_two_optima_the_better_is_taken():
    battery, optimal = running("blanc-2009", "optimal")
    tank, flows = liquid_at(battery.design, 0.5), np.geomspace(5e-5, 1e-3, 400).tolist()
    higher = []
    for first in np.geomspace(1e-4, 1.3e-4, 4).tolist():
        for gain in np.geomspace(1, 30, 8).tolist():  # of a second step up in the stack's power

            def stairs(tank, current, supply, first=first, gain=gain):
                place = 8 * math.log(supply.flow / first)
                return 20 * math.tanh(place) + gain * math.tanh(place - 6.5)

            optimal._stack_power = stairs
            best = max(flows, key=lambda flow: np.subtract(*optimal.powers(tank, 10.0, flow)))
            assert optimal.flow(tank, 10.0) == approx(best, rel=0.01)
            higher.append(best > 2 * first)
    assert any(higher) and not all(higher)


@pytest.mark.parametrize("power", [1500.0, -1500.0])
def test_at_a_net_power_the_optimum_draws_least_or_stores_most(power):
    battery, optimal = running("blanc-2009", "optimal")
    tank = liquid_at(battery.design, 0.3)
    best = operating_point(battery, tank, Mode.NET_POWER, power, optimal.flow)
    assert best.net_power == approx(power)
    for ratio in (0.5, 0.9, 1.1, 2):
        flow = ratio * best.supply.flow
        other = operating_point(battery, tank, Mode.NET_POWER, power, lambda *_, q=flow: q)
        assert other.current > best.current


@settings(max_examples=12)
@given(
    st.sampled_from(["square-plain", "stack-5kw", "blanc-2009"]),
    st.integers(1, 40),
    st.floats(15, 90),
    st.floats(0.1, 0.9),
    st.floats(0.1, 0.3),
    st.sampled_from([15, 25, 35]),
)
def test_optimal_is_never_worse_than_another_that_moves_the_same_charge(
    name, cells, density, efficiency, soc_min, celsius
):
    design = load_design(
        name,
        {
            "stack.cells": cells,
            "electrolyte.volume": "20 mL/cm2",  # so large that the cells' own liquid adds nothing
            "operation.current": f"{density} mA/cm2",
            "pump.efficiency": efficiency,
            "operation.soc_min": soc_min,
            "operation.soc_max": 0.8,
            "electrolyte.temperature": f"{celsius} degC",
        },
    )
    optimal = simulate(design, overrides={"operation.flow": "optimal"})
    best, mean = optimal.cycles[0], np.median(optimal.series()["flow_m3_per_s"])
    compared = 0
    for flow in ("minimal", "minimal-cell", "factor 4", f"{mean} m3/s", f"{1.5 * mean} m3/s"):
        other = simulate(design, overrides={"operation.flow": flow}).cycles[0]
        if other.discharge_capacity_Ah == approx(best.discharge_capacity_Ah, rel=0.005):
            assert other.system_efficiency <= best.system_efficiency + 1e-4
            compared += 1
    assert compared
