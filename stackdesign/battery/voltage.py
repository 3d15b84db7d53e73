"""A cell's voltage under load, by each of the loss models."""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from stackdesign.battery.state import Supply
from stackdesign.circuit import Circuit, design_circuit
from stackdesign.design import Design
from stackdesign.design.chemistry import LossModel
from stackdesign.electrochem import Concentrations, OpenCircuit, PhysicalLosses, Values


class Transient(NamedTuple):
    """The part of a cell's loss that has a memory, at the end of an interval.

    It is drop_V + resistance_ohm × I, and each of its terms is a voltage of the same form.
    """

    drop_V: Values = 0.0
    resistance_ohm: float = 0.0
    terms: Sequence[tuple[Values, Any]] = ()

    def state_at(self, currents: Values) -> tuple[Any, ...]:
        """The voltage model's state, once the currents at the end are known."""
        return (
            tuple([fixed + slope * currents for fixed, slope in self.terms]) if self.terms else ()
        )


_NO_TRANSIENT = Transient()


class LossParts(NamedTuple):
    """What a cell loses beyond its instant resistance, in V. Pairs are negative side first."""

    activation: tuple[Values, Values]
    felt: tuple[Values, Values]
    """The ohmic drop that comes as the current moves deeper into each felt."""
    mass_transfer: Values


class CellVoltage(ABC):
    """A loss model. Currents are in A, and positive for a discharge."""

    at_rest: tuple[Any, ...] = ()
    """The model's own state, in a cell that has long carried no current."""
    circuit: Circuit | None = None
    """The design's own circuit, if that is the model."""

    @abstractmethod
    def __call__(
        self, cells: Concentrations, upstream: Concentrations, current: Values, supply: Supply
    ) -> tuple[Values, Values, Values]:
        """The voltage but for the `Transient`, and the two electrodes' levels, which drive gassing.

        `upstream` is the liquid that enters each cell. A level is how far an electrode is
        polarised beyond its couple's standard potential, in V.
        """

    @abstractmethod
    def ohmic(self, current: Values, supply: Supply) -> Values:
        """The resistance that a step of current meets at once, in ohms."""

    @abstractmethod
    def loss_parts(
        self, cells: Concentrations, current: Values, supply: Supply, lost_V: Values
    ) -> LossParts:
        """The parts of `lost_V`, by which the cells lie below their own open-circuit voltage."""

    def over(self, state: tuple[Any, ...], current: Values, span: float, ramp: float) -> Transient:
        """The model's memory `span` seconds after `state` and `current`, with dI/dt = `ramp`."""
        return _NO_TRANSIENT


class LumpedVoltage(CellVoltage):
    """The lumped cell: V = E(on the fibres) − η₋ − η₊ − R I, in V, ohms and A.

    It has one concentration and one overpotential for each electrode, and so cannot see where in
    the felt the reaction runs. `PhysicalLosses` and `Film` give its parts. The ohmic and activation
    losses follow Jirabovornwisut (2018, section 4.1.2), but Nernst's equation on the fibres takes
    the place of that source's concentration loss (eqs. 4.13 and 4.14).
    """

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
        self, cells: Concentrations, upstream: Concentrations, current: Values, supply: Supply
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

    def loss_parts(
        self, cells: Concentrations, current: Values, supply: Supply, lost_V: Values
    ) -> LossParts:
        nernst_negative, slow_negative, nernst_positive, slow_positive = self._electrodes(
            cells, current, supply
        )
        surface = nernst_negative + nernst_positive + sum(self._open_circuit.offsets(cells))
        transfer = self._open_circuit.voltage(cells) - surface
        return LossParts((slow_negative, slow_positive), (0.0, 0.0), transfer)


class ResistiveVoltage(CellVoltage):
    """The open-circuit voltage behind a resistance for each direction (Blanc 2009, eq. 3.20).

        V = E − R I,   in V, ohms and A

    The loss does not depend on the flow or the SOC, so R holds only near where it was measured.
    """

    def __init__(self, open_circuit: OpenCircuit, charge_ohm: float, discharge_ohm: float) -> None:
        self._open_circuit = open_circuit
        self._charge_ohm = charge_ohm
        self._extra_ohm = discharge_ohm - charge_ohm

    def __call__(
        self, cells: Concentrations, upstream: Concentrations, current: Values, supply: Supply
    ) -> tuple[Values, Values, Values]:
        nernst = self._open_circuit
        negative = nernst.thermal_V * nernst.couple(cells.total_negative, cells.charge_negative)[0]
        positive = nernst.thermal_V * nernst.couple(cells.total_positive, cells.charge_positive)[0]
        offset_negative, offset_positive = nernst.offsets(cells)
        reversible = negative + positive + offset_negative + offset_positive
        return reversible - self.ohmic(current, supply) * current, negative, positive

    def ohmic(self, current: Values, supply: Supply) -> Values:
        return self._charge_ohm + self._extra_ohm * (current > 0)

    def loss_parts(
        self, cells: Concentrations, current: Values, supply: Supply, lost_V: Values
    ) -> LossParts:
        return LossParts((0 * current, 0 * current), (0.0, 0.0), 0 * current)


class CircuitVoltage(ResistiveVoltage):
    """The open-circuit voltage behind an R-L-C circuit (Mohamed 2019, chapter 3).

        V = E − R0 I − L dI/dt − Σ v,   τ dv/dt = R I − v

    Its state is the voltage v over each first-order term, which is advanced exactly for a current
    that is linear in time. A series capacitor has no steady state, and counts there as empty.
    """

    def __init__(self, open_circuit: OpenCircuit, circuit: Circuit) -> None:
        form = circuit.foster()
        super().__init__(open_circuit, form.resistance_ohm, form.resistance_ohm)
        self.circuit, self._inductance_H = circuit, form.inductance_H
        self._terms = list(zip(form.resistances_ohm, form.time_constants_s, strict=True))
        self._elastance = form.elastance_per_F
        self.at_rest = (0.0,) * (len(self._terms) + bool(self._elastance))

    def over(self, state: tuple[Any, ...], current: Values, span: float, ramp: float) -> Transient:
        terms = []
        for (resistance, time_constant), voltage in zip(self._terms, state, strict=False):
            kept, mean = (0.0, 0.0) if span == math.inf else _decay(span / time_constant)
            fixed = kept * voltage + resistance * (mean - kept) * current
            terms.append((fixed, resistance * (1 - mean)))
        if self._elastance:
            half = 0.0 if span == math.inf else 0.5 * span * self._elastance
            terms.append((state[-1] + half * current, half))
        drop = self._inductance_H * ramp + sum(fixed for fixed, _ in terms).real
        return Transient(drop, sum(slope for _, slope in terms).real, terms)


def cell_voltage(design: Design, open_circuit: OpenCircuit) -> CellVoltage:
    """The loss model that cell.losses names, for a cell that is not resolved."""
    cell = design.cell
    if cell.losses is LossModel.PHYSICAL:
        return LumpedVoltage(design, open_circuit)
    if cell.losses is LossModel.RESISTANCE:
        resistances = (cell.charge_resistance or 0.0, cell.discharge_resistance or 0.0)
        return ResistiveVoltage(open_circuit, *resistances)
    return CircuitVoltage(open_circuit, design_circuit(design))


def _decay(ratio: Any) -> tuple[Any, Any]:
    """exp(−z) and its mean from 0 to z, for a real or complex z."""
    if abs(ratio) < 1e-5:
        return 1 - ratio + ratio**2 / 2, 1 - ratio / 2 + ratio**2 / 6
    kept = cmath.exp(-ratio) if isinstance(ratio, complex) else math.exp(-ratio)
    return kept, (1 - kept) / ratio
