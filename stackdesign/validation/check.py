"""One of our numbers beside an independent one."""

import math
from dataclasses import dataclass, field, replace
from enum import StrEnum


class Kind(StrEnum):
    """What the reference is. A tuned one set one of our constants, and so validates nothing."""

    EXACT = "exact"
    SOLVER = "another solver"
    PUBLISHED = "published model"
    MEASURED = "measured"
    TUNED = "tuned"


@dataclass(frozen=True)
class Check:
    """One comparison. Its `error` is ours less the reference.

    `error`, `tolerance` and `bounds` are fractions of the reference if `relative`, else in `unit`.
    A known miss has its cause in `disagreement`, and the least and the most that its error may be
    in `bounds`. It fails no run while it stays there. An error that is not finite always fails.
    """

    quantity: str
    source: str
    kind: Kind
    reference: float
    ours: float
    unit: str
    tolerance: float
    relative: bool = True
    disagreement: str = ""
    bounds: tuple[float, float] | None = None
    error: float = field(init=False)
    passed: bool = field(init=False)
    failed: bool = field(init=False)

    def __post_init__(self) -> None:
        if bool(self.disagreement) != (self.bounds is not None):
            raise ValueError(f"{self.quantity}: a disagreement needs both its cause and its bounds")
        if not all(map(math.isfinite, (self.tolerance, *(self.bounds or ())))):
            raise ValueError(f"{self.quantity}: its tolerance and bounds must be finite")
        error = float(self.ours - self.reference) / (abs(self.reference) if self.relative else 1)
        passed = bool(abs(error) <= self.tolerance)
        as_known = self.bounds is not None and self.bounds[0] <= error <= self.bounds[1]
        object.__setattr__(self, "error", error)
        object.__setattr__(self, "passed", passed)
        object.__setattr__(self, "failed", not (passed or as_known))

    def disagreeing(self, cause: str, least: float, most: float) -> "Check":
        """Return this check as a known miss, whose error lies from `least` to `most`."""
        return replace(self, disagreement=cause, bounds=(least, most))


@dataclass(frozen=True)
class Skipped:
    """References that could not be checked, and why. A module yields this in their place."""

    quantity: str
    source: str
    reason: str
