"""Steady advection and diffusion of a reactant, u·∇c = ∇·(D ∇c) − j / F.

The unknown is the deficit, the tank's concentration less the local one, which is zero at the
inlet. Advection is by Fromm's second-order scheme, with no limiter. Nothing diffuses through the
ports. The wet cells are numbered downstream, so that upwind advection is nearly triangular.
"""

import numpy as np
from scipy import sparse

from .flow import FlowField
from .grid import AXES, FELT, GROOVE, INLET
from .linear_algebra import (
    NOWHERE,
    ConvergenceError,
    differences,
    gmres_cycle,
    incomplete_lu,
    laplacian,
)
from .materials import FARADAY, NEGATIVE, Materials

STIRRING = 3e4
"""A stirred groove has this many times the diffusivity, as a bound on what inertia could do."""


class Transport:
    """The matrices that take the wet cells' deficits to each cell's net outflow of deficit.

    Attributes:
        upwind: First-order upwind advection, for a flow of 1 m3/s.
        correction: What Fromm's scheme adds to `upwind`.
        diffusion: Diffusion, for a free diffusivity of 1 m2/s.
        size: The number of wet cells.
        felt: The felt's cells among the wet ones, in the grid's order.
        felt_volume: The volume of each cell of the felt, in m3.
        felt_speed: The superficial speed in each cell of the felt over the flow, in 1/m2.
    """

    def __init__(self, field: FlowField, bruggeman: float, stirred: bool = False) -> None:
        grid = self.grid = field.grid
        self.size = int(grid.wet.sum())
        number = self._number = np.full(grid.kind.size, NOWHERE)
        number[np.flatnonzero(grid.wet)[np.argsort(-field.pressure)]] = np.arange(self.size)
        self.felt, self.felt_volume = number[grid.kind == FELT], grid.volume[grid.kind == FELT]
        self.felt_speed = np.linalg.norm(field.felt_velocity(), axis=0)
        advection = [self._advection(axis, field.shares[axis]) for axis in AXES]
        self.upwind, self.correction = (
            sum(parts).tocsr() for parts in zip(*advection, strict=True)
        )
        self.diffusion = sum(self._diffusion(axis, bruggeman, stirred) for axis in AXES)

    def first_order(self, flow: float, diffusivity: float) -> sparse.csr_matrix:
        """Return upwind advection plus diffusion, in m3/s, for a flow and a free diffusivity."""
        return flow * self.upwind + diffusivity * self.diffusion

    def in_wet_cells(self, felt_values: np.ndarray) -> np.ndarray:
        """Extend values on the felt's cells to all wet cells, with zeros in the grooves."""
        return np.bincount(self.felt, felt_values, self.size)

    def _between(self, first: np.ndarray, second: np.ndarray) -> sparse.csr_matrix:
        return differences(self._number[first], self._number[second], self.size)

    def _advection(
        self, axis: int, shares: np.ndarray
    ) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """Return the upwind part and the second-order part of the advection along an axis.

        A face carries the value of the cell upstream, extended to the face with the mean of the
        slopes ahead of that cell and behind it. The slope behind is left out where it would
        cross a wall or the felt's face, and stands alone at the outlet.
        """
        grid = self.grid
        low, extent = grid.faces[axis], grid.extent[axis]
        high = low + grid.strides[axis]
        up, down = np.where(shares > 0, low, high), np.where(shares > 0, high, low)
        far = 2 * up - down
        ahead = 0.5 * (grid.wet[up] & grid.wet[down])
        smooth = (grid.kind[far] == grid.kind[up]) | (grid.kind[far] == INLET)
        behind = (grid.wet[up] & smooth) * (1 - ahead)
        ahead *= extent[up] / (extent[up] + extent[down])
        # The inlet's value lies on its face, however wide its cells are beside a staircase.
        behind *= extent[up] / (extent[up] + extent[far] * grid.wet[far])
        upstream = differences(self._number[up], np.full(len(up), NOWHERE), self.size)
        rise = sparse.diags(ahead) @ self._between(down, up)
        rise += sparse.diags(behind) @ self._between(up, far)
        outflow = self._between(low, high).T @ sparse.diags(shares)
        return outflow @ upstream, outflow @ rise

    def _diffusion(self, axis: int, bruggeman: float, stirred: bool) -> sparse.csr_matrix:
        """Return the diffusion along an axis, with the halves of two cells in series."""
        grid = self.grid
        low, extent = grid.faces[axis], grid.extent[axis]
        high = low + grid.strides[axis]
        half_path = np.where(grid.kind == FELT, 0.5 / bruggeman, 0.5) * extent
        area = (grid.wet[low] & grid.wet[high]) * grid.volume[low] / extent[low]
        conductance = area / (half_path[low] + half_path[high])
        if stirred:
            conductance *= np.where(grid.kind[low] == GROOVE, STIRRING, 1)
        return laplacian(self._number[low], self._number[high], conductance, self.size)


def limiting_current(
    transport: Transport, materials: Materials, flow: float, charging: bool = False
) -> float:
    """Return the size of the current, in A, that leaves no reactant on the fibres.

    The reaction per volume is then j = F km a c. The flow is in m3/s. The negative side sets the
    limit, since its ions diffuse more slowly.
    """
    film = materials.mass_transfer_coefficient(NEGATIVE, transport.felt_speed * flow)
    sink = transport.in_wet_cells(film * materials.specific_area * transport.felt_volume)
    first_order = transport.first_order(flow, materials.diffusivity[NEGATIVE]) + sparse.diags(sink)
    matrix, precondition = first_order + flow * transport.correction, incomplete_lu(first_order)
    reactant = materials.vanadium - materials.charged if charging else materials.charged
    used = np.zeros(transport.size)
    for _ in range(20):
        residual, uptake = sink - matrix @ used, sink @ (1 - used)
        if abs(residual).sum() < 2e-4 * uptake:
            return float(FARADAY * reactant * uptake)
        used += gmres_cycle(matrix.dot, precondition, residual, 1e-3, 40)
    raise ConvergenceError("The transport at the limiting current did not converge.")
