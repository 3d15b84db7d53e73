"""The tensor grid of one half-cell.

Arrays are indexed [z, x, y], where z runs from the membrane through the felt into the grooves.
Most are flattened, so that a cell's neighbour along an axis is `Grid.strides[axis]` further on.
A layer of ghost cells of almost no width surrounds the box. It holds the ports and the walls.
"""

from typing import NamedTuple

import numpy as np

from .plate import Plate, beside, contains

SOLID, FELT, GROOVE, INLET, OUTLET = range(5)
Z, X, Y = AXES = range(3)
MM = 1e-3
GHOST_MM = 1e-7
CELLS_ACROSS_GROOVE = 4
"""This many cells span a groove's width at level 1."""


class Grading(NamedTuple):
    """At a distance s from an end, a cell of level 1 is `first + growth * s` wide, in mm."""

    first: float
    growth: float


COARSE = Grading(9.0, 0.0)
"""This end asks for no refinement."""


def graded_widths(
    length: float,
    level: float,
    start: Grading,
    end: Grading,
    largest: float = COARSE.first,
    count: int | None = None,
) -> np.ndarray:
    """Return the widths, in mm, of cells that fill a length and grow from both of its ends.

    Level 1 has an even number of cells, none much wider than `largest`. Level n has n times as
    many, so that levels 1.5 and 2 refine it exactly. A `count` replaces that number.
    """
    position = np.linspace(0, length, 4001)
    middle = (position[1:] + position[:-1]) / 2
    from_start = start.first + start.growth * middle
    from_end = end.first + end.growth * (length - middle)
    wanted = np.minimum(np.minimum(from_start, from_end), largest)
    cells_so_far = np.append(0, np.cumsum(np.diff(position) / wanted))
    count = count or round(level * 2 * max(1, round(cells_so_far[-1] / 2)))
    return np.diff(np.interp(np.linspace(0, cells_so_far[-1], count + 1), cells_so_far, position))


class Grid:
    """The cells of a plate at a level, where level n divides each cell of level 1 by n each way.

    In a rectangle, grid lines pass through all corners of the grooves, and the cells shrink
    towards them. Within any other outline the plan has equal squares, so that slanted and curved
    edges become staircases.

    Attributes:
        widths: The cells' widths along each axis, in m, with the ghost cells.
        felt_layers: The number of layers of cells in the felt.
        frame: Which columns [x, y] hold felt, without the ghost cells.
        ribs: Which columns [x, y] touch the plate, without the ghost cells.
        kind: Each cell's kind, from SOLID to OUTLET.
        extent: Each cell's size along each axis, in m.
        volume: Each cell's volume, in m3.
        wet: Which cells hold liquid.
        faces: For each axis, the cell on the low side of each face that liquid can cross.
    """

    def __init__(self, plate: Plate, level: float) -> None:
        if not level >= 0.5:
            raise ValueError(f"The grid's level is {level:g}, and must be 0.5 or more.")
        self.plate, self.level = plate, level
        felt, groove = self._felt_widths(), self._groove_widths()
        plan = [np.pad(self._plan_widths(axis), 1, constant_values=GHOST_MM) for axis in (0, 1)]
        self.felt_layers = len(felt)
        self.widths = [MM * w for w in (np.concatenate([felt, groove, [GHOST_MM]]), *plan)]
        self.shape = tuple(len(w) for w in self.widths)
        self.strides = (self.shape[X] * self.shape[Y], self.shape[Y], 1)

        x, y = np.meshgrid(*(np.cumsum(w) - w / 2 - GHOST_MM for w in plan), indexing="ij")
        if plate.outline:
            frame = contains(plate.outline, x, y)
        else:
            frame = np.pad(np.ones(np.subtract(x.shape, 2), bool), 1)
        cut = np.zeros_like(frame)
        for region in plate.grooves:
            cut |= frame & contains(region, x, y)
        self.frame, self.ribs = frame[1:-1, 1:-1], (frame & ~cut)[1:-1, 1:-1]

        kind = np.full(self.shape, SOLID, np.int8)
        in_felt, in_grooves = slice(0, len(felt)), slice(len(felt), -1)
        kind[in_felt, frame], kind[in_grooves, cut] = FELT, GROOVE
        # A staircase is up to a cell away from the outline that it stands for.
        reach = 1.5 * max(w.max() for w in plan) if plate.outline else 100 * GHOST_MM
        for port, ends in ((INLET, plate.inlet), (OUTLET, plate.outlet)):
            layers = in_grooves if plate.grooves else in_felt
            kind[layers, ~frame & beside(ends, x, y, reach)] = port
        self.kind = kind.ravel()
        self.wet = (self.kind == FELT) | (self.kind == GROOVE)
        self.extent = [w.ravel() for w in np.meshgrid(*self.widths, indexing="ij")]
        self.volume = self.extent[Z] * self.extent[X] * self.extent[Y]
        self.faces = [self._open_faces(stride) for stride in self.strides]

    def widths_across_groove(self) -> np.ndarray:
        """Return the widths, in mm, of the cells that span a straight groove."""
        wall = COARSE if self.plate.outline else self._wall
        return graded_widths(self.plate.width, 1, wall, wall, count=self._cells_across)

    @property
    def _wall(self) -> Grading:
        return Grading(self.plate.width / 8, 0.6)

    @property
    def _cells_across(self) -> int:
        return round(CELLS_ACROSS_GROOVE * self.level)

    def _felt_widths(self) -> np.ndarray:
        """Refine at the membrane, where the reaction crowds, and at the mouths of the grooves."""
        membrane = Grading(min(0.1, self.plate.felt / 6), 0.5)
        back = Grading(0.03 if self.plate.grooves else 0.4, 0.8)
        return graded_widths(self.plate.felt, self.level, membrane, back)

    def _groove_widths(self) -> np.ndarray:
        if not self.plate.grooves:
            return np.empty(0)
        depth = self.plate.depth
        return graded_widths(depth, self.level, Grading(0.04, 0.8), COARSE, depth / 3.5)

    def _plan_widths(self, axis: int) -> np.ndarray:
        size = self.plate.size[axis]
        if self.plate.outline:
            count = round(size / self.plate.width * self._cells_across)
            return np.full(count, size / count)
        lines = np.unique(np.round(np.append(self.plate.corners()[:, axis], [0, size]), 5))
        wall, largest = self._wall, max(size / 12, 0.6)
        spans = [graded_widths(span, self.level, wall, wall, largest) for span in np.diff(lines)]
        return np.concatenate(spans)

    def _open_faces(self, stride: int) -> np.ndarray:
        """Return the faces between two wet cells, and between a port and a cell that it feeds."""
        low = np.flatnonzero((self.kind[:-stride] != SOLID) & (self.kind[stride:] != SOLID))
        high, fed = low + stride, GROOVE if self.plate.grooves else FELT
        inner = self.wet[low] & self.wet[high]
        return low[inner | (self.kind[low] == fed) | (self.kind[high] == fed)]
