"""What an OCV cell on the tanks reads."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from stackdesign._base.arrays import Floats
from stackdesign.electrochem import Concentrations, OpenCircuit, Values
from stackdesign.electrochem.half_cells import half_cell_voltages

SOC_RANGE = (-0.9, 1 - 1e-4)
"""An estimate is kept within this. Below zero a side is past fully discharged."""
LEAST_NOISE_V = 5e-4
"""Cleaner readings are not believed: the model itself is no better."""


@dataclass(frozen=True)
class Sensor:
    """Reads the negative and the positive side against a reference, or else only the cell."""

    open_circuit: OpenCircuit
    half_cells: bool = True
    noise_V: float = 1e-3
    reference_V: float | None = None
    """Against the standard hydrogen electrode. None is the V3.5+ electrolyte."""
    offsets_V: tuple[float, float] = (0.0, 0.0)
    """Added to the two potentials."""

    @property
    def mixing(self) -> Floats:
        """Takes the two sides' potentials to the readings."""
        return np.eye(2) if self.half_cells else np.array([[-1.0, 1.0]])

    def potentials(self, tank: Concentrations) -> tuple[Values, Values]:
        negative, positive = half_cell_voltages(self.open_circuit, tank, self.reference_V)
        return negative + self.offsets_V[0], positive + self.offsets_V[1]

    def slopes(self, tank: Concentrations) -> Floats:
        """The derivatives of the two potentials by the four numbers of a liquid.

        Each side's potential depends on that side alone, so two differences give all four.
        """
        a, b, c, d = tank
        step = 1e-8 * a
        negative, positive = self.potentials(tank)
        by_total = self.potentials(Concentrations(a + step, b, c + step, d))
        by_charge = self.potentials(Concentrations(a, b + step, c, d + step))
        rows = [
            [by_total[0] - negative, by_charge[0] - negative, 0.0, 0.0],
            [0.0, 0.0, by_total[1] - positive, by_charge[1] - positive],
        ]
        return np.array(rows) / step

    def by_sides(self, like: Concentrations, readings: Floats) -> Concentrations:
        """The liquid with the totals of `like` that gives these two potentials."""

        def charge(side: int) -> float:
            def excess(soc: float) -> float:
                read = self.potentials(_at(like, soc, soc))[side] - readings[side]
                return float(read if side else -read)

            return _soc_where(excess)

        return _at(like, charge(0), charge(1))

    def by_cell(self, like: Concentrations, cell_V: float) -> Concentrations:
        """The liquid with the totals and the imbalance of `like` that gives this cell's OCV."""
        gap = like.soc_positive - like.soc_negative

        def liquid(higher: float) -> Concentrations:
            return _at(like, higher - max(gap, 0), higher - max(-gap, 0))

        def excess(soc: float) -> float:
            negative, positive = self.potentials(liquid(soc))
            return positive - negative - cell_V

        return liquid(_soc_where(excess))

    def common_offset(self, like: Concentrations, readings: Floats) -> float:
        """By how much both half cells read high, if the imbalance is that of `like`."""
        tank = self.by_cell(like, readings[1] - readings[0])
        return float(np.mean(readings - self.potentials(tank)))


def _at(like: Concentrations, soc_negative: float, soc_positive: float) -> Concentrations:
    return Concentrations(like[0], like[0] * soc_negative, like[2], like[2] * soc_positive)


def _soc_where(excess: Callable[[float], float]) -> float:
    """The root of a function that rises with the SOC, or the nearer end of the range."""
    low, high = SOC_RANGE
    if excess(low) >= 0 or excess(high) <= 0:
        return low if excess(low) >= 0 else high
    return float(brentq(excess, low, high, xtol=1e-9))
