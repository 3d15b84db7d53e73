"""What a logger with a steady clock leaves open: when, between two samples, the current switched.

A switch that is misplaced moves all later samples along the axis of charge, up to the next step
that ends at a voltage. Those shifts are unknowns of the fit. They are small, so they act linearly,
and can be taken out of the misses by a projection.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stackdesign._base.arrays import Floats, Ints
from stackdesign.estimation.calibration.segments import Segment

MOST_SHIFTS = 150
"""More switches than this share their shifts with their neighbours."""


def slips_C(segments: Sequence[Segment]) -> Floats:
    """The deviation of the charge that is miscounted just before each segment."""
    return np.array(
        [0.0]
        + [
            abs(before.current.ends[-1] - after.current.starts[0]) * before.unseen_s / math.sqrt(3)
            for before, after in pairwise(segments)
        ]
    )


class Shifts:
    """`response` is how each weighted miss follows a coulomb, and `owners` names its segment.

    `chains` numbers, for each segment, the run of segments that share their count of charge.
    """

    def __init__(self, slips: Floats, chains: Ints, owners: Ints, response: Floats) -> None:
        slipping = np.flatnonzero(slips)
        groups = np.array_split(slipping, max(min(len(slipping), MOST_SHIFTS), 1))
        columns = [
            np.linalg.norm(slips[group])
            * response
            * ((owners >= group[0]) & (chains[owners] <= chains[group[-1]]))
            for group in groups
            if len(group)
        ]
        effects = np.nan_to_num(np.reshape(columns, (-1, len(response)))).T
        self._axes, sizes, _ = np.linalg.svd(effects, full_matrices=False)
        self._kept = 1 / np.sqrt(1 + sizes**2)

    def whitened(self, misses: Floats) -> Floats:
        """Misses whose square sum includes the price of the shifts that explain them best."""
        return misses - self._axes @ ((1 - self._kept) * (misses @ self._axes))

    def removed(self, misses: Floats) -> Floats:
        """What those shifts leave."""
        return misses - self._axes @ ((1 - self._kept**2) * (misses @ self._axes))
