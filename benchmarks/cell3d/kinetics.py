"""The reaction on the fibres of both felts."""

from typing import NamedTuple

import numpy as np

from .materials import FARADAY, POSITIVE, SIDES, THERMAL_VOLTAGE, Materials
from .transport import Transport


class Reaction(NamedTuple):
    """The state of the reaction. Each array is [side, cell of the felt].

    Attributes:
        current: The current in the direction of discharge, in A.
        conductance: The current's slope with the driving potential, in S.
        sink: The current's slope with the charged ion's concentration, in A m3/mol.
        charged: The charged ion's concentration in the pores, in mol/m3.
        overpotential: The potential η from the couple's formal one, in V.
    """

    current: np.ndarray
    conductance: np.ndarray
    sink: np.ndarray
    charged: np.ndarray
    overpotential: np.ndarray


class Kinetics:
    """The Butler-Volmer equation, with both transfer coefficients 1/2, behind a film.

        j = F a k0 (c E − (c_total − c) / E) / (1 + (k0 / km) (E + 1 / E)),   E = exp(F η / 2RT)

    Here j is in A/m3, c is the charged ion's concentration in the pores, and η is counted from
    the couple's formal potential in the direction of discharge. The positive couple's potential
    holds 2RT/F ln H, where the protons H rise by one for each V(V).
    """

    def __init__(self, transport: Transport, materials: Materials, flow: float) -> None:
        self._materials, rates = materials, materials.rate_constant
        speed = transport.felt_speed * flow
        self._rate_over_film = np.array(
            [rates[side] / materials.mass_transfer_coefficient(side, speed) for side in SIDES]
        )
        self._rate = FARADAY * materials.specific_area * np.outer(rates, transport.felt_volume)
        self._at_rest = THERMAL_VOLTAGE * np.log(materials.vanadium / materials.charged - 1)

    def react(self, deficit: np.ndarray, driving: np.ndarray) -> Reaction:
        """Return the reaction at deficits in mol/m3, and at potentials in V from those at rest."""
        materials, rate, ratio = self._materials, self._rate, self._rate_over_film
        total, twice_thermal = materials.vanadium, 2 * THERMAL_VOLTAGE
        charged, overpotential = materials.charged - deficit, self._at_rest + driving
        acid = materials.protons + np.clip(charged[POSITIVE], 0, total)
        tank_acid = materials.protons + materials.charged
        overpotential[POSITIVE] += twice_thermal * np.log(acid / tank_acid)
        exponential = np.exp(overpotential / twice_thermal)
        forward, backward = charged * exponential, (total - charged) / exponential
        both_ways = exponential + 1 / exponential
        film = 1 + ratio * both_ways
        conductance = rate * (forward + backward + 2 * ratio * total) / film**2 / twice_thermal
        sink = rate * both_ways / film
        sink[POSITIVE] += np.maximum(conductance[POSITIVE], 0) * twice_thermal / acid
        current = rate * (forward - backward) / film
        return Reaction(current, conductance, sink, charged, overpotential)

    def dissipation(self, reaction: Reaction) -> tuple[float, float]:
        """Return the power, in W, that is lost in activation, and that lost across the film."""
        on_fibres = reaction.charged - reaction.current * self._rate_over_film / self._rate
        surface, pores = self._equilibrium(on_fibres), self._equilibrium(reaction.charged)
        activation = np.sum(reaction.current * (reaction.overpotential - surface))
        return float(activation), float(np.sum(reaction.current * (surface - pores)))

    def _equilibrium(self, charged: np.ndarray) -> np.ndarray:
        """Return the η, in V, at which nothing reacts, which is RT/F ln((c_total − c) / c)."""
        spent = self._materials.vanadium - charged
        return THERMAL_VOLTAGE * np.log(np.maximum(spent, 1e-3) / np.maximum(charged, 1e-3))
