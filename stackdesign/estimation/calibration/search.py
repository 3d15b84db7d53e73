"""The search: several starts on an excerpt of the logs, then the best one on all of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from stackdesign._base.arrays import Floats
from stackdesign._base.errors import SolveError
from stackdesign._base.progress import track
from stackdesign.battery.model import Battery
from stackdesign.estimation.calibration import guesses
from stackdesign.estimation.calibration.objective import Comparison, excerpt
from stackdesign.estimation.calibration.parameters import Parameter
from stackdesign.estimation.calibration.problem import CalibrationProblem
from stackdesign.estimation.calibration.protocol import CutOffs
from stackdesign.estimation.calibration.segments import SegmentedLog

SEARCH_TRIALS, FINAL_TRIALS = 16, 40
FINALISTS, FINALIST_TRIALS = 4, 4
SETTLED_CHI_SQUARE = 0.5
RIVAL_CHI_SQUARE = 10.0
"""Another optimum that is worse by less than this explains the logs as well."""
LEAST_CONTACT_SHARE = 0.05


@dataclass(frozen=True)
class Optimum:
    x: Floats
    chi_square: float
    settled: bool = False


@dataclass(frozen=True)
class CalibrationFit:
    problem: CalibrationProblem
    best: Optimum
    rivals: tuple[Floats, ...]
    """How far from the best each other start ended, if it did as well."""


class ParameterSearch:
    """Fits parameters to a battery's logs."""

    def __init__(self, battery: Battery, runs: Sequence[SegmentedLog], cut_offs: CutOffs) -> None:
        self._battery, self._runs = battery, runs
        self._excerpts = [Comparison(r, excerpt(r), battery.cells, cut_offs) for r in runs]
        self._wholes = [Comparison(r, r.segments, battery.cells, cut_offs) for r in runs]

    def fit(
        self, parameters: Sequence[Parameter], reserve: Parameter | None, starts: int
    ) -> CalibrationFit:
        """`reserve` joins if the contact resistance vanishes, as the rest is then too large."""
        rough = CalibrationProblem(self._battery, parameters, self._excerpts, rough=True)
        best = self._first_optimum(rough, starts)
        if reserve and _contact_share(rough.battery(best.x)) < LEAST_CONTACT_SHARE:
            rough = CalibrationProblem(
                self._battery, [*parameters, reserve], self._excerpts, rough=True
            )
            x = np.insert(best.x, len(parameters), -0.5)
            x[[p.key for p in parameters].index("cell.contact_resistance")] = 0.0
            best = descend(rough, guesses.inside(rough, x), SEARCH_TRIALS)
        rough = rough.reweighed(best.x)
        best = descend(rough, best.x, SEARCH_TRIALS)
        found = [best]
        for number in track(range(2, starts), "Other starts"):
            x = guesses.mirrored(rough, best.x)
            if number > 2 or np.allclose(x, best.x):
                x = guesses.scattered(rough, best.x, number)
            found.append(descend(rough, x, SEARCH_TRIALS))
        whole = CalibrationProblem(self._battery, rough.parameters, self._wholes, rough=False)
        judge, found = rough, _as_good(rough, found)
        if len(found) > 1 and sum(map(len, whole.deviations)) > sum(map(len, rough.deviations)):
            judge = whole.reweighed(found[0].x)  # the fade may tell what the excerpt cannot
            finalists = track(found[:FINALISTS], "Best starts")
            found = _as_good(judge, [descend(judge, one.x, FINALIST_TRIALS) for one in finalists])
        return CalibrationFit(*_polished(whole, found[0].x), _rivals(judge, *found))

    def _first_optimum(self, rough: CalibrationProblem, starts: int) -> Optimum:
        values = [{}, guesses.with_every_effect(self._battery, self._runs)][:starts]
        found = [
            descend(rough, guesses.point(rough, self._runs, start), SEARCH_TRIALS)
            for start in track(values, "First starts")
        ]
        best = min(found, key=lambda optimum: optimum.chi_square)
        if not np.isfinite(best.chi_square):
            raise SolveError(
                "the design cannot be run through the logs' currents at all. "
                "See what `simulate` says of it at those currents.",
                code="cannot-follow-log",
            )
        return best


def _as_good(problem: CalibrationProblem, found: Sequence[Optimum]) -> list[Optimum]:
    """The best optimum, and then those that explain the logs about as well."""
    ranked = sorted(found, key=lambda optimum: optimum.chi_square)
    allowance = ranked[0].chi_square + RIVAL_CHI_SQUARE * problem.bins_alike
    return [optimum for optimum in ranked if optimum.chi_square <= allowance]


def _rivals(problem: CalibrationProblem, best: Optimum, *others: Optimum) -> tuple[Floats, ...]:
    """Only what lies beyond the best one's own valley counts: its width is reckoned later."""
    if not others:
        return ()
    offsets = [other.x - best.x for other in others]
    jacobian = problem.jacobian(best.x)
    widths = np.sqrt(problem.bins_alike * np.diag(np.linalg.inv(jacobian.T @ jacobian)))
    return tuple(offset * (abs(offset) > widths) for offset in offsets)


def _contact_share(battery: Battery) -> float:
    ohmic = battery.chemistry.voltage.ohmic(1.0, battery.supply(0.0, battery.tank_at_duty))
    return float(battery.design.cell.contact_resistance / ohmic)


def _polished(problem: CalibrationProblem, x: Floats) -> tuple[CalibrationProblem, Optimum]:
    """Descend, and again if the misses then call for very different weights."""
    for _ in track(range(3), "Whole logs"):
        problem = problem.reweighed(x)
        best = descend(problem, x, FINAL_TRIALS)
        if not np.isfinite(best.chi_square):
            raise SolveError(
                "the fitted design cannot be run through the whole of the logs.",
                code="cannot-follow-log",
            )
        x = best.x
        if best.chi_square > 0.6 * sum(map(len, problem.deviations)):
            break
        pairs = zip(problem.errors, problem.reweighed(x).errors, strict=True)
        if all(now.model_V > 0.5 * before.model_V for before, now in pairs):
            break
    return problem, best


def descend(problem: CalibrationProblem, start: Floats, trials: int) -> Optimum:
    """Trust-region least squares from one start, in steps of at most a unit at first."""
    first = problem.residuals(start)
    if not np.isfinite(first).all():
        return Optimum(start, np.inf)
    found = least_squares(
        lambda step: problem.residuals(start + step) if step.any() else first,
        np.zeros(len(start)),
        lambda step: problem.jacobian(start + step),
        bounds=(np.minimum(problem.low - start, -1e-8), np.maximum(problem.high - start, 1e-8)),
        ftol=min(SETTLED_CHI_SQUARE * problem.bins_alike / len(first), 0.02),
        xtol=1e-4,
        max_nfev=trials,
    )
    return Optimum(start + found.x, 2 * float(found.cost), found.status > 0)
