"""Creeping flow through the grooves and the felt, with velocities on the cells' faces.

    μ ∇²u = ∇p in the grooves,    u = −(K / μ) ∇p in the felt,    ∇·u = 0 in both.

The liquid does not slip on the grooves' walls or on the felt's face. Each port has one pressure.
The equations are linear, so that one solution serves every flow and viscosity.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from .grid import AXES, FELT, GROOVE, INLET, MM, Grid, Z
from .linear_algebra import NOWHERE, conjugate_gradients, differences, laplacian, multigrid


@dataclass(frozen=True)
class FlowField:
    """The flow field for a flow of 1 m3/s.

    Attributes:
        grid: The grid that it was solved on.
        resistance: The pressure drop over the flow and the viscosity, in 1/m3.
        shares: For each axis, the share of the flow that crosses each of `grid.faces` forwards.
        pressure: The pressure in each wet cell, from 1 at the inlet to 0 at the outlet.
    """

    grid: Grid
    resistance: float
    shares: list[np.ndarray]
    pressure: np.ndarray

    def felt_velocity(self) -> np.ndarray:
        """Return the superficial velocity over the flow, in 1/m2, as [axis, cell of the felt]."""
        grid, components = self.grid, []
        for axis in AXES:
            low, share, size = grid.faces[axis], self.shares[axis], grid.kind.size
            both = np.bincount(low, share, size) + np.bincount(
                low + grid.strides[axis], share, size
            )
            components.append((both / 2 * grid.extent[axis] / grid.volume)[grid.kind == FELT])
        return np.array(components)


def solve_flow(grid: Grid, permeability: float) -> FlowField:
    """Solve for the pressure that conserves mass in each cell, with the permeability in m2.

    The velocities are eliminated, which leaves a symmetric system for the pressure. It is
    preconditioned by a Darcy problem in which each face of a groove has its local Poiseuille
    mobility, plus the viscosity over the volume in each cell of a groove.
    """
    momentum = _Momentum(grid, permeability)
    drop, drive, mobility = momentum.drop, momentum.drive, momentum.mobility
    darcy = (drop.T @ sparse.diags(mobility) @ drop).tocsr()
    cycle = multigrid(darcy).matvec
    local = (momentum.thickening * (grid.kind == GROOVE) / grid.volume)[grid.wet]

    source = -drop.T @ (mobility * drive)
    pressure = conjugate_gradients(darcy.dot, cycle, source, 1e-5 * np.linalg.norm(source), 100)
    flux = momentum.flux(drop @ pressure + drive)
    pressure += conjugate_gradients(
        lambda change: drop.T @ momentum.flux(drop @ change),
        lambda residual: cycle(residual) + local * residual,
        -drop.T @ flux,
        2e-5 * abs(flux @ drive),
        300,
    )
    flux = momentum.flux(drop @ pressure + drive)
    # Transport needs a flux with no divergence, so the cheap Darcy problem removes what is left.
    touch_up = conjugate_gradients(darcy.dot, cycle, -drop.T @ flux, 1e-9 * abs(flux @ drive), 100)
    flux += mobility * (drop @ touch_up)

    resistance = float(1 / (flux @ drive))
    ends = np.cumsum([len(faces) for faces in grid.faces])[:-1]
    return FlowField(grid, resistance, np.split(flux * resistance, ends), pressure)


class _Momentum:
    """The momentum balance at unit viscosity, on the open faces of all three axes in turn.

    Attributes:
        drop: The matrix that takes the wet cells' pressures to the drop across each face.
        drive: What a unit pressure at the inlet adds to each drop.
        mobility: Each face's flux over its drop, in m3. In the grooves it is only an estimate.
        thickening: The factor on the viscosity in the grooves.
    """

    def __init__(self, grid: Grid, permeability: float) -> None:
        self.thickening = duct_correction(grid) if grid.plate.grooves else 1.0
        self._ducts: list[tuple[np.ndarray, np.ndarray, SuperLU]] = []
        kind = grid.kind
        number = np.where(grid.wet, np.cumsum(grid.wet) - 1, NOWHERE)
        half_drag = np.where(kind == FELT, 0.5 / permeability, 0)
        drops, drives, mobilities, offset = [], [], [], 0
        for axis in AXES:
            low, extent = grid.faces[axis], grid.extent[axis]
            high = low + grid.strides[axis]
            area = grid.volume[low] / extent[low]
            drag = half_drag[low] * extent[low] + half_drag[high] * extent[high]
            mobility = area / (drag + 1e-300)
            free = np.flatnonzero((kind[low] == GROOVE) | (kind[high] == GROOVE))
            if len(free):
                friction = self.thickening * _viscous_friction(grid, axis, low[free])
                matrix = (friction + sparse.diags((drag * area)[free])).tocsc()
                factors = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
                length = (extent[low] + extent[high])[free] / 2
                mobility[free] = area[free] * factors.solve(area[free] * length) / length
                self._ducts.append((offset + free, area[free], factors))
            drops.append(differences(number[low], number[high], grid.wet.sum()))
            drives.append((kind[low] == INLET) * 1.0 - (kind[high] == INLET))
            mobilities.append(mobility)
            offset += len(low)
        self.drop = sparse.vstack(drops).tocsr()
        self.drive, self.mobility = np.concatenate(drives), np.concatenate(mobilities)

    def flux(self, drops: np.ndarray) -> np.ndarray:
        """Return the flux through each face that the pressure drops across all faces drive."""
        flux = self.mobility * drops
        for faces, area, factors in self._ducts:
            flux[faces] = area * factors.solve(area * drops[faces])
        return flux


def _viscous_friction(grid: Grid, axis: int, faces: np.ndarray) -> sparse.csr_matrix:
    """Return −∇² of the velocity along an axis, integrated around each face of the grooves."""
    stride, cells = grid.strides[axis], np.flatnonzero(grid.kind == GROOVE)
    number = np.full(grid.kind.size, NOWHERE)
    number[faces] = np.arange(len(faces))
    along = grid.volume[cells] / grid.extent[axis][cells] ** 2
    links = [(number[cells - stride], number[cells], along)]
    for other in set(AXES) - {axis}:
        step, extent = grid.strides[other], grid.extent[other]
        half_area = grid.volume[cells] / extent[cells] / 2
        open_ahead, open_behind = (grid.kind[cells + s] == GROOVE for s in (step, -step))
        for back in (0, stride):  # Each half of a cell belongs to one of its two faces.
            inner = cells[open_ahead]
            shear = half_area[open_ahead] * 2 / (extent[inner] + extent[inner + step])
            links.append((number[inner - back], number[inner + step - back], shear))
            for at_wall in (~open_ahead, ~open_behind):
                outer = cells[at_wall]
                shear = half_area[at_wall] * 2 / extent[outer]
                links.append((number[outer - back], np.full(len(outer), NOWHERE), shear))
    first, second, conductance = map(np.concatenate, zip(*links, strict=True))
    return laplacian(first, second, conductance, len(faces))


def duct_correction(grid: Grid) -> float:
    """Return the grid's conductance of a straight groove over the exact one.

    The grooves' viscosity is multiplied by this factor, which tends to 1 with refinement. For a
    width w and a depth d, the series solution of Poiseuille flow in a rectangle gives

        Q μ / |∇p| = (w d³ / 12) (1 − 192 d / (π⁵ w) Σ tanh(n π w / 2d) / n⁵),   n odd.
    """

    def between_walls(widths: np.ndarray) -> np.ndarray:
        nodes = np.concatenate([[NOWHERE], np.arange(len(widths)), [NOWHERE]])
        conductance = 2 / (np.append(0, widths) + np.append(widths, 0))
        return laplacian(nodes[:-1], nodes[1:], conductance, len(widths)).toarray()

    down, across = grid.widths[Z][grid.felt_layers : -1] / MM, grid.widths_across_groove()
    friction = np.kron(between_walls(down), np.diag(across))
    friction += np.kron(np.diag(down), between_walls(across))
    area = np.kron(down, across)
    width, depth, odd = grid.plate.width, grid.plate.depth, np.arange(1, 99, 2)
    series = np.sum(np.tanh(odd * np.pi * width / (2 * depth)) / odd**5)
    exact = width * depth**3 / 12 * (1 - 192 * depth / (np.pi**5 * width) * series)
    return float(area @ np.linalg.solve(friction, area) / exact)
