"""One of our numbers beside an independent one."""

from dataclasses import dataclass, field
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
    """`error` and `tolerance` are fractions of the reference if `relative`, else in `unit`.

    `disagreement` gives the cause of a known miss. It is shown as a miss, but fails no run.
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
    error: float = field(init=False)
    passed: bool = field(init=False)

    def __post_init__(self) -> None:
        error = float(self.ours - self.reference) / (abs(self.reference) if self.relative else 1)
        object.__setattr__(self, "error", error)
        object.__setattr__(self, "passed", bool(abs(error) <= self.tolerance))

    @property
    def failed(self) -> bool:
        return not self.passed and not self.disagreement
