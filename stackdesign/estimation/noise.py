"""Estimates of the white noise on a measured signal, in the signal's own unit.

A difference of order n removes a smooth signal, and multiplies the variance of white noise by the
binomial coefficient C(2n, n). A median or quantile of it ignores the signal's few steps.
"""

import math

import numpy as np

from stackdesign._base.arrays import Floats

STD_PER_MEDIAN = 1.4826
"""The standard deviation of a normal distribution, over the median of its absolute values."""
_LEAST_SAMPLES = 8


def median_noise(values: Floats) -> float:
    """Return the standard deviation from the median third difference, or 0 for too few samples."""
    if len(values) < _LEAST_SAMPLES:
        return 0.0
    return float(STD_PER_MEDIAN * np.median(abs(np.diff(values, 3))) / math.sqrt(20))


def quantile_noise(values: Floats) -> float:
    """Return the standard deviation from the second or sixth differences, whichever gives less.

    The second suit a signal with many steps, and the sixth one that curves strongly.
    """
    return min(
        float(np.quantile(abs(np.diff(values, order)), 0.68)) / math.comb(2 * order, order) ** 0.5
        for order in (2, 6)
        if order < len(values)
    )


def reading_noise(readings: Floats, least: float) -> float:
    """Return `median_noise` of the noisiest column, allowing for a coarse converter.

    It is no less than `least`, and twice that if there are too few rows to tell.
    """
    if len(readings) < _LEAST_SAMPLES:
        return 2 * least
    steps = abs(np.diff(readings, axis=0))
    # A coarse converter repeats its value, which hides its error from the differences.
    resolution = steps[steps > 0].min() if 0 < np.mean(steps > 0) < 0.5 else 0.0
    return max(*map(median_noise, readings.T), 0.5 * resolution, least)
