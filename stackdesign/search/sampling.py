"""The combinations of values to run: a whole grid, or a Latin hypercube."""

import math
from collections.abc import Sequence
from typing import Any

from stackdesign._base.arrays import Floats
from stackdesign.search.axes import Axis


class SamplingPlan:
    """plan[n] is the nth combination, by key. In a grid the last key changes fastest."""

    def __init__(self, axes: Sequence[Axis], samples: int | None = None, seed: int = 0) -> None:
        self.axes = axes
        self._shares = None if samples is None else latin_hypercube(len(axes), samples, seed)

    @property
    def size(self) -> int:
        if self._shares is None:
            return math.prod(axis.count for axis in self.axes)
        return len(self._shares)

    def __getitem__(self, number: int) -> dict[str, Any]:
        if self._shares is not None:
            return values_at(self.axes, self._shares[number])
        values = []
        for axis in reversed(self.axes):
            number, index = divmod(number, axis.count)
            values.append((axis.key, axis.nth(index)))
        return dict(reversed(values))


def values_at(axes: Sequence[Axis], point: Floats) -> dict[str, Any]:
    """The values, by key, at a point of the unit cube."""
    return {axis.key: axis.at(share) for axis, share in zip(axes, point.tolist(), strict=True)}


def latin_hypercube(dimensions: int, samples: int, seed: int) -> Floats:
    """Points of the unit cube, one in each of `samples` equal slices along every axis."""
    from scipy.stats import qmc

    return qmc.LatinHypercube(dimensions, rng=seed).random(samples)
