"""The best circuit for a set of logs and spectra: its timing, its weights and its order."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stackdesign.circuit import Hold
from stackdesign.estimation.circuits.baseline import OcvCurve
from stackdesign.estimation.circuits.experiments import LogExperiment, SpectrumExperiment
from stackdesign.estimation.circuits.fitting import SERIES, CircuitFit, CircuitProblem
from stackdesign.estimation.circuits.ocv_selection import TERM_COST, OcvSelection, log_of
from stackdesign.estimation.circuits.record import Record
from stackdesign.estimation.circuits.timing import ROWS_PER_TIME_CONSTANT, Evidence, Timing

_DECISIVE = 9.0
"""A difference of chi-square that settles a question: three standard deviations."""
_SUGGESTIVE = 4.0


@dataclass(frozen=True, eq=False)
class CircuitSearch:
    """Fits of every order up to `most_pairs`, each made once and only when it is asked for."""

    records: tuple[Record, ...]
    spectra: tuple[SpectrumExperiment, ...]
    has_series: tuple[bool, bool, bool]
    most_pairs: int
    hold: Hold = Hold.AFTER
    curve: OcvCurve | None = None

    @cached_property
    def solos(self) -> list[OcvSelection | CircuitProblem]:
        """Each measurement as a problem of its own, the logs first."""
        selections = [OcvSelection(r, self.hold, self.has_series, self.curve) for r in self.records]
        return [
            *selections,
            *(CircuitProblem((spectrum,), self.has_series) for spectrum in self.spectra),
        ]

    def best(self, order: int) -> CircuitFit:
        return self.solos[0].best(order) if len(self.solos) == 1 else self._joint.best(order)

    @cached_property
    def _joint(self) -> CircuitProblem:
        """Each measurement weighs by its own misfit, which is the likeliest weighting."""
        alone = [solo.best(self.most_pairs) for solo in self.solos]
        experiments = tuple(fit.problem.experiments[0] for fit in alone)
        least = [math.sqrt(fit.variance) for fit in alone]
        problem = CircuitProblem(experiments, self.has_series, tuple(least))
        for _ in range(4):
            misfits = np.maximum(misfits_of(problem.best(self.most_pairs)), least)
            if np.allclose(misfits, problem.scales, rtol=0.1, atol=0):
                break
            problem = CircuitProblem(experiments, self.has_series, tuple(misfits.tolist()))
        return problem

    @cached_property
    def criteria(self) -> list[float]:
        """The Bayesian information criterion of each order, less the lowest."""
        richest = self.best(self.most_pairs)
        values = []
        for order in range(self.most_pairs + 1):
            fit = self.best(order)
            pair_cost = 2 * order * (math.log(fit.problem.rows) - TERM_COST)
            values.append(excess(fit, richest) + TERM_COST * fit.size + max(pair_cost, 0))
        return [value - min(values) for value in values]

    def likeliest_pairs(self) -> int:
        """The order with the lowest criterion, of those whose resistances all stand out from
        zero. On very exact data, a further pair often just splits one of the others."""
        ranked = np.argsort(self.criteria[: self.shown_pairs() + 1]).tolist()
        return next(order for order in ranked if order == 0 or _stands_out(self.best(order)))

    def shown_pairs(self) -> int:
        """`most_pairs`, less those that do no more for the fit than noise would."""
        order = self.most_pairs
        while order > 0:
            fit = self.best(order)
            gain = (fit.problem.best(order - 1).square_sum - fit.square_sum) / fit.variance
            if gain > _DECISIVE and min(fit.ladder.resistances_ohm) > 0:
                break
            order -= 1
        return order


def _stands_out(fit: CircuitFit) -> bool:
    units = dict(zip(fit.shown, np.eye(len(fit.shown)), strict=True))
    pairs = enumerate(fit.ladder.resistances_ohm, SERIES)
    return all(resistance > 2 * fit.uncertainty.std(units[index]) for index, resistance in pairs)


def misfits_of(fit: CircuitFit) -> list[float]:
    """The root mean square of each experiment's residuals, in its own weighted unit."""
    problem = fit.problem
    return [
        scale * float(np.linalg.norm(fit.residuals[rows])) / math.sqrt(experiment.rows)
        for rows, scale, experiment in zip(
            problem.blocks, problem.scales, problem.experiments, strict=True
        )
    ]


def refit_with_hold(fit: CircuitFit, hold: Hold) -> CircuitFit:
    experiments = tuple(
        dataclasses.replace(e, hold=hold) if isinstance(e, LogExperiment) else e
        for e in fit.problem.experiments
    )
    problem = dataclasses.replace(fit.problem, experiments=experiments)
    return problem.refine(fit.ladder.time_constants_s)


def tested_timing(fit: CircuitFit, apparent: Timing) -> Timing:
    """The apparent timing, unless the voltage speaks decisively for another."""
    fits = {hold: fit if hold is apparent.hold else refit_with_hold(fit, hold) for hold in Hold}
    best = min(fits, key=lambda hold: fits[hold].square_sum)
    if apparent.evidence is not Evidence.RAMPS and _would_extrapolate(fits[best], fits[Hold.AFTER]):
        return Timing(Hold.AFTER, Evidence.ASSUMED, (Hold.BEFORE, Hold.LINEAR))
    costs = {hold: excess(fits[hold], fits[best]) for hold in Hold}
    allowed = [hold for hold in Hold if costs[hold] < _DECISIVE]
    if apparent.hold in allowed and apparent.evidence is not Evidence.ASSUMED:
        return apparent
    hold = apparent.hold if costs[apparent.hold] < _SUGGESTIVE else best
    rivals = tuple(other for other in allowed if other is not hold)
    is_guess = hold is apparent.hold and len(allowed) == len(Hold)
    evidence = Evidence.ASSUMED if is_guess else Evidence.VOLTAGE
    return Timing(hold, evidence, rivals)


def _would_extrapolate(best: CircuitFit, after: CircuitFit) -> bool:
    """Whether R0 would come from tracing a barely sampled pair back to an instant between rows.

    Where the circuit is only an approximation, the jump from row to row is the sounder R0.
    """
    fastest_s = min(best.ladder.time_constants_s, default=math.inf)
    record = log_of(best).record
    loses_much = best.ladder.resistance_ohm < 0.75 * after.ladder.resistance_ohm
    return (
        (fastest_s < ROWS_PER_TIME_CONSTANT * record.resolution_s or loses_much)
        and bool(np.all(record.steps_s[record.edges] > 0.2 * record.resolution_s))
        and after.square_sum < 1.3 * best.square_sum
        and best.uncertainty.correlated
    )


def excess(fit: CircuitFit, better: CircuitFit) -> float:
    """How much more chi-square a fit leaves than a better one, allowing for correlated noise."""
    difference = fit.square_sum - better.square_sum
    if abs(difference) < better.problem.floor**2:
        return 0.0
    return difference / better.uncertainty.variance_along(fit.residuals - better.residuals)
