"""The least-squares problem: coordinates in, weighted misses out."""

import copy
import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import expit

from stackdesign._base import notices
from stackdesign._base.arrays import Floats
from stackdesign._base.errors import StackDesignError
from stackdesign.battery.integrator import TOLERANCE_V
from stackdesign.battery.model import Battery
from stackdesign.design import Design
from stackdesign.design.keys import key_info
from stackdesign.estimation.calibration.objective import BINS, Comparison, Errors
from stackdesign.estimation.calibration.parameters import Parameter

PRIOR_UNITS = 3.0
"""The deviation of a weak pull towards the design's values, which holds what the data leave."""
FIRST_ERRORS = Errors(0.002, 0.005)
COARSEST_V = 0.012
_STEP, _NUDGE = 3e-4, 1e-4
_MISCOUNT = 2e-4
"""The share of the capacity by which a log's charge is uncertain from one bin to the next."""
_SOC_UNITS = 10.0
# The starts of the keys that change neither the flows nor the shunt paths.
_CHEMISTRY = (
    *("cell.", "membrane.", "electrolyte.volume", "electrolyte.imbalance"),
    *("electrode.rate_", "electrode.mass_", "electrode.hydrogen_", "electrode.reaction_"),
)


class CalibrationProblem:
    """The coordinates are the parameters', then the logit of each log's first SOC.

    A rough run takes intervals as long as the model's error allows, and a stack as its mean cell.
    Slopes always come from rough runs, and in a `rough` problem the misses too.
    """

    def __init__(
        self,
        battery: Battery,
        parameters: Sequence[Parameter],
        comparisons: Sequence[Comparison],
        rough: bool,
    ) -> None:
        self.base, self.parameters, self.comparisons = battery, parameters, comparisons
        self.rough = rough
        self._same_plumbing = all(p.key.startswith(_CHEMISTRY) for p in parameters)
        socs = [_SOC_UNITS] * len(comparisons)
        self.low = np.array([p.coordinate(p.low) for p in parameters] + [-s for s in socs])
        self.high = np.array([p.coordinate(p.high) for p in parameters] + socs)
        self._offsets: dict[str, float] = {}
        self._miscounts = [np.zeros(log.rows) for log in comparisons]
        self._weigh([FIRST_ERRORS] * len(comparisons), self._miscounts)

    def _weigh(self, errors: Sequence[Errors], responses: Sequence[Floats]) -> None:
        """`responses` are how the misses follow a coulomb, which tells what bad timing can do."""
        self.errors = errors
        self.deviations = [
            np.hypot(log.deviations(expected), miscount)
            for log, expected, miscount in zip(
                self.comparisons, errors, self._miscounts, strict=True
            )
        ]
        self._shifts = [
            log.shifts(response / unit)
            for log, response, unit in zip(
                self.comparisons, responses, self.deviations, strict=True
            )
        ]
        shared = max(e.model_V**2 / (e.model_V**2 + e.noise_V**2) for e in errors)
        self.bins_alike = 1 + (BINS / 6 - 1) * shared
        """How many bins tell no more than one, because they share the model's error."""
        least = min(e.model_V for e in errors)
        self._rough_V = min(max(2.5 * least, TOLERANCE_V), COARSEST_V)
        self.pull = math.sqrt(self.bins_alike) / PRIOR_UNITS

    def reweighed(self, x: Floats) -> "CalibrationProblem":
        """The same problem, with the weights that the misses at `x` call for."""
        nudge = _NUDGE * self.base.capacity_C
        rough = self._misses(x, True)
        nudged = zip(self._misses(x, True, nudge_C=nudge), rough, strict=True)
        responses = [np.nan_to_num(moved - still) / nudge for moved, still in nudged]
        twin = copy.copy(self)
        twin._miscounts = [
            response * math.hypot(_MISCOUNT * self.base.capacity_C, 0.3 * log.slips_C.max())
            for log, response in zip(self.comparisons, responses, strict=True)
        ]
        misses = rough if self.rough else self._misses(x, False)
        twin._weigh(self.errors, responses)
        for _ in range(2):
            logs = zip(self.comparisons, misses, twin.deviations, twin._shifts, strict=True)
            errors = [
                log.errors(unit * shifts.removed(miss / unit), miscount)
                for (log, miss, unit, shifts), miscount in zip(logs, twin._miscounts, strict=True)
            ]
            twin._weigh(errors, responses)
        return twin

    def design(self, x: Floats) -> Design:
        pairs = zip(self.parameters, x.tolist(), strict=False)
        values = {p.key: p.value(at) for p, at in pairs}
        for key, offset in self._offsets.items():
            values[key] = values.get(key, self.base.design.value(key)) + offset
        return self.base.design.with_values({k: key_info(k).written(v) for k, v in values.items()})

    def battery(self, x: Floats) -> Battery:
        with notices.collect():
            return Battery(
                self.design(x), plumbing=self.base.plumbing if self._same_plumbing else None
            )

    def socs(self, x: Floats) -> list[float]:
        return list(map(float, expit(x[len(self.parameters) :])))

    def _misses(
        self, x: Floats, rough: bool, only: int | None = None, nudge_C: float = 0.0
    ) -> list[Floats]:
        """Of each log, or of `only` one. They are NaN where the battery cannot be run."""
        found = [np.full(len(deviations), np.nan) for deviations in self.deviations]
        try:
            battery = self.battery(x)
            if rough and self._same_plumbing:
                battery = battery.mean_cell
            for index, (log, soc) in enumerate(zip(self.comparisons, self.socs(x), strict=True)):
                if only in (None, index):
                    tolerance = self._rough_V if rough else TOLERANCE_V
                    found[index] = log.misses(log.script.run(battery, soc, tolerance, nudge_C))
        except (StackDesignError, ArithmeticError, ValueError):
            pass
        return found

    def _weighted(self, x: Floats, rough: bool, only: int | None = None) -> Floats:
        logs = zip(self._misses(x, rough, only), self.deviations, self._shifts, strict=True)
        return np.concatenate([shifts.whitened(misses / unit) for misses, unit, shifts in logs])

    def residuals(self, x: Floats) -> Floats:
        """The data's, then the pull on each coordinate."""
        return np.concatenate((self._weighted(x, self.rough), self.pull * x))

    def jacobian(self, x: Floats, both_ways: bool = False) -> Floats:
        """By differences.

        The intervals of a simulation adapt, so a miss may jump by a trifle. With `both_ways`,
        the smaller of two slopes that disagree is taken, lest that pass for information.
        """
        here = self._weighted(x, True)
        columns = []
        for index, unit in enumerate(np.eye(len(x))):
            log = index - len(self.parameters)
            inward = _STEP if x[index] + _STEP < self.high[index] else -_STEP
            slopes = [
                (self._weighted(x + step * unit, True, log if log >= 0 else None) - here) / step
                for step in ((inward, -inward) if both_ways else (inward,))
            ]
            columns.append(np.nan_to_num(_agreed(*slopes) if both_ways else slopes[0]))
        return np.vstack((np.array(columns).T, self.pull * np.eye(len(x))))

    def changes(self, x: Floats, offsets: Mapping[str, float]) -> list[Floats]:
        """How the residuals change if one key is off by its offset in one log, for each pair."""
        here, twin, found = self._weighted(x, True), copy.copy(self), []
        for key, offset in offsets.items():
            twin._offsets = {key: offset}
            for log in range(len(self.comparisons)):
                change = np.nan_to_num(twin._weighted(x, True, log) - here)
                found.append(np.append(change, np.zeros(len(x))))
        return found


def _agreed(first: Floats, second: Floats) -> Floats:
    smaller = np.where(abs(second) < abs(first), second, first)
    return np.where(abs(first - second) < 0.01 * abs(first), 0.5 * (first + second), smaller)
