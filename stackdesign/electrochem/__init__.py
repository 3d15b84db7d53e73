"""Electrolyte properties, Nernst, losses, crossover and gassing. Nothing here holds a state."""

from stackdesign.electrochem.constants import FARADAY
from stackdesign.electrochem.liquid import Concentrations, Values, liquid_at
from stackdesign.electrochem.losses import PhysicalLosses
from stackdesign.electrochem.mass_transfer import Transfer
from stackdesign.electrochem.nernst import OpenCircuit
from stackdesign.electrochem.properties import Properties, warn_outside_range
from stackdesign.electrochem.side_reactions import Crossover, Gassing

__all__ = [
    "FARADAY",
    "Concentrations",
    "Crossover",
    "Gassing",
    "OpenCircuit",
    "PhysicalLosses",
    "Properties",
    "Transfer",
    "Values",
    "liquid_at",
    "warn_outside_range",
]
