"""Where to look next, when every trial is costly and the result has steps in it.

A whole number of grooves fits a plate, so efficiency jumps as their size changes, and a search
that follows slopes or shrinks a simplex stops at the first step. Here a radial basis function is
fitted through all trials, and scipy's differential evolution finds its best point at a least
distance from them. That distance cycles from far to near, and shrinks as the trials run out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import differential_evolution
from scipy.spatial.distance import cdist

from stackdesign._base.arrays import Floats

DISTANCES = (0.0, 0.5, 0.04, 0.18)
"""Over the widest gap between trials."""
NEAREST = 0.003
MOST_FITTED = 400
MISS = 20.0
"""The cost of missing a constraint, against the objective's range."""
AIM_INSIDE = 0.002


@dataclass(frozen=True)
class Dimension:
    """One side of the unit cube. It has `levels` equal parts, or none if it is continuous."""

    levels: int | None = None
    ordered: bool = True


@dataclass(frozen=True)
class Trials:
    """A row for each trial. NaN stands for what a failed trial could not tell."""

    points: Floats
    costs: Floats
    """A column for each objective. Less is better."""
    excesses: Floats
    """A column for each constraint: about relative, and above zero where it is missed."""


def snapped(points: Floats, dimensions: Sequence[Dimension]) -> Floats:
    """At the middle of their levels, and on a bound if they are all but on it."""
    points = np.where(points < NEAREST, 0.0, np.where(points > 1 - NEAREST, 1.0, points))
    for column, dimension in zip(points.T, dimensions, strict=True):
        if levels := dimension.levels:
            column[:] = (np.minimum(np.floor(column * levels), levels - 1) + 0.5) / levels
    return points


def undominated(costs: Floats) -> np.ndarray:
    """Which rows no other row beats in every column. Of equal rows, the first."""
    order = np.lexsort(costs.T[::-1])
    kept: list[int] = []
    for index in order:
        if not (costs[kept] <= costs[index]).all(axis=1).any():
            kept.append(index)
    return np.isin(np.arange(len(costs)), kept)


def propose(
    trials: Trials,
    dimensions: Sequence[Dimension],
    count: int,
    spent: float,
    rng: np.random.Generator,
) -> Floats:
    """The next `count` points, when the share `spent` of all trials has been made."""
    model = _Model(trials, dimensions)
    chosen = np.empty((0, len(dimensions)))
    for index in range(count):
        taken = model.placed(np.vstack([trials.points, chosen]))
        probes = snapped(rng.random((400, len(dimensions))), dimensions)
        gaps = cdist(model.placed(probes), taken).min(axis=1)
        least = max(DISTANCES[index % len(DISTANCES)] * (1 - spent) * gaps.max(), NEAREST)
        point = _best_point(model, taken, least, rng)
        if cdist(model.placed(point), taken).min() < NEAREST / 2:
            point = probes[[gaps.argmax()]]
        chosen = np.vstack([chosen, point])
        model.expect(point)
    return chosen


def _best_point(model: "_Model", taken: Floats, least: float, rng: np.random.Generator) -> Floats:
    def merit(columns: Floats) -> Floats:
        points = snapped(columns.T, model.dimensions)
        crowding = np.maximum(1 - cdist(model.placed(points), taken).min(axis=1) / least, 0)
        return model.cost(points) + 1e3 * (crowding + (crowding > 0))

    size = len(model.dimensions)
    near = model.leaders[rng.integers(len(model.leaders), size=20)]
    near = near + 2 * least * rng.standard_normal(near.shape)
    found = differential_evolution(
        merit,
        [(-0.02, 1.02)] * size,
        init=np.vstack([near, rng.random((10 + 2 * size, size))]),
        maxiter=12 + 3 * size,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )
    return snapped(found.x[None], model.dimensions)


class _Model:
    """The objectives and constraints between the trials."""

    def __init__(self, trials: Trials, dimensions: Sequence[Dimension]) -> None:
        self.dimensions = dimensions
        self._places = self.placed(trials.points)
        self._solved: Any = np.isfinite(trials.costs).all(axis=1)
        missed = np.nan_to_num(np.maximum(trials.excesses, 0), nan=1e3).sum(axis=1)
        missed += 1e3 * ~self._solved
        allowed = missed <= missed.min()
        costs = np.column_stack([_levelled(column) for column in trials.costs.T])
        self._cost_fits = [self._fitted(column) for column in costs.T]
        self._excess_fits = [self._fitted(column) for column in trials.excesses.T]
        leading = undominated(np.nan_to_num(costs[allowed]))
        self.leaders = trials.points[allowed][leading]
        self._front = np.nan_to_num(costs[allowed][leading])
        spread = np.ptp(self._front, axis=0)
        self._scale = np.maximum(spread, 0.2) if len(self._front) > 1 else np.ones(len(spread))

    def placed(self, points: Floats) -> Floats:
        """Coordinates for distances: a choice among words gets one for each word."""
        columns = []
        for column, dimension in zip(points.T, self.dimensions, strict=True):
            if dimension.ordered or not dimension.levels:
                columns.append(column[:, None])
            else:
                columns.append(np.eye(dimension.levels)[(column * dimension.levels).astype(int)])
        return np.hstack(columns)

    def _fitted(self, values: Floats) -> Callable[[Floats], Floats]:
        known = np.flatnonzero(np.isfinite(values))[-MOST_FITTED:]
        if len(known) < 2:
            return lambda places: np.zeros(len(places))
        fit: Callable[[Floats], Floats] = RBFInterpolator(
            self._places[known],
            values[known],
            kernel="multiquadric",
            epsilon=2.0,
            degree=0,
            smoothing=1e-7,
        )
        return fit

    def _costs(self, places: Floats) -> Floats:
        return np.column_stack([fit(places) for fit in self._cost_fits])

    def cost(self, points: Floats) -> Floats:
        """How far short of the best trials a point falls: below zero if it extends the front."""
        places = self.placed(points)
        behind = (self._costs(places)[:, None] - self._front) / self._scale
        cost = behind.min(axis=2).max(axis=1)
        for fit in self._excess_fits:
            cost += MISS * np.maximum(fit(places) + AIM_INSIDE, 0)
        return cost + MISS * ~self._solved[cdist(places, self._places).argmin(axis=1)]

    def expect(self, point: Floats) -> None:
        """Count on a point that is yet to be tried, so that the next fills another gap."""
        if self._front.shape[1] > 1:
            self._front = np.vstack([self._front, self._costs(self.placed(point))])


def _levelled(costs: Floats) -> Floats:
    """From 0 up, with the worst trials pulled in: they would make the fit ring near the best."""
    known = costs[np.isfinite(costs)]
    if not len(known) or not np.ptp(known):
        return costs * 0.0
    scale = np.percentile(known, 75) - known.min() or np.ptp(known)
    return np.arcsinh((costs - known.min()) / scale)
