"""The exact response of first-order terms to a sampled current, at uneven steps."""

from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stackdesign._base.arrays import Floats
from stackdesign._base.errors import InputError, suggest


class Hold(StrEnum):
    """What the current does between two rows."""

    AFTER = "after"
    """A row's current starts at its time, and holds until the next row."""
    BEFORE = "before"
    """A row's current has held since the row before."""
    LINEAR = "linear"
    """It varies linearly from row to row."""

    @property
    def share(self) -> float:
        """How much of the change between two rows is in the mean current between them."""
        return 0.5 if self is Hold.LINEAR else float(self is Hold.BEFORE)

    @classmethod
    def named(cls, name: str) -> "Hold":
        try:
            return cls(str(name).strip().lower())
        except ValueError:
            known = [hold.value for hold in cls]
            raise InputError(
                f"timing: there is no {name!r}. {suggest(str(name), known)}",
                code="unknown-choice",
                key="timing",
            ) from None


def recur(decay: NDArray[Any], drive: NDArray[Any], start: Any = 0.0) -> NDArray[Any]:
    """x[0] = start and x[k + 1] = decay[k] x[k] + drive[k], as one bidiagonal solve."""
    from scipy.linalg.blas import dtbsv, ztbsv

    kind = np.result_type(decay, drive, float)
    band = np.zeros((len(decay) + 1, 2), kind)
    np.negative(decay, out=band[:-1, 1])
    states = np.empty(len(band), kind)
    states[0], states[1:] = start, drive
    solve = ztbsv if kind.kind == "c" else dtbsv
    return solve(1, band.T, states, lower=1, diag=1, overwrite_x=1)


def step_weights(ratio: NDArray[Any], hold: Hold) -> tuple[NDArray[Any], NDArray[Any]]:
    """How far a lag moves, in a step of `ratio` time constants, towards the old current, and
    what share of the step's change of current it takes up."""
    rise = -np.expm1(-ratio)
    if hold is Hold.LINEAR:
        return rise, 1 - np.divide(rise, ratio, out=np.ones_like(rise), where=ratio != 0)
    return rise, rise if hold is Hold.BEFORE else np.zeros_like(rise)


def lagged(
    steps_s: Floats, current_A: Floats, time_constant_s: complex, hold: Hold, start_A: float = 0.0
) -> NDArray[Any]:
    """x at each row, where tau dx/dt = I - x: the current in the resistor of an RC pair."""
    rise, share = step_weights(steps_s / time_constant_s, hold)
    return recur(1 - rise, rise * current_A[:-1] + share * np.diff(current_A), start_A)


def charge(steps_s: Floats, current_A: Floats, hold: Hold) -> Floats:
    """The charge that has passed at each row, in C."""
    passed = steps_s * (current_A[:-1] + hold.share * np.diff(current_A))
    return np.concatenate([[0.0], np.cumsum(passed)])


def slope(steps_s: Floats, current_A: Floats) -> Floats:
    """dI/dt over the step that ends at each row, in A/s. Zero where no time passes."""
    slopes = np.zeros(len(current_A))
    np.divide(np.diff(current_A), steps_s, out=slopes[1:], where=steps_s > 0)
    return slopes
