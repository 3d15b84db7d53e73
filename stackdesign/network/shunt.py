"""Current that leaks past the cells, through the electrolyte in feed channels and manifolds."""

from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dpbsv

from stackdesign._base.arrays import Floats
from stackdesign._base.errors import SolveError
from stackdesign.design import Design
from stackdesign.design.plumbing import Routing
from stackdesign.network.layout import drawn_parts
from stackdesign.network.shunt_graph import INSULATING_S_PER_M, GraphShunts


class Shunts(Protocol):
    """The ionic paths around a set of cells. Conductivities are in S/m."""

    def respond(
        self,
        emf: Floats,
        resistance: Floats,
        conductivity_positive: float,
        conductivity_negative: float,
    ) -> tuple[Floats, Floats]:
        """The cells' currents in A at no terminal current, and their rise for each ampere of it.

        Cell k is emf[k] volts behind resistance[k] ohms.
        """

    def resistors(
        self, conductivity_positive: float, conductivity_negative: float
    ) -> list[tuple[str, str, float]]:
        """Every ionic path as (node, node, ohm)."""

    def port_currents(
        self, cell_voltages: Floats, conductivity_positive: float, conductivity_negative: float
    ) -> dict[str, Floats]:
        """The current in A from each cell into each manifold."""


def shunt_solver(design: Design, stacks: int = 1, in_series: int = 1) -> Shunts:
    """The solver for so many of the design's stacks, of which `in_series` make a string.

    Equal stacks in parallel drive no current through their hoses, so one can stand for all.
    """
    return BandedShunts(design) if stacks == 1 else GraphShunts(design, stacks, in_series)


class BandedShunts(GraphShunts):
    """One stack of equal frames, whose ladder of resistances is a banded matrix."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        stack = design.stack
        parts = drawn_parts(stack)
        assert parts.feed
        feed, segment = parts.feed.ionic_per_m, parts.inlet.ionic_per_m
        # A mesh is two neighbouring cells' feed channels and the manifold between them. In
        # parallel routing a side's two manifolds are alike, and act as one of half the resistance.
        if stack.routing is Routing.SERIES:
            self._mesh_per_m, self._shared_per_m = 2 * feed + segment, 0.0
        else:
            self._mesh_per_m, self._shared_per_m = feed + segment / 2, feed / 2
        self._cell_of_mesh = np.arange(1, 2 * stack.cells - 1) // 2

    def respond(
        self,
        emf: Floats,
        resistance: Floats,
        conductivity_positive: float,
        conductivity_negative: float,
    ) -> tuple[Floats, Floats]:
        """Return the cells' currents in A as `Shunts.respond` does. A cell's resistance may be 0.

            Σ over a mesh of I L / (κ A) = emf − resistance × the cell's current

        This is Kirchhoff's voltage law, with the emf in V, the resistance in ohm and each side's
        conductivity κ in S/m. The paths are assumed to be ohmic, and the cells' own grooves to have
        no resistance. The unknowns are mesh currents, negative and positive in turn, which makes
        the matrix positive definite with 5 bands.
        """
        cells = self._cells
        if not self._leaks:
            return np.zeros(cells), np.ones(cells)
        own = resistance[self._cell_of_mesh]
        bands = np.zeros((3, len(own)), order="F")
        for first, conductivity in enumerate((conductivity_negative, conductivity_positive)):
            resistivity = 1 / max(conductivity, INSULATING_S_PER_M)
            bands[0, first::2] = self._mesh_per_m * resistivity
            bands[2, first::2] = -self._shared_per_m * resistivity
        bands[0] += own
        bands[1, 1::2] = own[1::2]
        drives = np.array([emf[self._cell_of_mesh], -own]).T
        _, meshes, failed = dpbsv(bands, drives, lower=1, overwrite_ab=1, overwrite_b=1)
        if failed:
            raise SolveError(
                "the shunt currents have no solution: a cell's resistance is negative.",
                code="shunts-not-solved",
            )
        currents = np.zeros((2, cells))
        currents[:, :-1] = meshes[0::2].T
        currents[:, 1:] += meshes[1::2].T
        return currents[0], 1 + currents[1]
