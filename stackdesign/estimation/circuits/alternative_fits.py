"""The choices that the data did not settle, and how far each would move the answer.

A deviation that takes the chosen OCV and timing as certain is too small. So the fit is repeated
with the neighbouring choices, and the variances are averaged with weights that fall with
each one's misfit and number of terms.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stackdesign.circuit import Hold
from stackdesign.estimation.circuits.experiments import LogExperiment
from stackdesign.estimation.circuits.fitting import CircuitFit
from stackdesign.estimation.circuits.ocv_selection import TERM_COST, log_of
from stackdesign.estimation.circuits.search import excess, refit_with_hold
from stackdesign.estimation.circuits.timing import Evidence, Timing

_LEAST_WEIGHT = 0.01


@dataclass(frozen=True, eq=False)
class Variants:
    weighted: tuple[tuple[float, CircuitFit], ...] = ()
    """Other fits, each with its share of belief. The rest belongs to the chosen one."""
    timings: tuple[CircuitFit, ...] = ()
    """The fits with the other timings that the log allows."""


def variants_of(fit: CircuitFit, timing: Timing) -> Variants:
    timings = tuple(refit_with_hold(fit, hold) for hold in timing.rivals)
    others = [_refit(fit, log) for log in _neighbours(fit)]
    if timing.evidence is Evidence.VOLTAGE:
        others += timings
    costs = np.array(
        [0.0, *(TERM_COST * (other.size - fit.size) - excess(fit, other) for other in others)]
    )
    weights = np.exp((costs.min() - costs) / 2)
    weighted = list(zip((weights[1:] / weights.sum()).tolist(), others, strict=True))
    weighted = [(weight, other) for weight, other in weighted if weight > _LEAST_WEIGHT]
    if timing.hold is Hold.LINEAR and timing.evidence is Evidence.VOLTAGE:
        weighted += _scattered_steps(fit)
    return Variants(tuple(weighted), timings)


def _neighbours(fit: CircuitFit) -> Iterator[LogExperiment]:
    """The first log with more freedom for its OCV, and with the other estimate of dI/dt."""
    log = log_of(fit)
    for charge, time in ((1, 0), (0, 1), (1, 1), (0, 3), (2, 5)):
        if log.rows >= 4 * (fit.size + charge + time):
            baseline = dataclasses.replace(
                log.baseline,
                charge_degree=log.baseline.charge_degree + charge,
                time_degree=log.baseline.time_degree + time,
            )
            yield dataclasses.replace(log, baseline=baseline)
    if log.slope_A_per_s.any():
        yield dataclasses.replace(log, other_slope=True)


def _refit(fit: CircuitFit, log: LogExperiment) -> CircuitFit:
    problem = dataclasses.replace(fit.problem, experiments=(log, *fit.problem.experiments[1:]))
    return problem.refine(fit.ladder.time_constants_s)


def _scattered_steps(fit: CircuitFit) -> list[tuple[float, CircuitFit]]:
    """Steps that fall anywhere between two rows are half-way only on average.

    A uniform scatter between the two extremes has a third of their mean square as its variance.
    """
    jumps = np.diff(log_of(fit).record.current_A) ** 2
    steps = float(jumps.sum() ** 2 / (jumps @ jumps))
    return [(1 / (6 * steps), refit_with_hold(fit, hold)) for hold in (Hold.AFTER, Hold.BEFORE)]
