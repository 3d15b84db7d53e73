"""Estimates of a value on an infinitely fine grid, from its values at several levels."""

from collections.abc import Sequence
from typing import NamedTuple

from scipy.optimize import brentq

LOWEST_ORDER, HIGHEST_ORDER = 1.0, 2.0


class Estimate(NamedTuple):
    """A value and an estimate of its grid error, which is None if there is only one grid."""

    value: float
    error: float | None


def richardson(levels: Sequence[float], values: Sequence[float]) -> Estimate:
    """Extrapolate f(n) = f + C / n^p from the two finest of the rising levels n.

    The order p is the observed one, or 1 if there are only two grids. The error is the larger of
    the extrapolation and the last change. It is an estimate, not a bound.
    """
    if len(values) == 1:
        return Estimate(values[0], None)
    order = observed_order(levels[-3:], values[-3:]) if len(values) > 2 else LOWEST_ORDER
    change = values[-1] - values[-2]
    rest = change / ((levels[-1] / levels[-2]) ** order - 1)
    return Estimate(values[-1] + rest, max(abs(rest), abs(change)))


def observed_order(levels: Sequence[float], values: Sequence[float]) -> float:
    """Return the order p that fits the values at three levels, held within 1 to 2."""
    first, second = values[1] - values[0], values[2] - values[1]
    if first * second <= 0:
        return LOWEST_ORDER

    def misfit(order: float) -> float:
        coarse, middle, fine = (level**-order for level in levels)
        return (coarse - middle) / (middle - fine) - first / second

    if misfit(LOWEST_ORDER) >= 0:
        return LOWEST_ORDER
    if misfit(HIGHEST_ORDER) <= 0:
        return HIGHEST_ORDER
    return float(brentq(misfit, LOWEST_ORDER, HIGHEST_ORDER))


def finest(levels: Sequence[float], values: Sequence[float]) -> Estimate:
    """Return the finest grid's value, with the range of the values on all grids as its error.

    This suits a staircase, whose error does not fall smoothly enough to be extrapolated.
    """
    return Estimate(values[-1], max(values) - min(values) if len(levels) > 1 else None)
