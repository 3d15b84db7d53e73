"""A resolved 3-D reference for one vanadium flow cell, by finite volumes on a tensor grid.

It solves Stokes flow in the grooves and Darcy flow in the felt, then the transport of the reactant
and both porous electrodes, joined through the membrane. It imports nothing from `stackdesign`, so
that it checks the product independently. It needs numpy, scipy and pyamg.

    case = voltage_case("C-serpentine")
    cell = case.cell(level=1)  # builds the grid and solves the flow, once for all flows
    cell.loss(case.flow, case.current)  # in V, from m3/s and A

A plate is given in millimetres, and all else is in SI units. A positive current is a discharge.
"""

from .cases import VoltageCase, voltage_case
from .cell import Cell
from .linear_algebra import ConvergenceError
from .materials import Materials
from .plate import Plate

__all__ = ["Cell", "ConvergenceError", "Materials", "Plate", "VoltageCase", "voltage_case"]
