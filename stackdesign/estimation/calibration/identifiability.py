"""What the logs determined, what they cannot tell apart, and what ended on a bound."""

import math
from dataclasses import dataclass

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign.design.keys import key_info
from stackdesign.estimation.calibration.objective import BINS, LEAST_ERROR_V
from stackdesign.estimation.calibration.parameters import Parameter
from stackdesign.estimation.calibration.problem import PRIOR_UNITS
from stackdesign.estimation.calibration.search import CalibrationFit
from stackdesign.estimation.uncertainty import Uncertainty

DETERMINED_UNITS = 0.2
"""The largest deviation of a determined key: on a log scale, 95 % within a factor of 1.5."""
INSEPARABLE = 0.8
"""The size of correlation from which two keys trade off, if either is not determined."""
UNKNOWN_HEALTH = {"electrolyte.imbalance": 0.003, "electrolyte.vanadium_imbalance": 0.002}
"""Each log may start this far from the design's state, which part of a cycle can cause."""
_ON_BOUND, _NEAR_BOUND = 0.005, 0.3
_LEAST_NOISE = 0.8


@dataclass(frozen=True)
class FittedKey:
    """Values are in `unit`, which is SI. `low` to `high` is the 95 % interval.

    The interval takes the keys that were not fitted as exact.
    """

    value: float
    std: float
    determined: bool
    low: float
    high: float
    unit: str
    initial: float
    on_bound: bool
    inseparable_from: tuple[str, ...]


def judge(fit: CalibrationFit) -> tuple[dict[str, FittedKey], Floats]:
    """Each key's verdict, and the matrix of their correlations."""
    problem, x = fit.problem, fit.best.x
    jacobian, residuals = problem.jacobian(x, both_ways=True), problem.residuals(x)
    count = len(problem.parameters)
    covariance = _covariance(fit, jacobian[: -len(x)], residuals[: -len(x)])
    inverse = np.asarray(np.linalg.pinv(jacobian), float)
    biases = inverse @ np.transpose(problem.changes(x, UNKNOWN_HEALTH))
    covariance = covariance + biases @ biases.T
    stds = np.sqrt(np.diag(covariance))[:count]
    correlations = np.clip(covariance[:count, :count] / np.outer(stds, stds), -1, 1)
    for offset in fit.rivals:
        stds = np.maximum(stds, abs(offset[:count]) / 1.8)
    determined = stds < DETERMINED_UNITS
    linked = (abs(correlations) > INSEPARABLE) & ~np.outer(determined, determined)
    np.fill_diagonal(linked, False)
    bounded = _on_bound(fit, -inverse @ residuals)
    keys = [parameter.key for parameter in problem.parameters]
    fitted_keys = {
        parameter.key: _verdict(
            parameter,
            float(x[index]),
            float(stds[index]),
            bool(bounded[index]),
            tuple(key for key, link in zip(keys, linked[index], strict=True) if link),
        )
        for index, parameter in enumerate(problem.parameters)
    }
    return fitted_keys, correlations


def _covariance(fit: CalibrationFit, jacobian: Floats, residuals: Floats) -> Floats:
    """Return the keys' covariance from the data, in no direction wider than their prior."""
    lengths = [len(deviations) for deviations in fit.problem.deviations]
    if len(residuals) <= jacobian.shape[1] + 2:
        return PRIOR_UNITS**2 * np.eye(jacobian.shape[1])
    # A trace of every key keeps the matrix of full rank where one has no effect at all.
    trace = 1e-5 * np.random.default_rng(0).standard_normal(jacobian.shape) / len(jacobian) ** 0.5
    # The error of computing a voltage is small, but it does not average out along a curve.
    usual = float(np.median(np.concatenate(fit.problem.deviations)))
    floor = math.hypot(_LEAST_NOISE, math.sqrt(BINS / 4) * LEAST_ERROR_V / usual)
    found = Uncertainty(jacobian + trace, residuals, lengths, floor).covariance
    variances, axes = np.linalg.eigh(found)
    variances = np.maximum(variances, 1e-12)
    return (axes / (1 / variances + 1 / PRIOR_UNITS**2)) @ axes.T


def _on_bound(fit: CalibrationFit, step: Floats) -> Floats:
    """Say which keys are at a bound, or so near one that the next step would pass it."""
    problem, x = fit.problem, fit.best.x
    scale = np.minimum(problem.high - problem.low, 1.0)
    above, below = x - problem.low, problem.high - x
    pressed = ((above < _NEAR_BOUND * scale) & (step < -above)) | (
        (below < _NEAR_BOUND * scale) & (step > below)
    )
    flags: Floats = pressed | (np.minimum(above, below) < _ON_BOUND * scale)
    return flags


def _verdict(
    parameter: Parameter, at: float, std: float, on_bound: bool, others: tuple[str, ...]
) -> FittedKey:
    value, unit = parameter.value(at), key_info(parameter.key).unit
    slope = parameter.unit * (value if parameter.logarithmic else 1.0)
    reach = min(1.96 * std, 100.0)
    return FittedKey(
        value=value,
        std=math.fabs(slope * std),
        determined=std < DETERMINED_UNITS and not on_bound,
        low=max(parameter.value(at - reach), parameter.low),
        high=min(parameter.value(at + reach), parameter.high),
        unit=unit.si if unit else "",
        initial=parameter.first,
        on_bound=on_bound,
        inseparable_from=others,
    )
