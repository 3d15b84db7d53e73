"""What must hold of any design: on random ones, and on those that once broke it."""

from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from batteries import LOSS_MODELS, bench
from hypothesis import given, settings
from hypothesis import strategies as st

import stackdesign
from stackdesign.battery import integrator
from stackdesign.battery.model import Battery

HARD = Path(__file__).parent / "hard_designs"
STRATEGIES = ["1 mL/min/cm2", "factor 4", "minimal", "minimal-cell", "optimal", "dynamic", "online"]


@st.composite
def designs(draw):
    """Small plates of every pattern, which are few so that their solutions are shared."""
    changes = {
        "frame.area": "6 cm2",
        "mesh.level": "coarse",
        "resistances.cell": "default",
        "channels.pattern": draw(
            st.sampled_from(["plain", "parallel", "serpentine", "interdigitated"])
        ),
        "electrode.thickness": "1.5 mm",
        "electrode.material": draw(st.sampled_from(["felt-type-3", "felt-type-1"])),
        "membrane.material": draw(st.sampled_from(["nafion-115", "selemion-amv", "nafion-xl"])),
        "electrolyte.temperature": f"{draw(st.sampled_from([25, 15, 40]))} degC",
        "cell.model": draw(st.sampled_from(["resolved", "lumped"])),
        "stack.cells": draw(st.sampled_from([1, 3, 8])),
        "stack.routing": draw(st.sampled_from(["U", "Z", "series"])),
        "stack.feed_length": "300 mm",
    }
    duty = {
        "current": f"{draw(st.integers(20, 250))} mA/cm2",
        "soc": draw(st.integers(20, 80)) / 100,
        "rest": draw(st.sampled_from(["30 min", "10 s"])),
        "flow_intervals": 4,
    }
    return changes | draw(st.sampled_from(list(LOSS_MODELS.values()))), duty


def solved(study, design):
    """The result, or None for a refusal that says what to change."""
    try:
        return study(design)
    except stackdesign.StackDesignError as error:
        assert error.key and error.code != "shunts-unsettled", error
        return None


def assert_physical(design):
    if point := solved(stackdesign.stack, design):
        curve = point.polarisation
        assert np.all(np.diff(curve.voltage_V) < 0), (curve.current_A, curve.voltage_V)
        assert min(curve.voltage_V) > 0
        assert point.starved or min(astuple(point.losses_W)) >= -1e-12
        same = {"operation.flow": f"{point.flow_m3_per_s!r} m3/s"}
        constant = stackdesign.stack(design, overrides=same)
        assert constant.pressure_by_part_Pa == pytest.approx(point.pressure_by_part_Pa, rel=1e-6)
    if run := solved(stackdesign.simulate, design):
        assert min(astuple(run.cycles[0].losses_J)) >= -1e-9
        assert all(np.isfinite(values).all() for values in run.series().values())


@pytest.mark.parametrize("flow", STRATEGIES)
@settings(max_examples=5)
@given(drawn=designs())
def test_a_random_design_is_physical_or_refused_with_a_reason(flow, drawn):
    changes, duty = drawn
    assert_physical(bench(changes, flow=flow, **duty))


def test_a_varying_flow_keeps_idle_cells_fresh():
    curve = stackdesign.stack(HARD / "zero_current.toml").polarisation
    assert np.interp(0, curve.current_A, curve.voltage_V) == pytest.approx(5.6, abs=0.15)
    assert np.all(np.diff(curve.voltage_V) < 0)


@pytest.mark.parametrize("name", ["rest_factor", "rest_optimal"])
def test_a_rest_under_a_varying_flow_solves(name):
    changes = {"operation.flow": "optimal", "operation.rest": "30 min"} if "optimal" in name else {}
    steps = stackdesign.simulate(HARD / f"{name}.toml", overrides=changes).steps
    assert [step.duration_s for step in steps if step.step == "rest"] == [1800, 1800]


def test_one_flow_has_one_pressure_drop_in_every_command():
    design = stackdesign.load_design(HARD / "two_pressures.toml", {"stack.cells": 1})
    point = stackdesign.stack(design)
    constant = design.with_values({"operation.flow": f"{point.flow_m3_per_s!r} m3/s"})
    drops = [
        point.pressure_by_part_Pa["cells"],
        stackdesign.stack(constant).pressure_by_part_Pa["cells"],
        stackdesign.cell(design).pressure_drop_Pa,
        stackdesign.compare(design).designs[0].cell_pressure_drop_Pa,
        stackdesign.sweep(design, {"stack.routing": ["U"]}).rows[0].cell_pressure_drop_Pa,
    ]
    assert drops == pytest.approx([drops[0]] * 5, rel=1e-6)


def test_a_pressure_that_drains_one_side_is_refused():
    with pytest.raises(stackdesign.SolveError, match="bar across it") as refusal:
        stackdesign.simulate(HARD / "absurd_pressure.toml")
    assert refusal.value.code == "side-drained"


def test_a_charge_that_gassing_stalls_is_given_up_in_few_intervals(monkeypatch):
    calls, advance = [], integrator.advance
    monkeypatch.setattr(integrator, "advance", lambda *args: calls.append(1) or advance(*args))
    (row,) = stackdesign.compare(HARD / "slow_stall.toml", workers=1).designs
    assert row.system_efficiency is None
    assert len(calls) < 4000


def test_the_end_soc_is_always_the_lower_tanks():
    steps = stackdesign.simulate(bench({"electrolyte.imbalance": 0.1}, rest="1 s")).steps
    assert [step.end_soc for step in steps] == [step.end_soc_negative for step in steps]
    assert steps[0].end_soc_positive == pytest.approx(0.85)
    assert steps[1].end_soc == pytest.approx(steps[0].end_soc, abs=1e-3)


def test_capacity_counts_the_hold_up_and_the_stacks():
    design = bench({"loop.stacks": 4, "electrolyte.volume": "8 L", "cell.holdup": "50 mL"})
    assert Battery(design).capacity_C == pytest.approx(96485.332 * 1600 * (2e-3 + 6 * 5e-5) / 6)
