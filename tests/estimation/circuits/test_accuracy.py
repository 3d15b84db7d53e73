"""Errors and intervals over many simulated pulse tests."""

import numpy as np
import pytest
from pulse_tests import pulse_test

from stackdesign.circuit import Hold
from stackdesign.estimation.circuits.baseline import Baseline
from stackdesign.estimation.circuits.experiments import LogExperiment
from stackdesign.estimation.circuits.identifiability import has_magnitude
from stackdesign.estimation.circuits.identification import Identification
from stackdesign.estimation.circuits.ladder import shape_of
from stackdesign.estimation.circuits.record import checked_record


def trials(count, stages, **options):
    """For each stage, the relative errors and whether each 95 % interval covers the truth."""
    errors, covered = ({stage: [] for stage in stages} for _ in range(2))
    for seed in range(count):
        *columns, truth = pulse_test(seed, **options)
        found = Identification([checked_record("log", *columns)], [], shape_of("2rc"))
        for stage in stages:
            parameters = getattr(found, stage).parameters(found.shape)
            for name, value in truth.items():
                if not has_magnitude(parameters[name]):
                    errors[stage].append(np.inf)
                    continue
                miss = abs(parameters[name].value - value)
                errors[stage].append(miss / value)
                covered[stage].append(miss < 1.96 * parameters[name].std)
    return errors, covered


def test_fifty_pulse_tests():
    errors, covered = trials(50, ("filtered", "result"), step_s=0.4)
    assert np.median(errors["filtered"]) < 0.05
    assert np.median(errors["result"]) < 0.02
    for stage in ("filtered", "result"):
        assert max(errors[stage]) < 0.3
        assert 0.88 <= np.mean(covered[stage]) <= 0.99


def test_intervals_allow_for_correlated_noise():
    errors, covered = trials(12, ("result",), noise="correlated", step_s=0.5)
    assert np.median(errors["result"]) < 0.05
    assert np.mean(covered["result"]) >= 0.88


@pytest.mark.parametrize("hold", Hold)
def test_a_pairs_derivative_matches_differences(hold):
    record = checked_record("log", *pulse_test(0, uneven=True, step_s=2)[:3])
    log = LogExperiment(record, hold, Baseline(), relaxing=False)
    difference = (log.pair(3 * np.exp(1e-5))[0] - log.pair(3 * np.exp(-1e-5))[0]) / 2e-5
    np.testing.assert_allclose(log.pair(3)[1], difference, atol=1e-7 * record.swing_A)


def test_condensing_keeps_the_rows_and_their_mean():
    record = checked_record("log", *pulse_test(1, uneven=True, step_s=0.05)[:3])
    condensed = record.condensed(0.1)
    assert len(condensed) < len(record) / 5
    assert condensed.weight.sum() == len(record)
    assert condensed.weight @ condensed.voltage_V == pytest.approx(record.voltage_V.sum())
    assert len(condensed.edges) == len(record.edges)
