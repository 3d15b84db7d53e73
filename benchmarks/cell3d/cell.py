"""One cell on one grid, ready to be solved at any flow and current."""

import copy
import math

from .conduction import Conduction
from .electrodes import Electrodes, OperatingPoint
from .flow import solve_flow
from .grid import Grid
from .materials import NEGATIVE, Materials
from .plate import Plate
from .transport import Transport, limiting_current


class Cell:
    """A cell whose grid, flow field and matrices are made once, when it is created.

    A flow is in m3/s through each side. A current is in A, and is positive on discharge. Every
    point is solved from rest, so that its result does not depend on the points before it.
    """

    def __init__(self, plate: Plate, materials: Materials, level: float = 1) -> None:
        self.materials = materials
        self.grid = Grid(plate, level)
        self.field = solve_flow(self.grid, materials.permeability)
        self._transport = Transport(self.field, materials.bruggeman)
        self._network = Conduction(self.grid, materials)

    @property
    def area(self) -> float:
        """This is the felt's area on the grid, in m2. A staircase's is not quite its outline's."""
        return float(self._network.area.sum())

    @property
    def resistance(self) -> float:
        """This is the negative side's pressure drop over its flow, in Pa s/m3."""
        return self.field.resistance * self.materials.viscosity[NEGATIVE]

    def solve(self, flow: float, current: float) -> OperatingPoint:
        """Return the steady state. A current past the limiting one raises ConvergenceError."""
        _require_flow(flow)
        if current == 0 or not math.isfinite(current):
            raise ValueError(f"The current is {current:g} A, and must be finite and not zero.")
        return Electrodes(self._transport, self._network, self.materials, flow).solve(current)

    def loss(self, flow: float, current: float) -> float:
        """Return the open-circuit voltage less the cell's, in V, which is negative on charge."""
        return self.solve(flow, current).loss

    def limiting_current(self, flow: float, charging: bool = False) -> float:
        """Return the size of the largest current that the flow can feed, in A."""
        _require_flow(flow)
        return limiting_current(self._transport, self.materials, flow, charging)

    def with_stirred_grooves(self) -> "Cell":
        """Return the same cell with the liquid in its grooves stirred."""
        stirred = copy.copy(self)
        stirred._transport = Transport(self.field, self.materials.bruggeman, stirred=True)
        return stirred


def _require_flow(flow: float) -> None:
    if not 0 < flow < math.inf:
        raise ValueError(f"The flow is {flow:g} m3/s, and must be positive and finite.")
