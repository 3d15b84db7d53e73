"""`estimate` and `ConcentrationFilter`, on simulated logs."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stackdesign import ConcentrationFilter, InputError, estimate, load_design
from stackdesign.battery.model import Battery
from stackdesign.validation import estimation
from stackdesign.validation.estimation import DESIGN, IONS, simulated_log

THERMAL_V = 8.314462618 * 298.15 / 96485.33212


def cycled(design=DESIGN, truth=None, socs=(0.15, 0.8), legs=2, rows=400, offsets=(0, 0)):
    """Charge and discharge in turn at half the design's current, with 1 mV of noise."""
    battery = Battery(load_design(design, truth))
    size = battery.typical_current / 2
    leg = (socs[1] - socs[0]) * battery.capacity_C / size
    time = np.linspace(0, legs * leg, rows, endpoint=False)
    current = np.where(time // leg % 2, size, -size)
    log = simulated_log(battery, time, current, socs[0])
    noise = np.random.default_rng(1).normal(0, 1e-3, (2, rows))
    return log | {
        "time": time,
        "current": current,
        "ocv_negative": log["ocv_negative_V"] + offsets[0] + noise[0],
        "ocv_positive": log["ocv_positive_V"] + offsets[1] + noise[1],
        "soc": (log["soc_negative"] + log["soc_positive"]) / 2,
        "soc_imbalance": log["soc_positive"] - log["soc_negative"],
    }


@pytest.fixture
def written(tmp_path):
    def write(log, voltages=("ocv_negative", "ocv_positive")):
        heading = ",".join(["time (s)", "current (A)", *(f"{name} (V)" for name in voltages)])
        rows = np.column_stack([log[name] for name in ("time", "current", *voltages)])
        np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header=heading, comments="")
        return tmp_path / "log.csv"

    return write


def assert_covers(result, log, names=("soc", "soc_imbalance", *IONS)):
    for name in names:
        assert abs(getattr(result, name) - log[name][-1]) < 3 * getattr(result.std, name), name


@pytest.mark.parametrize("check", list(estimation.checks()), ids=lambda check: check.quantity)
def test_reference(check):
    assert not check.failed and check.passed != bool(check.disagreement), check


def test_a_log_from_faraday_and_nernst_alone(written):
    """Unequal totals and SOCs, with nothing of the package in the truth."""
    time = np.linspace(0, 6000, 600)
    converted = 4.0 * time / 96485.33212 / 0.25e-3
    two, five = 150 + converted, 350 + converted
    three, four = 1500 - two, 1700 - five
    protons = (4000 + five - 2 * 100) / 1000
    noise = np.random.default_rng(0).normal(0, 5e-4, (2, 600))
    log = {
        "time": time,
        "current": np.full(600, -4.0),
        "ocv_negative": -0.255 - THERMAL_V * np.log(two / three) + noise[0],
        "ocv_positive": 1.004 + THERMAL_V * np.log(five * protons**2 / four) + noise[1],
    }
    ideal = {
        "membrane.crossover": False,
        "electrode.gassing": False,
        "cell.holdup": "0 mL",
        "cell.standard_potential": "1.259 V",
    }
    result = estimate(DESIGN, written(log), overrides=ideal, reference="0 V")
    expected = [two[-1], three[-1], four[-1], five[-1]]
    assert [getattr(result, ion) for ion in IONS] == pytest.approx(expected, abs=5)
    assert result.soc_imbalance == pytest.approx(five[-1] / 1700 - two[-1] / 1500, abs=3e-3)
    assert result.vanadium_positive_share == pytest.approx(1700 / 3200, abs=2e-3)
    assert result.noise_V == pytest.approx(5e-4, rel=0.2)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("truth", "offsets", "options", "warning"),
    [
        ({"electrolyte.imbalance": 0.1}, (0.01, -0.012), {}, None),
        ({"cell.interaction": "30 mV"}, (0, 0), {}, None),
        ({"electrolyte.vanadium": "1.44 mol/L"}, (0, 0), {}, None),
        ({"electrolyte.imbalance": -0.1}, (0.25, 0.25), {"reference": "unknown"}, None),
        ({}, (0.25, 0.25), {}, "`reference`"),
        ({}, (0.056, -0.095), {}, "cell.standard_potential"),
    ],
)
def test_the_errors_are_within_the_deviations(written, truth, offsets, options, warning):
    log = cycled(truth=truth, offsets=offsets)
    result = estimate(DESIGN, written(log), **options)
    assert_covers(result, log)
    assert result.std.soc_imbalance < 0.03
    assert (result.offset_negative_V, result.offset_positive_V) == pytest.approx(offsets, abs=6e-3)
    assert warning in " ".join(result.warnings) if warning else not result.warnings


def test_a_stack_with_shunt_currents_and_more_crossover_than_its_design(written):
    log = cycled("stack-5kw", {"membrane.crossover_factor": 2}, (0.3, 0.85), legs=4)
    result = estimate("stack-5kw", written(log))
    assert_covers(result, log)
    assert result.std.soc < 0.01


def test_a_short_log_admits_that_an_offset_looks_like_an_imbalance(written):
    log = cycled(socs=(0.45, 0.5), legs=1, rows=100, offsets=(0.008, 0.008))
    result = estimate(DESIGN, written(log))
    assert_covers(result, log)
    assert "too little of the SOC range" in result.warnings[0]
    assert estimate(DESIGN, written(log), offset_std="0 mV").std.soc < result.std.soc / 3


def test_the_negative_half_cell_may_be_given_as_a_size(written):
    log, reading = cycled(rows=100), {"positive_current": "discharge"}
    signed = estimate(DESIGN, written(log), reading=reading)
    sized = estimate(DESIGN, written(log | {"ocv_negative": -log["ocv_negative"]}), reading=reading)
    assert sized.to_dict() == signed.to_dict()


def test_the_cells_ocv_gives_the_soc_and_no_imbalance(written, cli):
    log = cycled()
    log["ocv"] = log["ocv_positive"] - log["ocv_negative"]
    answer = cli("estimate", DESIGN, written(log, ["ocv"]), "--json", "--out", "report").json
    assert answer["soc"] == pytest.approx(log["soc"][-1], abs=0.005)
    assert answer["imbalance_observable"] is False
    for name in ("soc_imbalance", "soc_negative", "soc_positive", *IONS):
        assert answer[name] is None and answer["std"][name] is None
    assert "unobservable" in answer["warnings"][0]


@pytest.mark.parametrize(
    ("scales", "message"),
    [
        ({"ocv_negative": 20, "ocv_positive": 20}, "about 20 cells"),
        ({"ocv_negative": -1, "ocv_positive": -1}, "swapped"),
        ({"current": 5}, r"suggests about (5\d|6\d) Ah"),
        ({"current": 1e-3}, r"suggests about 0.01\d Ah"),
        ({"current": -1}, "positive_current"),
    ],
)
def test_a_log_of_another_battery_is_named(written, scales, message):
    log = cycled(rows=200)
    log |= {name: scale * log[name] for name, scale in scales.items()}
    with pytest.raises(InputError, match=rf"log\.csv.*{message}"):
        estimate(DESIGN, written(log), reading={"positive_current": "discharge"})


def test_a_simulated_series_with_a_remix_is_followed(cli):
    changes = ["--set=operation.cycles=3", "--set=operation.remix_every=2"]
    cli("simulate", DESIGN, *changes, "--set=electrolyte.imbalance=0.1", "--out", "run")
    answer = cli("estimate", DESIGN, "run/timeseries.csv", "--json", "--out", "report").json
    truth = np.genfromtxt("run/timeseries.csv", delimiter=",", names=True)
    assert [answer[ion] for ion in IONS] == pytest.approx([truth[i][-1] for i in IONS], abs=7)
    assert any("started afresh" in warning for warning in answer["warnings"])
    series = np.genfromtxt("report/estimates.csv", delimiter=",", names=True)
    assert series["soc_imbalance"][20] == pytest.approx(0.1, abs=0.005)
    imbalance = truth["soc_positive"][-1] - truth["soc_negative"][-1]
    assert answer["soc_imbalance"] == pytest.approx(imbalance, abs=0.005)


def test_a_long_log_is_thinned_without_losing_charge(written, monkeypatch):
    monkeypatch.setattr("stackdesign.estimation.concentrations.logs.MOST_READINGS", 200)
    time = np.arange(0.0, 6000)
    current = np.where(time % 30 < 10, -12.0, 0.0)  # every row that is read has -12 A
    log = simulated_log(Battery(load_design(DESIGN)), time, current, 0.1)
    log |= {"time": time, "current": current}
    log |= {name: log[f"{name}_V"] for name in ("ocv_negative", "ocv_positive")}
    result = estimate(DESIGN, written(log))
    assert len(result.series()["time_s"]) < 300
    assert [getattr(result, i) for i in IONS] == pytest.approx([log[i][-1] for i in IONS], abs=7)


def test_sample_by_sample_survives_gaps_and_spikes():
    log = cycled(truth={"electrolyte.imbalance": 0.1}, offsets=(0.06, -0.04))
    log["ocv_negative"][100:150] = math.nan
    log["ocv_positive"][200] += 0.3
    tracker = ConcentrationFilter(DESIGN, offsets_V=(0.058, -0.037))
    samples = zip(
        log["time"], log["current"], log["ocv_negative"], log["ocv_positive"], strict=True
    )
    found = [tracker.update(t, i, ocv_negative_V=n, ocv_positive_V=p) for t, i, n, p in samples]
    assert [index for index, state in enumerate(found) if not state.on_track] == [200]
    assert_covers(found[-1], log)


@pytest.mark.parametrize("offsets", [(0.03, 0.03), (-0.05, 0.05)])
def test_sample_by_sample_admits_offsets_that_are_too_large(offsets):
    log, tracker = cycled(offsets=offsets, rows=200), ConcentrationFilter(DESIGN)
    columns = (log[name] for name in ("time", "current", "ocv_negative", "ocv_positive"))
    for time, current, negative, positive in zip(*columns, strict=True):
        state = tracker.update(time, current, ocv_negative_V=negative, ocv_positive_V=positive)
    assert not state.on_track


def test_bad_samples_and_options_are_refused():
    for options in ({"reference": "calomel"}, {"noise_V": 0}, {"offsets_V": 0.1}):
        with pytest.raises(InputError, match=next(iter(options))):
            ConcentrationFilter(DESIGN, **options)
    tracker = ConcentrationFilter(DESIGN)
    with pytest.raises(InputError, match="first sample needs"):
        tracker.update(0, 1.0)
    with pytest.raises(InputError, match="about 10 cells"):
        tracker.update(0, 1.0, ocv_V=14.0)
    tracker.update(10, 1.0, ocv_V=1.4)
    for time, current, voltages, message in (
        (5, 1.0, {}, "must not fall"),
        (20, math.nan, {}, "current_A"),
        (20, 1.0, {"ocv_negative_V": -0.6, "ocv_positive_V": 0.8}, "same voltages"),
    ):
        with pytest.raises(InputError, match=message):
            tracker.update(time, current, **voltages)


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(*(st.floats(*r) for r in ((0, 500), (-100, 100), (-1.5, 0.5), (-0.5, 1.5)))),
        max_size=15,
    )
)
def test_any_samples_give_a_physical_state(samples):
    tracker, time = ConcentrationFilter(DESIGN), 0.0
    tracker.update(time, 0.0, ocv_negative_V=-0.65, ocv_positive_V=0.76)
    for span, current, negative, positive in samples:
        time += span
        state = tracker.update(time, current, ocv_negative_V=negative, ocv_positive_V=positive)
        assert 0 <= state.soc <= 1 and 0 < state.std.soc < math.inf
        assert all(0 <= getattr(state, ion) < math.inf for ion in IONS)


def test_noise_and_offset_are_written_with_their_units(written):
    file = written(cycled(rows=100))
    assert estimate(DESIGN, file, noise="2 mV").noise_V == pytest.approx(0.002)
    with pytest.raises(InputError, match=r"`noise` 0\.002: it has no unit"):
        estimate(DESIGN, file, noise=0.002)
    with pytest.raises(InputError, match="`offset_std` '1 V': it must be from 0 to 200 mV"):
        estimate(DESIGN, file, offset_std="1 V")
