"""What the two electrolytes hold.

Vanadium ions two oxidation states apart react at once, so a liquid holds two neighbouring ions,
and two numbers say which and how much: its total vanadium, and its charge. The charge is the
concentration of V(II) on the negative side and of V(V) on the positive side. Below zero it
counts how far the liquid is past fully discharged: V(IV) on the negative side, V(III) on the
positive. Mixing, current and crossover are all linear in these numbers, and the concentrations
that follow from them cannot be negative.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from stackdesign.design import Design

Values: TypeAlias = Any
"""A float, or an array over cells or times. One formula serves both; floats are much faster."""


def maths(values: Values) -> Any:
    """The module whose exp, log, sqrt and asinh suit these values."""
    return math if isinstance(values, float) else np


def smallest(values: Values) -> float:
    return values if isinstance(values, float) else float(values.min())


def larger(first: Values, second: Values) -> Values:
    if isinstance(first, float) and isinstance(second, float):
        return first if first > second else second
    return np.maximum(first, second)


def smaller(first: Values, second: Values) -> Values:
    if isinstance(first, float) and isinstance(second, float):
        return first if first < second else second
    return np.minimum(first, second)


def positive_part(values: Values) -> Values:
    return 0.5 * (values + abs(values))


class Concentrations(NamedTuple):
    """Both electrolytes at one place, in mol/m3."""

    total_negative: Values
    charge_negative: Values
    total_positive: Values
    charge_positive: Values

    @property
    def soc_negative(self) -> Values:
        return self.charge_negative / self.total_negative

    @property
    def soc_positive(self) -> Values:
        return self.charge_positive / self.total_positive

    def reactants(self, discharging: bool) -> tuple[Values, Values]:
        """What each side has left to convert, negative side first."""
        if discharging:
            return self.charge_negative, self.charge_positive
        return (
            self.total_negative - self.charge_negative,
            self.total_positive - self.charge_positive,
        )

    def ions_negative(self) -> tuple[Values, Values, Values, Values]:
        """V(II), V(III), V(IV) and V(V) on the negative side."""
        return _ions(self.total_negative, self.charge_negative)

    def ions_positive(self) -> tuple[Values, Values, Values, Values]:
        """V(II), V(III), V(IV) and V(V) on the positive side."""
        return _ions(self.total_positive, self.charge_positive)[::-1]


def _ions(total: Values, charge: Values) -> tuple[Values, Values, Values, Values]:
    """The four ions, from the charged one of this side to that of the other side."""
    if isinstance(charge, float) and 0 <= charge <= total:  # the usual case, and the quickest
        return charge, total - charge, 0.0, 0.0
    size = abs(charge)
    charged = 0.5 * (size + charge)
    spare = total - size
    discharged = 0.5 * (spare + abs(spare))
    past = -charge - total
    opposite = 0.5 * (past + abs(past))
    return charged, discharged, size - charged - 2 * opposite, opposite


def liquid_at(design: Design, soc: Values) -> Concentrations:
    """The design's electrolytes with their lower side at `soc`.

    Their charged ions differ by the imbalance times the nominal vanadium. Near full charge the
    higher side is held at 1, and the lower one gives way.
    """
    given = design.electrolyte
    crossed = given.vanadium_imbalance * given.vanadium
    negative = given.vanadium - crossed
    positive = given.vanadium + crossed * given.volume / (given.volume_positive or given.volume)
    surplus = given.imbalance * given.vanadium
    charge = soc * negative + positive_part(soc * (positive - negative) - surplus)
    charge = charge - positive_part(charge - min(negative, positive - surplus))
    return Concentrations(negative, charge, positive, charge + surplus)
