"""One side's felt on a solved plate, with its liquid, at one temperature."""

import math
from functools import cached_property

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign.design import Design
from stackdesign.electrochem.constants import FARADAY
from stackdesign.electrochem.liquid import Values, larger
from stackdesign.electrochem.losses import BRUGGEMAN, kinetic_rate, membrane_resistance
from stackdesign.electrochem.mass_transfer import Transfer
from stackdesign.electrochem.nernst import OpenCircuit
from stackdesign.electrochem.porous import Electrodes, felt_resistances
from stackdesign.electrochem.properties import Properties
from stackdesign.flow import FeltZones


class FeltElectrode:
    """The materials of a resolved half-cell, from which its zones' equations are made."""

    def __init__(
        self, design: Design, zones: FeltZones, liquid: Properties, open_circuit: OpenCircuit
    ) -> None:
        felt, side, temperature = design.electrode, liquid.side, liquid.temperature_K
        self.zones, self.liquid, self.open_circuit = zones, liquid, open_circuit
        self.transfer = Transfer(design, side, temperature)
        self.area_m2, self.thickness_m = design.area_m2, felt.thickness
        self.vanadium = design.electrolyte.vanadium
        self.kinetics_m3_per_s = kinetic_rate(design, side, temperature)
        """The standard rate constant k0 times the active area."""
        self.series_ohm = design.cell.contact_resistance + membrane_resistance(design, temperature)
        """The resistance of the whole cell's membrane and contacts."""
        self._pores, self._fibres_S_per_m = felt.porosity**BRUGGEMAN, felt.conductivity
        self._acid = design.electrolyte.protons / self.vanadium if side else math.inf
        self._conversion = zones.conversion(self.transfer.exponent)
        self._film_volume = self._conversion.mean_speed_power * self.area_m2 * self.thickness_m
        self._still_volume = self.transfer.still_m3_per_s(1, 1) / self.transfer.coefficient(1, 1)

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """A key that is equal for two electrodes with the same equations. It names their tables."""
        liquid, nernst = self.liquid, self.open_circuit
        return (
            *(self.zones.digest, liquid.side, liquid.temperature_K, liquid.density),
            *(value for soc in (0.0, 0.5, 1.0) for value in liquid.at(soc)),
            *(self.transfer.prefactor, self.transfer.exponent, self._still_volume),
            *(self.area_m2, self.vanadium, self.kinetics_m3_per_s, self.series_ohm, self._pores),
            *(self._fibres_S_per_m, self._acid, round(nernst.width, 5), nernst.interaction_V),
        )

    def film_m3_per_s(self, flows: Values, viscosity: float) -> Values:
        """∫ km a dV over the felt in m3/s, at a cell's flow in m3/s and a viscosity in Pa s.

        km is that of `Transfer` at each place's speed. The result is never below that at rest.
        """
        running = self._film_volume * flows**self.transfer.exponent
        coefficient = self.transfer.coefficient(viscosity, self.liquid.density)
        return coefficient * larger(running, self._still_volume)

    def lag(self, transfer_units: Values) -> Values:
        """The felt's mean loss of reactant over the outlet's, at the limiting current.

        `transfer_units` is N = ∫ km a dV / Q, above zero. `LimitingConversion` has the formula.
        """
        return self._conversion.lag(transfer_units)

    def felt_ohm(self, conductivity: Values) -> Values:
        """The felt's resistance in ohms, if the reaction is spread evenly through it.

            R = t (1/κ + 1/σ) / (3 A)

        κ is the liquid's `conductivity` in S/m times ε^1.5, σ the fibres' in S/m, t the thickness
        in m and A the area in m2. It is the limit of slow kinetics in Newman and Tobias (1962).
        """
        paths = 1 / (conductivity * self._pores) + 1 / self._fibres_S_per_m
        return self.thickness_m * paths / (3 * self.area_m2)

    def instant_ohm(self, conductivity: Values) -> Values:
        """This side's resistance in ohms to a step of current, before its double layer charges.

            R = t / ((κ + σ) A) + R_series / 2

        The liquid and the fibres then conduct in parallel. The symbols are those of `felt_ohm`.
        """
        felt = self.thickness_m / (conductivity * self._pores + self._fibres_S_per_m)
        return felt / self.area_m2 + self.series_ohm / 2

    def equations(
        self,
        zones: FeltZones,
        socs: Floats,
        flow: float,
        series_share: float,
        vanadium: float | None = None,
    ) -> Electrodes:
        """The zones' equations for each SOC, with the same liquid in all pores.

        `socs` lie strictly between 0 and 1, and `flow` is one cell's, in m3/s. `series_share` is
        the part of the series resistance that counts as this side's. `vanadium`, in mol/m3, is
        the design's unless it is given.
        """
        viscosities, conductivities = np.array([self.liquid.at(soc) for soc in socs.tolist()]).T
        films = np.array([[self.film_m3_per_s(flow, mu)] for mu in viscosities.tolist()])
        liquid, fibres, series = felt_resistances(zones)
        solids = fibres / self._fibres_S_per_m
        solids = solids + series * (series_share * self.series_ohm * self.area_m2)
        resistance = liquid / (conductivities * self._pores)[:, None, None] + solids
        scale = FARADAY * (vanadium or self.vanadium)
        return Electrodes(
            soc=socs[:, None],
            kinetics=np.tile(scale * self.kinetics_m3_per_s * zones.volume_shares, (len(socs), 1)),
            film=scale * films * zones.film_shares(self.transfer.exponent),
            depletion=np.zeros_like(resistance),
            resistance=resistance,
            thermal_V=self.open_circuit.thermal_V,
            interaction_V=self.open_circuit.interaction_V,
            acid=self._acid,
        )

    def fed(self, cell: Electrodes, zones: FeltZones, flow: float, currents: Floats) -> Electrodes:
        """The same equations in steady flow, with the transport that suits these currents in A.

        The sink that the transport is probed with is the film in series with the kinetics,
        1/k = 1/km + 1/(k0 (E + 1/E)), at the overpotential of an evenly used electrode.
        """
        film, kinetics, soc = cell.film.sum(axis=1), cell.kinetics.sum(axis=1), cell.soc[:, 0]
        supplied = kinetics[0] / self.kinetics_m3_per_s * flow  # F c Q
        left = soc - currents * (1 / film + self.lag(film / supplied) / supplied)
        left = np.clip(left, 1e-3 * soc, 1 - 1e-3 * (1 - soc))
        driven = np.arcsinh(currents / (2 * kinetics * np.sqrt(left * (1 - left))))
        forward = np.sqrt(1 / left - 1) * np.exp(driven)
        units = 1 / (supplied / film + supplied / (kinetics * (forward + 1 / forward)))
        return cell._replace(depletion=zones.transport(units, 1 / supplied))
