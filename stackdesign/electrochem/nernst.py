"""The open-circuit voltage."""

import math
from typing import Any

import numpy as np

from stackdesign.design import Design
from stackdesign.electrochem.constants import (
    FARADAY,
    MOLAR,
    REFERENCE_TEMPERATURE_K,
    thermal_voltage,
)
from stackdesign.electrochem.liquid import Concentrations, Values, maths, positive_part

TRACE = 1e-7
"""The share of the vanadium that stays discharged however far a liquid is charged."""


class OpenCircuit:
    """Nernst's equation with protons (Blanc 2009, eq. 2.29), for any state of the liquids.

        E = E0 + dE/dT (T − 298.15 K) + RT/F ln([V2] [V5] [H]² / ([V3] [V4])) + w (s₋ + s₊ − 1)

    with the positive side's protons in mol/L. The ions are in equilibrium with the couple
    V(III)/V(IV), taken to lie half way between the two working couples (0.34 V, against −0.26
    and 1.00 V). So the voltage is finite at SOC 0, and falls to zero as the two liquids become
    alike.

    E0 is in V, T in K, and s is a side's SOC. The terms in dE/dT and in the interaction w, in V,
    are additions to Blanc's equation, which takes the activity coefficients to cancel. The form of
    the interaction is assumed.
    """

    def __init__(self, design: Design, temperature_K: float) -> None:
        electrolyte, cell = design.electrolyte, design.cell
        self.temperature_K, self.thermal_V = temperature_K, thermal_voltage(temperature_K)
        warming = temperature_K - REFERENCE_TEMPERATURE_K
        self.standard_V = cell.standard_potential + cell.temperature_coefficient * warming
        self.interaction_V = cell.interaction
        self._vanadium = electrolyte.vanadium
        self._protons = (electrolyte.protons_negative, electrolyte.protons)
        formal = self.standard_V + 2 * self.thermal_V * math.log(electrolyte.protons / MOLAR)
        self._log_empty = -formal / (4 * self.thermal_V)  # ln(charged / discharged) at SOC 0
        self.width = 2 * math.exp(self._log_empty)
        """The SOC below which the couple V(III)/V(IV) takes over."""
        self._trace = TRACE * electrolyte.vanadium

    def couple(self, total: Values, charge: Values) -> tuple[Values, Values]:
        """ln(charged / discharged ion) of one side, and the discharged ion's concentration.

        Concentrations are in mol/m3. The logarithm is ln(c / (c_total − c)) within the SOC range,
        and is continued smoothly, so that it is finite at and past both ends.
        """
        m: Any = math if isinstance(charge, float) else np  # `maths`, without the call
        discharged = self._trace * m.exp(m.asinh((total - abs(charge)) / (2 * self._trace)))
        return m.asinh(charge / (self.width * discharged)) + self._log_empty, discharged

    def protons(self, liquid: Concentrations) -> tuple[Values, Values]:
        """Protons in mol/m3, negative side first. They keep each side electrically neutral.

            [H]₋ = [H]₋₀ + |charge| − 3 Δv,   [H]₊ = [H]₊₀ + charge − 2 Δv

        Δv is the vanadium that the side has gained. A floor of 1 % of [H]₀ is assumed.
        """
        gained = liquid.total_negative - self._vanadium
        negative = self._protons[0] + abs(liquid.charge_negative) - 3 * gained
        least = 0.01 * self._protons[0]
        return least + positive_part(negative - least), self._positive_protons(liquid)

    def _positive_protons(self, liquid: Concentrations) -> Values:
        gained = liquid.total_positive - self._vanadium
        excess = 0.99 * self._protons[1] + liquid.charge_positive - 2 * gained
        return 0.01 * self._protons[1] + 0.5 * (excess + abs(excess))

    def offsets(self, liquid: Concentrations) -> tuple[Values, Values]:
        """Each side's share of the voltage in V, without its RT/F ln(charged / discharged)."""
        total_negative, charge_negative, total_positive, charge_positive = liquid
        acid = self._positive_protons(liquid) / MOLAR
        positive = self.standard_V + 2 * self.thermal_V * maths(acid).log(acid)
        if not self.interaction_V:
            return 0.0, positive
        return (
            self.interaction_V * (charge_negative / total_negative - 0.5),
            self.interaction_V * (charge_positive / total_positive - 0.5) + positive,
        )

    def sides(self, liquid: Concentrations) -> tuple[Values, Values]:
        """Each side's share of the voltage, negative side first. The positive one holds E0."""
        negative, positive = self.offsets(liquid)
        return (
            negative
            + self.thermal_V * self.couple(liquid.total_negative, liquid.charge_negative)[0],
            positive
            + self.thermal_V * self.couple(liquid.total_positive, liquid.charge_positive)[0],
        )

    def voltage(self, liquid: Concentrations) -> Values:
        """One cell's open-circuit voltage in V, for liquids in mol/m3."""
        negative, positive = self.sides(liquid)
        return negative + positive

    def at_soc(self, soc: Values) -> Values:
        """One cell's voltage with both sides at `soc`."""
        charge = self._vanadium * (float(soc) if np.isscalar(soc) else np.asarray(soc, float))  # type: ignore[arg-type]
        return self.voltage(Concentrations(self._vanadium, charge, self._vanadium, charge))

    def energy_density_J_per_m3(self, soc_min: float = 0.0, soc_max: float = 1.0) -> float:
        """Reversible energy between two SOCs, for each volume of both electrolytes together.

        e = (F c / 2) ∫ E ds,   with the vanadium c in mol/m3 and the SOC s within 0 to 1
        """
        middles = (np.arange(200) + 0.5) / 200
        mean_V = float(self.at_soc(soc_min + (soc_max - soc_min) * middles).mean())
        return FARADAY * self._vanadium * (soc_max - soc_min) * mean_V / 2
