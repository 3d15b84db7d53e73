import numpy as np
import pytest
from batteries import bench
from hypothesis import given
from hypothesis import strategies as st

from stackdesign import InputError
from stackdesign.search.axes import parse_axes, si_value
from stackdesign.search.sampling import SamplingPlan


def values(key, given):
    plan = SamplingPlan(parse_axes({key: given}))
    return [si_value(bench(), key, plan[n][key]) for n in range(plan.size)]


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("stack.cells", "10, 20,40", [10, 20, 40]),
        ("stack.cells", np.array([3, 0]), [3, 0]),
        ("stack.cells", "10..45 step 10", [10, 20, 30, 40]),
        ("stack.cells", "2..4 points 9", [2, 3, 4]),
        ("channels.width", "1 mm,0.2 cm,-1 mm", [1e-3, 2e-3, -1e-3]),
        ("channels.width", "1 mm..0.3 cm", [1e-3, 1.5e-3, 2e-3, 2.5e-3, 3e-3]),
        ("channels.width", "0.1mm..0.3mm step 100 um", [1e-4, 2e-4, 3e-4]),
        ("electrode.permeability", "1e-11 m2..1e-9 m2 points 3 log", [1e-11, 1e-10, 1e-9]),
        ("electrolyte.temperature", "-10 degC..10 degC step 10 K", [263.15, 273.15, 283.15]),
        ("operation.current", "50 mA/cm2..100 mA/cm2 points 2", [5, 10]),
        ("operation.soc", "20 %..80 % points 3", [0.2, 0.5, 0.8]),
        ("operation.flow", "factor 4..factor 8 points 2", ["factor 4", "factor 8"]),
        ("operation.flow", "minimal,6 L/min", ["minimal", 1e-4]),
        ("stack.routing", "u,series", ["U", "series"]),
        ("stack.shunt_currents", "true,false", [True, False]),
        ("loop.return_fittings", '["elbow", "exit"],[]', ['["elbow", "exit"]', "[]"]),
    ],
)
def test_lists_and_ranges_give_their_values_in_si(key, given, expected):
    assert values(key, given) == [
        v if isinstance(v, str) else pytest.approx(v, abs=0, rel=1e-12) for v in expected
    ]


@pytest.mark.parametrize(
    ("key", "given", "message"),
    [
        ("stack.cels", "1,2", "Did you mean 'stack.cells'"),
        ("channels.width", "1,2 mm", "no unit"),
        ("channels.width", [1e-3], "no unit"),
        ("channels.width", "1..2 mm", "no unit"),
        ("channels.width", "1 mm..2 mm step 0.5", "its unit"),
        ("channels.width", "1 mm,2 kg", "wrong kind of unit"),
        ("channels.width", "2 mm..1 mm", "must rise"),
        ("channels.width", "1 mm..2 mm step 0 mm", "a step must"),
        ("channels.width", "1 mm..2 mm points 1", "2 or more"),
        ("channels.width", "0 mm..2 mm log", "above zero"),
        ("operation.flow", "1,2 L/min", "no unit"),
        ("stack.cells", "10:40:10", "LOW..HIGH"),
        ("stack.cells", "1.5..4", "whole numbers"),
        ("stack.cells", "1,,2", "missing"),
        ("stack.cells", [], "missing"),
    ],
)
def test_what_no_design_could_take_is_refused_by_name(key, given, message):
    with pytest.raises(InputError, match=f"`vary` {key}: .*{message}"):
        parse_axes({key: given})


@given(st.text('0123456789.,:-e% mstepoinlg[]"', max_size=24), st.booleans())
def test_any_text_is_read_or_refused(text, has_unit):
    try:
        (axis,) = parse_axes({"channels.width" if has_unit else "operation.soc": text})
    except InputError:
        return
    assert axis.nth(axis.count - 1) is not None


@given(st.floats(1e-3, 1e3), st.floats(1e-4, 100), st.integers(2, 400), st.booleans())
def test_a_range_keeps_its_ends_and_rises(low, growth, points, log):
    low, high = float(f"{low:.7g}"), float(f"{low * (1 + growth):.7g}")
    (span,) = parse_axes({"stack.pitch": f"{low} mm..{high} mm points {points}" + " log" * log})
    numbers = [float(span.nth(n).split()[0]) for n in range(points)]
    assert (numbers[0], numbers[-1]) == (low, high)
    assert (np.diff(numbers) > 0).all()


def test_a_latin_hypercube_fills_every_slice_and_follows_its_seed():
    axes = parse_axes({"stack.cells": "1..12", "stack.pitch": "1 m..13 m", "stack.routing": "U,Z"})
    first, again, other = (
        [SamplingPlan(axes, 12, seed)[n] for n in range(12)] for seed in (1, 1, 2)
    )
    assert first == again != other
    assert sorted(point["stack.cells"] for point in first) == list(range(1, 13))
    assert sorted(int(float(p["stack.pitch"][:-2])) for p in first) == list(range(1, 13))
    assert sum(point["stack.routing"] == "U" for point in first) == 6
