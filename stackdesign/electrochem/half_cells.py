"""Each electrolyte's potential against a reference, as a three-chamber OCV cell reads it."""

import math

from stackdesign.electrochem.liquid import Concentrations, Values
from stackdesign.electrochem.losses import COUPLE_POTENTIAL_V
from stackdesign.electrochem.nernst import OpenCircuit

MIDDLE_COUPLE_V = 0.337
"""The usual tabulated standard potential of V(III)/V(IV), against the hydrogen electrode."""
REFERENCE_ACID_MOLAR = 3.0


def reference_potential(open_circuit: OpenCircuit) -> float:
    """The V3.5+ reference electrolyte's potential against the hydrogen electrode, in V.

        E = E0 + RT/F ln([V4] [H]² / [V3]),   [V4] = [V3],   [H] = 3 mol/L

    This is the reference's term in eqs. 4.44 and 4.45 of Jirabovornwisut (2018). Its acid is 3
    mol/L, and is assumed here to give one proton a molecule. Liquid junctions are left out.
    """
    return MIDDLE_COUPLE_V + 2 * open_circuit.thermal_V * math.log(REFERENCE_ACID_MOLAR)


def half_cell_voltages(
    open_circuit: OpenCircuit, liquid: Concentrations, reference_V: float | None = None
) -> tuple[Values, Values]:
    """The negative and the positive side's potentials against a reference, in V.

    `liquid` is in mol/m3. `reference_V` is against the hydrogen electrode, and by default that of
    V3.5+ electrolyte. The second result less the first is the cell's open-circuit voltage.
    """
    if reference_V is None:
        reference_V = reference_potential(open_circuit)
    negative, positive = open_circuit.sides(liquid)
    level = COUPLE_POTENTIAL_V[0] - reference_V
    return level - negative, level + positive
