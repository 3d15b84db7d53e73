"""The trials of one optimisation, and which of them are best."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign._base.progress import track
from stackdesign.design import Design
from stackdesign.operation.best_flow import KEPT_CAPACITY
from stackdesign.operation.performance import STARVING_MARGIN
from stackdesign.search import space, surrogate
from stackdesign.search.axes import Axis
from stackdesign.search.metrics import Constraint, Metric, metric_named
from stackdesign.search.parallel.workers import Workers
from stackdesign.search.rows import Trial, evaluate_variants
from stackdesign.search.sampling import latin_hypercube, values_at

LEAST_BATCH, MOST_ROUNDS = 4, 30
"""Trials are made in batches that depend on the budget alone, so any workers give one answer."""
_USABLE, _MARGIN = (metric_named(name, "") for name in ("usable_share", "starvation_margin"))


class Optimizer:
    def __init__(
        self,
        base: Design,
        axes: Sequence[Axis],
        objectives: Sequence[Metric],
        constraints: Sequence[Constraint],
    ) -> None:
        self.base, self.axes, self.objectives, self.given = base, axes, objectives, constraints
        self.dimensions = [surrogate.Dimension(a.levels, space.is_ordered(a, base)) for a in axes]
        self.trials: list[Trial] = []
        self._points = np.empty((0, len(axes)))

    def run(self, team: Workers, budget: int, seed: int) -> None:
        """Try every combination if the budget allows; else spread out, and then close in."""
        levels = [dimension.levels or budget + 1 for dimension in self.dimensions]
        if math.prod(levels) <= budget:
            self._try(team, np.array(list(product(*((np.arange(n) + 0.5) / n for n in levels)))))
            return
        rng, size = np.random.default_rng(seed), len(self.axes)
        first = min(max(2 * size + 2, budget // 4), budget)
        batch = max(LEAST_BATCH, budget // MOST_ROUNDS)
        for planned in track([0, *range(first, budget, batch)], "Rounds"):
            if planned:
                count, spent = min(batch, budget - planned), planned / budget
                points = surrogate.propose(self._known(), self.dimensions, count, spent, rng)
            else:
                own = [space.share_of(axis, self.base) for axis in self.axes]
                points = np.vstack([own, latin_hypercube(size, first - 1, seed)])
            self._try(team, surrogate.snapped(points, self.dimensions))

    def _try(self, team: Workers, points: Floats) -> None:
        seen = [trial.changes for trial in self.trials]
        for point in points:
            if (values := values_at(self.axes, point)) not in seen:
                seen.append(values)
                self._points = np.vstack([self._points, point])
        self.trials += evaluate_variants(team, self.base, seen[len(self.trials) :])

    def constraints(self) -> list[Constraint]:
        """Those given, and two guards unless those replace them: no short cycle, no starving.

        A guard asks for nearly the best that any trial reached, so it can always be met.
        """
        guards = []
        for metric, enough in ((_USABLE, KEPT_CAPACITY), (_MARGIN, STARVING_MARGIN)):
            if all(constraint.subject != metric for constraint in self.given):
                most = max(self._value_of(metric, trial) or 0.0 for trial in self.trials)
                limit = math.floor(1e3 * min(enough, KEPT_CAPACITY * most)) / 1e3
                guards.append(Constraint(f"{metric.name} >= {limit:g}", metric, limit, False))
        return [*self.given, *guards]

    def value(self, constraint: Constraint, trial: Trial) -> float | None:
        if constraint.subject == _USABLE:
            return self._value_of(_USABLE, trial)
        return None if trial.row.failed else constraint.value(trial.row, trial.design)

    def _value_of(self, metric: Metric, trial: Trial) -> float | None:
        """The usable share is of the first design's SOC window, which a trial may have narrowed."""
        value = metric.of(trial.row)
        if value is None or metric != _USABLE:
            return value
        return min(value * _window(trial.design) / _window(self.base), 1.0)

    def costs(self, trials: Sequence[Trial]) -> Floats:
        """NaN for a trial that is not ranked."""
        ranked = np.array([[trial.row.system_efficiency is not None] for trial in trials])
        values = np.array([[f.of(trial.row) for f in self.objectives] for trial in trials], float)
        return np.where(ranked, values * [-metric.sense for metric in self.objectives], np.nan)

    def excesses(self, trials: Sequence[Trial]) -> Floats:
        """By how much each constraint is missed, on a scale that is logarithmic far from it."""
        columns = []
        for constraint in self.constraints():
            values = np.array([self.value(constraint, trial) for trial in trials], float)
            scale = 0.3 * abs(constraint.limit) or np.abs(np.nan_to_num(values)).max() or 1.0
            excess = np.arcsinh(values / scale) - np.arcsinh(constraint.limit / scale)
            columns.append((excess if constraint.is_most else -excess) - 1e-9)
        return np.column_stack(columns)

    def _known(self) -> surrogate.Trials:
        return surrogate.Trials(self._points, self.costs(self.trials), self.excesses(self.trials))

    def ranked(self, allowance: Floats | float = 0.0) -> list[tuple[Trial, bool]]:
        """Each trial that has a result, and whether it is feasible: the best, then the nearest.

        `allowance` is added to the excesses: what a finer mesh is expected to change.
        """
        costs = self.costs(self.trials)
        missed = np.maximum(self.excesses(self.trials) + allowance, 0)
        distance = np.nan_to_num(missed, nan=1e3).sum(axis=1)
        order = np.lexsort([*costs.T[::-1], distance])
        return [(self.trials[i], not distance[i]) for i in order if np.isfinite(costs[i]).all()]

    def front(self) -> list[Trial]:
        """The feasible trials that no other beats in every objective, best in the first first."""
        feasible = [trial for trial, met in self.ranked() if met]
        if not feasible:
            return []
        kept = surrogate.undominated(self.costs(feasible))
        return [trial for trial, keep in zip(feasible, kept, strict=True) if keep]


def _window(design: Design) -> float:
    return design.operation.soc_max - design.operation.soc_min
