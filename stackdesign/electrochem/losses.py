"""The voltage that a cell loses to resistance, to kinetics and to mass transfer."""

from typing import NamedTuple

from stackdesign.design import Design
from stackdesign.electrochem.constants import (
    FARADAY,
    GAS_CONSTANT,
    REFERENCE_TEMPERATURE_K,
    arrhenius,
)
from stackdesign.electrochem.liquid import Values, maths
from stackdesign.electrochem.nernst import OpenCircuit
from stackdesign.electrochem.properties import fluidity

# Negative side, then positive (Jirabovornwisut 2018, Table 4.4 and eqs. 4.5 and 4.10).
DIFFUSIVITY_M2_PER_S = (2.4e-10, 3.9e-10)
COUPLE_POTENTIAL_V = (-0.255, 1.004)
MEMBRANE_ACTIVATION_J_PER_MOL = 1268 * GAS_CONSTANT

BRUGGEMAN = 1.5
STILL_SHERWOOD = 2.0


def membrane_resistance(design: Design, temperature_K: float) -> float:
    """Of one membrane, in ohms."""
    membrane = design.membrane
    warming = arrhenius(MEMBRANE_ACTIVATION_J_PER_MOL, temperature_K)
    area = membrane.area or design.area_m2
    return membrane.thickness / (membrane.conductivity * warming * area)


def active_area(design: Design) -> float:
    """Of the fibres in one half-cell, in m2."""
    return design.electrode.specific_area * design.electrode.thickness * design.area_m2


class Transfer:
    """Mass transfer from one side's liquid to the fibres (Jirabovornwisut 2018, eq. 4.15).

        km = 7 (D ε^1.5 / d) (ρ u d / μ)^0.4

    in m/s, with the fibre diameter d and the superficial speed u. D follows temperature by
    Stokes and Einstein. Such correlations differ by a factor of two or more between felts.
    """

    def __init__(self, design: Design, side: int, temperature_K: float) -> None:
        felt, temperature = design.electrode, temperature_K
        warming = temperature / REFERENCE_TEMPERATURE_K * fluidity(side, temperature)
        diffusivity = DIFFUSIVITY_M2_PER_S[side] * warming * felt.porosity**BRUGGEMAN
        speed = felt.mass_transfer_factor * diffusivity / felt.fibre_diameter
        self._prefactor = 7 * speed * felt.fibre_diameter**0.4 * felt.specific_area
        self.still_m3_per_s = STILL_SHERWOOD * speed * active_area(design)
        """km times the active area with the pumps off, by diffusion alone."""

    def coefficient(self, viscosity: float, density: float) -> float:
        """km a / u^0.4, in SI units, with a the specific area."""
        return float(self._prefactor * (density / viscosity) ** 0.4)


class PhysicalLosses:
    """Ohmic parts, and Butler-Volmer kinetics at the concentrations on the fibres."""

    def __init__(self, design: Design, open_circuit: OpenCircuit) -> None:
        felt = design.electrode
        self._open_circuit = open_circuit
        self._thermal_V = open_circuit.thermal_V
        # With the reaction spread evenly through a felt, a third of its thickness counts.
        path = felt.thickness / (3 * design.area_m2)
        self._pores = 3 * felt.reaction_depth * path / felt.porosity**BRUGGEMAN
        self._solids = (
            design.cell.contact_resistance
            + membrane_resistance(design, open_circuit.temperature_K)
            + 2 * path / felt.conductivity
        )
        temperature = open_circuit.temperature_K
        rates = (felt.rate_constant_negative, felt.rate_constant_positive)
        self._twice_exchange = [
            2 * FARADAY * active_area(design) * k * arrhenius(FARADAY * abs(e), temperature)
            for k, e in zip(rates, COUPLE_POTENTIAL_V, strict=True)
        ]

    def ohmic(self, conductivity_negative: Values, conductivity_positive: Values) -> Values:
        """One cell's resistance in ohms: contacts, membrane, fibres and the liquid in the pores."""
        return self._solids + self._pores * (1 / conductivity_negative + 1 / conductivity_positive)

    def electrode(
        self, side: int, total: Values, surface_charge: Values, current: Values
    ) -> tuple[Values, Values]:
        """RT/F ln(charged / discharged) on the fibres, and the activation overpotential, in V.

        η = 2 RT/F asinh(I / 2 I0), I0 = F k A √(charged × discharged): both transfer
        coefficients are one half (Jirabovornwisut 2018, eqs. 4.11 and 4.12).
        """
        m = maths(surface_charge)
        ratio, discharged = self._open_circuit.couple(total, surface_charge)
        twice_exchange = self._twice_exchange[side] * discharged * m.exp(0.5 * ratio)
        return self._thermal_V * ratio, 2 * self._thermal_V * m.asinh(current / twice_exchange)


class Film(NamedTuple):
    """By how much the reactant on the fibres lies below the cell's mean, in mol/m3 an ampere."""

    mean: Values
    """At small currents: the film around an average fibre."""
    limiting: Values
    """At the limiting current, where the fibres at the outlet run dry and set the voltage."""

    def surface_charge(self, total: Values, charge: Values, current: Values) -> Values:
        """The charge concentration on the fibres, which passes from one film to the other.

        The square of the load is tuned to a cell resolved along the flow, at one potential.
        """
        needed = abs(current) * self.limiting + 1e-30
        half = 0.5 * total
        reactant = half + (charge - half) * current / (abs(current) + 1e-30)
        load = needed / (needed + 0.5 * (reactant - needed + abs(reactant - needed)))
        return charge - current * (self.mean + (self.limiting - self.mean) * load * load)


def film(flow: Values, conversion: Values, mean_over_outlet: float) -> Film:
    """The film of a cell that converts this fraction of its reactant at the limiting current.

    `mean_over_outlet` places the cell's mean concentration between inlet (0) and outlet (1).
    In steady state the surface then runs dry exactly at I = F Q c X.
    """
    limiting = (1 / conversion - mean_over_outlet) / (FARADAY * flow)
    if mean_over_outlet == 1:
        return Film(limiting, limiting)
    transfer_units = -maths(conversion).log1p(-conversion * (1 - 1e-12))
    return Film(1 / (FARADAY * flow * transfer_units), limiting)
