"""A cell's voltage under load, by each of the loss models."""

import cmath
import math
from typing import Any, Protocol

from stackdesign.battery.state import Supply
from stackdesign.circuit import Foster
from stackdesign.design import Design
from stackdesign.electrochem import Concentrations, OpenCircuit, PhysicalLosses, Values


class CellVoltage(Protocol):
    """The part of a loss model that follows the current at once."""

    def __call__(
        self, cells: Concentrations, current: Values, supply: Supply
    ) -> tuple[Values, Values, Values]:
        """The voltage, and the two electrodes' levels, which drive gassing."""

    def ohmic(self, current: Values, supply: Supply) -> Values:
        """The resistance in ohms."""

    def overpotentials(
        self, cells: Concentrations, current: Values, supply: Supply
    ) -> tuple[tuple[Values, Values], Values]:
        """Each electrode's activation loss, and the mass-transfer loss of both, in V."""


class PhysicalVoltage:
    """Ohmic parts, Butler-Volmer kinetics and mass transfer."""

    def __init__(self, design: Design, open_circuit: OpenCircuit) -> None:
        self._open_circuit = open_circuit
        self._losses = PhysicalLosses(design, open_circuit)

    def _electrodes(
        self, cells: Concentrations, current: Values, supply: Supply
    ) -> tuple[Values, ...]:
        total_negative, charge_negative, total_positive, charge_positive = cells
        negative = supply.negative.film.surface_charge(total_negative, charge_negative, current)
        positive = supply.positive.film.surface_charge(total_positive, charge_positive, current)
        electrode = self._losses.electrode
        return electrode(0, total_negative, negative, current) + electrode(
            1, total_positive, positive, current
        )

    def __call__(
        self, cells: Concentrations, current: Values, supply: Supply
    ) -> tuple[Values, Values, Values]:
        nernst_negative, slow_negative, nernst_positive, slow_positive = self._electrodes(
            cells, current, supply
        )
        negative, positive = nernst_negative - slow_negative, nernst_positive - slow_positive
        offset_negative, offset_positive = self._open_circuit.offsets(cells)
        reversible = negative + positive + offset_negative + offset_positive
        return reversible - self.ohmic(current, supply) * current, negative, positive

    def ohmic(self, current: Values, supply: Supply) -> Values:
        return self._losses.ohmic(supply.negative.conductivity, supply.positive.conductivity)

    def overpotentials(
        self, cells: Concentrations, current: Values, supply: Supply
    ) -> tuple[tuple[Values, Values], Values]:
        nernst_negative, slow_negative, nernst_positive, slow_positive = self._electrodes(
            cells, current, supply
        )
        surface = nernst_negative + nernst_positive + sum(self._open_circuit.offsets(cells))
        return (slow_negative, slow_positive), self._open_circuit.voltage(cells) - surface


class ResistiveVoltage:
    """The open-circuit voltage behind a resistance for each direction (Blanc 2009, eq. 3.20)."""

    def __init__(self, open_circuit: OpenCircuit, charge_ohm: float, discharge_ohm: float) -> None:
        self._open_circuit = open_circuit
        self._charge_ohm = charge_ohm
        self._extra_ohm = discharge_ohm - charge_ohm

    def __call__(
        self, cells: Concentrations, current: Values, supply: Supply
    ) -> tuple[Values, Values, Values]:
        nernst = self._open_circuit
        negative = nernst.thermal_V * nernst.couple(cells[0], cells[1])[0]
        positive = nernst.thermal_V * nernst.couple(cells[2], cells[3])[0]
        offset_negative, offset_positive = nernst.offsets(cells)
        reversible = negative + positive + offset_negative + offset_positive
        return reversible - self.ohmic(current, supply) * current, negative, positive

    def ohmic(self, current: Values, supply: Supply) -> Values:
        return self._charge_ohm + self._extra_ohm * (current > 0)

    def overpotentials(
        self, cells: Concentrations, current: Values, supply: Supply
    ) -> tuple[tuple[Values, Values], Values]:
        return (0 * current, 0 * current), 0 * current


class Relaxation:
    """The capacitors and inductors of a cell's circuit, advanced exactly for a linear current."""

    def __init__(self, form: Foster) -> None:
        self.inductance_H = form.inductance_H
        self._terms = list(zip(form.resistances_ohm, form.time_constants_s, strict=True))
        self._elastance = form.elastance_per_F
        self.at_rest: tuple[Any, ...] = (0.0,) * (len(self._terms) + bool(self._elastance))

    def over(
        self, branches: tuple[Any, ...], current: Values, span: float
    ) -> list[tuple[Values, Any]]:
        """Each term's voltage after `span`, as a part that is fixed and a part for each ampere.

        `current` flows at the start. A series capacitor has no steady state, and counts as empty.
        """
        parts = []
        for (resistance, time_constant), voltage in zip(self._terms, branches, strict=False):
            kept, mean = (0.0, 0.0) if span == math.inf else _decay(span / time_constant)
            fixed = kept * voltage + resistance * (mean - kept) * current
            parts.append((fixed, resistance * (1 - mean)))
        if self._elastance:
            half = 0.0 if span == math.inf else 0.5 * span * self._elastance
            parts.append((branches[-1] + half * current, half))
        return parts


def _decay(ratio: Any) -> tuple[Any, Any]:
    """exp(−z) and its mean from 0 to z, for a real or complex z."""
    if abs(ratio) < 1e-5:
        return 1 - ratio + ratio**2 / 2, 1 - ratio / 2 + ratio**2 / 6
    kept = cmath.exp(-ratio) if isinstance(ratio, complex) else math.exp(-ratio)
    return kept, (1 - kept) / ratio
