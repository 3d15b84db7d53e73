import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stackdesign import InputError
from stackdesign._base import notices
from stackdesign.measurements import PumpTable
from stackdesign.network import Fluid
from stackdesign.pumps.curves import NoDutyError, PumpCurve
from stackdesign.pumps.derating import WATER, derating
from stackdesign.pumps.duty_point import duty_point, speed_for

ACID = Fluid(0.005, 1350.0)
X = np.linspace(0, 1, 6)


def curve_of(name, *columns, **named):
    by_place = zip(("flow_m3_per_s", "head_m", "efficiency", "power_W"), columns, strict=False)
    return PumpCurve(PumpTable(name=name, **dict(by_place), **named))


def pump(x=X, **columns):
    """H = 20 m (1 - 0.75 x^2) up to 2 L/s, with its best efficiency of 0.5 at x = 0.6."""
    columns = {"efficiency": 0.5 * x / 0.6 * (2 - x / 0.6), "speed_rpm": 2900, **columns}
    return curve_of("A", 2e-3 * x, 20 * (1 - 0.75 * x**2), npsh_required_m=1 + 2 * x**2, **columns)


def test_worked_example_of_the_viscosity_correction():
    factors = derating(Fluid(0.108, 900.0), 110 / 3600, 77.0, 2950.0)
    assert factors.b == approx(5.52, abs=0.005)
    assert (factors.flow, factors.efficiency) == approx((0.938, 0.738), abs=1e-3)
    assert factors.head(0.6) == approx(0.958, abs=1e-3)


@pytest.mark.parametrize("ratio", [1.0, 0.7])
def test_duty_on_water_is_the_closed_form(ratio):
    point = duty_point(pump(), lambda q: WATER.weight_Pa_per_m * (3 + 5e6 * q * q), WATER, ratio)
    flow = math.sqrt((20 * ratio**2 - 3) / (5e6 + 15 / 4e-6))
    x = flow / ratio / 2e-3
    assert point.flow_m3_per_s == approx(flow, rel=1e-9)
    assert point.npsh_required_m == approx(ratio**2 * (1 + 2 * x * x))
    assert point.efficiency == approx(0.5 * x / 0.6 * (2 - x / 0.6))
    assert point.speed_rpm == approx(2900 * ratio)


def test_density_raises_pressure_and_power_but_not_head():
    light, heavy = (pump().point(1e-3, Fluid(1e-6 * rho, rho), 1.0) for rho in (1000, 1400))
    assert heavy.head_m == approx(light.head_m)
    assert heavy.pressure_drop_Pa == approx(1.4 * light.pressure_drop_Pa)
    assert heavy.shaft_power_W == approx(1.4 * light.shaft_power_W)


def test_viscosity_derates_the_best_point():
    point = pump().point(1.2e-3, ACID, 1.0)
    factors = derating(ACID, 1.2e-3, 14.6, 2900)
    assert factors.efficiency < 0.9
    assert point.efficiency == approx(0.5 * factors.efficiency)
    assert (point.flow_m3_per_s, point.head_m) == approx(
        (1.2e-3 * factors.flow, 14.6 * factors.flow)
    )


def test_power_in_place_of_efficiency():
    curve = pump(efficiency=None, power_W=200 + 150 * X)
    assert curve.point(0.0, WATER, 0.5).shaft_power_W == approx(25)
    assert curve.point(1e-3, WATER, 1).efficiency == approx(998.2 * 9.80665 * 1e-3 * 16.25 / 275)


def test_gaps_in_a_column_are_not_extrapolated():
    curve = pump(efficiency=[np.nan, np.nan, 0.4, np.nan, 0.45, np.nan])
    assert curve.point(1e-4, WATER, 1).efficiency is None
    assert curve.point(1.2e-3, WATER, 1).efficiency == approx(0.425)


def test_a_knee_causes_no_overshoot():
    curve = curve_of("knee", np.array([3, 0, 1, 2, 2.1]) * 1e-3, np.array([0, 10, 10, 9.9, 2]))
    heads = [point.head_m for point in curve.points(WATER, count=300)]
    assert (np.diff(heads) <= 1e-12).all()


@given(x=st.floats(0.02, 1), ratio=st.floats(0.2, 1), viscosity=st.floats(1e-3, 0.03))
def test_speed_and_duty_invert_each_other(x, ratio, viscosity):
    curve, fluid = pump(), Fluid(viscosity, 1350.0)
    target = curve.point(2e-3 * x, fluid, ratio)
    found = speed_for(curve, target.flow_m3_per_s, target.pressure_drop_Pa, fluid)
    assert found.speed_ratio == approx(ratio, rel=1e-8)
    slope = 1.000001 * target.pressure_drop_Pa / target.flow_m3_per_s
    duty = duty_point(curve, lambda q: slope * q, fluid, ratio)
    assert duty.flow_m3_per_s == approx(target.flow_m3_per_s, rel=1e-5)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: duty_point(pump(), lambda q: 1e6, ACID), "never meets"),
        (lambda: duty_point(pump(), lambda q: 1e3 * q, ACID), "ends there.*extrapolating"),
        (lambda: duty_point(pump(X[2:]), lambda q: 1e10 * q, ACID), "starts there.*extrapolating"),
        (lambda: duty_point(pump(), lambda q: 1e9 * q, Fluid(3.0, 1350)), "too viscous"),
        (lambda: speed_for(pump(), 1e-3, 4e5, ACID), "needs 13.*of its curve's speed"),
        (lambda: speed_for(pump(), 1e-3, 1e3, ACID), "high-flow end"),
        (lambda: speed_for(pump(X[2:]), 1e-5, 1e5, ACID), "low-flow end"),
        (lambda: speed_for(pump(), 1e-3, 1e12, ACID), "Check the units"),
    ],
)
def test_no_answer_says_why(ask, words):
    with pytest.raises(NoDutyError, match=f"pump A: .*{words}"):
        ask()


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (([0, 1], [2, 1]), "three points"),
        (([0, 1, 1], [3, 2, 1]), "same flow"),
        (([0, 1, 2], [1, 2, 3]), "does not fall"),
        (([0, 1, 2], [3, math.nan, 1]), "a flow and a head"),
        (([0, 1, 2], [3, 2]), "differ in length"),
        (([0, 1, 2], [3, 2, 1], [0, 45, 50]), "100 %"),
        (([0, 1, 2], [3, 2, 1], None, [1, 2, 3]), "100 %"),
    ],
)
def test_a_bad_curve_is_refused(columns, words):
    with pytest.raises(InputError, match=words):
        curve_of("A", *columns)


def test_warnings():
    drooping = curve_of("B", np.array([0, 1, 2, 3]) * 1e-4, np.array([9, 10, 9, 5]))
    with notices.collect() as seen:
        duty_point(pump(), lambda q: 1.5e8 * q, ACID)
        assert seen.warnings == ()
        assert duty_point(drooping, lambda q: 9.3 * ACID.weight_Pa_per_m, ACID).flow_m3_per_s > 1e-4
        speed_for(pump(), 2e-4, 1e4, ACID)
    for words in ("twice", "2900 rpm was assumed", "outside the range", "affinity laws"):
        assert words in " ".join(seen.warnings)
