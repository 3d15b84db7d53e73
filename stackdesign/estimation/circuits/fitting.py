"""Least squares for R + L + RC pairs by variable projection, with no first guess.

Only the time constants are searched. For each trial, the resistances follow from a linear fit
that keeps them from going negative.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.optimize import leastsq, nnls

from stackdesign._base.arrays import Floats
from stackdesign.circuit import Foster
from stackdesign.estimation.circuits.experiments import Experiment
from stackdesign.estimation.uncertainty import Uncertainty

SERIES = 3
"""The parameters are R, L and S, then each pair's resistance, then each pair's ln tau."""
_RIDGE = 1e-13
_GRID_RATIO = 2.0
_MOST_COMBINATIONS = 3000


@dataclass(frozen=True, eq=False)
class CircuitFit:
    """A circuit, and its weighted residuals: model less measurement."""

    problem: "CircuitProblem"
    ladder: Foster
    residuals: Floats
    linear: Floats
    """The residuals' derivatives by R, L, S, the pairs' resistances and their first voltages."""
    by_log_tau: Floats

    @property
    def order(self) -> int:
        return len(self.ladder.time_constants_s)

    @property
    def square_sum(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def variance(self) -> float:
        """Of one weighted residual, if they are independent."""
        freedom = max(self.problem.rows - self.size, 1)
        return max(self.square_sum / freedom, self.problem.floor**2)

    @property
    def size(self) -> int:
        """How many numbers were fitted."""
        free = sum(experiment.free.shape[1] for experiment in self.problem.experiments)
        return int(self.linear.any(axis=0).sum()) + self.order + free

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """Of the parameters, which are followed by nuisance parameters."""
        problem, count = self.problem, SERIES + self.order
        columns = [self.linear[:, :count], self.by_log_tau, self.linear[:, count:]]
        for rows, experiment in zip(problem.blocks, problem.experiments, strict=True):
            columns.append(np.zeros((len(self.residuals), experiment.free.shape[1])))
            columns[-1][rows] = experiment.free
        jacobian = np.hstack(columns)
        lengths = [len(experiment.target) for experiment in problem.experiments]
        return Uncertainty(jacobian[:, self.shown], self.residuals, lengths, problem.floor)

    @cached_property
    def shown(self) -> list[int]:
        """The parameters that are in `uncertainty`: all but series elements with no column."""
        free = sum(experiment.free.shape[1] for experiment in self.problem.experiments)
        count = self.linear.shape[1] + self.order + free
        return [k for k in range(count) if k >= SERIES or self.linear[:, k].any()]


@dataclass(frozen=True, eq=False)
class CircuitProblem:
    """Experiments that share one circuit. Each one's rows are divided by its `scales` entry."""

    experiments: tuple[Experiment, ...]
    has_series: tuple[bool, bool, bool]
    """Whether the circuit has a resistor, an inductor and a capacitor in series."""
    scales: tuple[float, ...] = (1.0,)
    _best: dict[int, CircuitFit] = field(default_factory=dict, init=False)

    @cached_property
    def blocks(self) -> list[slice]:
        edges = np.cumsum([0, *(len(experiment.target) for experiment in self.experiments)])
        return list(itertools.starmap(slice, itertools.pairwise(edges.tolist())))

    @cached_property
    def rows(self) -> int:
        return sum(experiment.rows for experiment in self.experiments)

    @cached_property
    def floor(self) -> float:
        return min(e.floor / scale for e, scale in zip(self.experiments, self.scales, strict=True))

    @cached_property
    def reach_s(self) -> tuple[float, float]:
        shortest, longest = zip(*(e.reach_s for e in self.experiments), strict=True)
        return min(shortest), max(longest)

    def best(self, order: int) -> CircuitFit:
        """The best circuit with this many pairs: from a scan, and from one pair fewer."""
        if order not in self._best:
            if order == 0:
                fits = [self.solve(())]
            else:
                fits = [self.refine(self.scan(order))]
                if order > 1:
                    fits.append(self.refine(self._one_more(self.best(order - 1))))
            self._best[order] = min(fits, key=lambda fit: fit.square_sum)
        return self._best[order]

    def solve(self, taus: Sequence[float], amounts: Sequence[float] | None = None) -> CircuitFit:
        """The fit at these time constants. `amounts` fixes R, L, S and the pairs' resistances."""
        order, count = len(taus), SERIES + len(taus)
        columns, slopes = self._columns(taus)
        linear = np.hstack([self._series, columns])
        if amounts is None:
            values = _bounded_fit(linear, self._target, count)
        else:
            rest = self._target - linear[:, :count] @ amounts
            values = np.append(amounts, _bounded_fit(linear[:, count:], rest, 0))
        by_log_tau = (slopes * values[SERIES:]).reshape(len(linear), -1, order or 1).sum(axis=1)
        resistance, inductance, elastance, *resistances = values[:count].tolist()
        ladder = Foster(
            resistance, inductance, elastance, tuple(resistances), tuple(map(float, taus))
        )
        return CircuitFit(
            self, ladder, linear @ values - self._target, linear, by_log_tau[:, :order]
        )

    def refine(self, taus: Sequence[float]) -> CircuitFit:
        """The nearest least-squares optimum, with its pairs by rising time constant."""
        if not len(taus):
            return self.solve(())
        low, high = np.log(self.reach_s)
        middle, half = (high + low) / 2, (high - low) / 2
        last: dict[bytes, CircuitFit] = {}

        def fit_at(angles: Floats) -> CircuitFit:  # a sine keeps ln tau within its bounds
            if angles.tobytes() not in last:
                last.clear()
                last[angles.tobytes()] = self.solve(np.exp(middle + half * np.sin(angles)).tolist())
            return last[angles.tobytes()]

        def jacobian(angles: Floats) -> Floats:
            fit = fit_at(angles)
            return _unexplained(fit.by_log_tau, _active(fit)) * half * np.cos(angles)

        # MINPACK bounds its first step by `factor` times the start, so that is kept away from 0.
        start = 2 * np.pi + np.arcsin(np.clip((np.log(taus) - middle) / half, -0.995, 0.995))
        angles = leastsq(
            lambda angles: fit_at(angles).residuals,
            start,
            Dfun=jacobian,
            ftol=min(1e-6, 1e-3 / self.rows),
            xtol=1e-8,
            maxfev=60,
            factor=0.1 / half + 0.01,
            diag=np.ones(len(start)),
            full_output=True,
        )[0]
        return fit_at(angles[np.argsort(np.sin(angles))])

    def scan(self, order: int) -> list[float]:
        """The best time constants on a coarse grid, of all combinations that lie well apart."""
        if order == 0:
            return []
        grid, columns = self._grid
        matrix = _unexplained(np.column_stack([columns, self._target]), self._series)
        matrix /= np.linalg.norm(matrix, axis=0) + 1e-300
        gram = matrix.T @ matrix
        every = 1
        while math.comb(len(grid[::every]) - order + 1, order) > _MOST_COMBINATIONS:
            every += 1
        slots = range(max(len(grid[::every]) - order + 1, order))
        chosen = np.array(list(itertools.combinations(slots, order))) + np.arange(order)
        chosen = np.minimum(chosen * every, len(grid) - 1)
        pulls = gram[chosen, -1]
        grams = gram[chosen[:, :, None], chosen[:, None, :]] + 1e-10 * np.eye(order)
        amounts = np.linalg.solve(grams, pulls[..., None])[..., 0]
        explained = (amounts * pulls).sum(axis=1) - 2 * (amounts < 0).sum(axis=1)
        return grid[chosen[explained.argmax()]].tolist()

    def _one_more(self, fit: CircuitFit) -> list[float]:
        """A fit's time constants, and the one of the grid that would help it most."""
        grid, columns = self._grid
        new = _unexplained(columns, np.hstack([_active(fit), fit.by_log_tau]))
        sizes = np.linalg.norm(new, axis=0) + 1e-5 * np.linalg.norm(columns, axis=0) + 1e-300
        return [*fit.ladder.time_constants_s, grid[np.argmax(-fit.residuals @ new / sizes)]]

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        shortest, longest = self.reach_s
        count = max(12, min(48, round(math.log(longest / shortest, _GRID_RATIO))))
        grid = np.geomspace(1.5 * shortest, longest / 1.5, count)
        blocks = [np.column_stack([e.pair(tau)[0] for tau in grid]) for e in self.experiments]
        return grid, self._stacked(blocks)

    @cached_property
    def _target(self) -> Floats:
        return self._stacked([experiment.target for experiment in self.experiments])

    @cached_property
    def _series(self) -> Floats:
        return self._stacked([e.series * self.has_series for e in self.experiments])

    def _columns(self, taus: Sequence[float]) -> tuple[Floats, Floats]:
        """Columns of the pairs, then of each experiment's first voltages; and their slopes."""
        if not len(taus):
            return np.empty((len(self._target), 0)), np.empty((len(self._target), 0))
        groups = [[np.array([e.pair(tau) for tau in taus]) for e in self.experiments]]
        for owner in self.experiments:
            if (first := owner.relaxation(taus[0])) is not None:
                own = np.array([first, *(owner.relaxation(tau) for tau in taus[1:])])
                blocks = zip(self.experiments, groups[0], strict=True)
                groups.append([own if e is owner else np.zeros_like(b) for e, b in blocks])
        both = np.hstack([self._stacked([b.reshape(-1, b.shape[2]).T for b in g]) for g in groups])
        return both[:, ::2], both[:, 1::2]

    def _stacked(self, blocks: Sequence[Floats]) -> Floats:
        """One block of rows for each experiment, scaled, less what its free terms can take up."""
        parts = zip(blocks, self.experiments, self.scales, strict=True)
        return np.concatenate([(b - e.free @ (e.free.T @ b)) / scale for b, e, scale in parts])


def amounts_of(ladder: Foster) -> list[float]:
    series = [ladder.resistance_ohm, ladder.inductance_H, ladder.elastance_per_F]
    return [*series, *ladder.resistances_ohm]


def _active(fit: CircuitFit) -> Floats:
    """The linear columns that are not held at zero."""
    held = np.flatnonzero(np.array(amounts_of(fit.ladder)) == 0)
    return np.delete(fit.linear, held, axis=1)


def _normal_equations(columns: Floats) -> tuple[Floats, Floats]:
    """The Gram matrix of the columns scaled to length 1, and their lengths."""
    gram = columns.T @ columns
    norms = np.sqrt(gram.diagonal())
    norms[norms == 0] = 1.0
    return gram / norms / norms[:, None] + _RIDGE * np.eye(len(norms)), norms


def _unexplained(targets: Floats, columns: Floats) -> Floats:
    gram, norms = _normal_equations(columns)
    amounts = np.linalg.solve(gram, columns.T @ targets / norms[:, None])
    return targets - columns @ (amounts / norms[:, None])


def _bounded_fit(columns: Floats, target: Floats, bounded: int) -> Floats:
    """Linear least squares in which the first `bounded` amounts cannot be negative."""
    gram, norms = _normal_equations(columns)
    pull = columns.T @ target / norms
    amounts = np.linalg.solve(gram, pull)
    if (amounts[:bounded] < 0).any():
        coupling = np.linalg.solve(
            gram[bounded:, bounded:], np.column_stack([gram[bounded:, :bounded], pull[bounded:]])
        )
        reduced = np.column_stack([gram[:bounded, :bounded], pull[:bounded]])
        reduced -= gram[:bounded, bounded:] @ coupling
        squares, axes = np.linalg.eigh(reduced[:, :-1])
        roots = np.sqrt(np.maximum(squares, _RIDGE))
        kept = nnls(roots[:, None] * axes.T, axes.T @ reduced[:, -1] / roots, maxiter=1000)[0]
        kept[~gram[:bounded].diagonal().round().astype(bool)] = 0
        amounts = np.append(kept, coupling[:, -1] - coupling[:, :-1] @ kept)
    return amounts / norms
