"""Ohm's law in the fibres and the liquid of both felts, with the membrane and the contacts.

There are four phases: the negative fibres, the negative liquid, the positive liquid and the
positive fibres. Each has a potential in every cell of the felt, which is zero at rest. These are
ordered [phase, layer, column]. The positive plate is at zero, and the negative plate's potential
is the cell's loss. The liquid in the grooves carries no current.
"""

import numpy as np
from scipy import linalg, sparse

from .grid import Grid, X, Y, Z
from .linear_algebra import laplacian, line_laplacian
from .materials import SIDES, Materials

PHASES = 4


class Conduction:
    """The network of conductances that joins the potentials.

    Attributes:
        area: The area of each column of the felt, in m2.
        membrane: The conductance per area between the two liquids' first cells, in S/m2.
        rib_resistance: The contact resistance of one plate's ribs, in Ω m2.
        contact: The conductance between each column's last cell and its plate, in S.
        matrix: The matrix, in S, that gives each cell's outflow while both plates are at zero.
        feed: The conductance between each cell and the negative plate, in S.
    """

    def __init__(self, grid: Grid, materials: Materials) -> None:
        self.layers = layers = grid.felt_layers
        self.frame = grid.frame
        thickness, along_x, along_y = (
            grid.widths[Z][:layers],
            grid.widths[X][1:-1],
            grid.widths[Y][1:-1],
        )
        self.area = np.outer(along_x, along_y)[grid.frame]
        fibres, liquids = materials.felt_conductivity, materials.pore_conductivity
        conductivity = np.array([fibres, *liquids, fibres])

        half_cells = thickness[0] / 2 * (1 / liquids[0] + 1 / liquids[1])
        self.membrane = 1 / (materials.membrane_resistance + half_cells)
        # The ribs' share of the area scales their resistance, which keeps the cell's total.
        rib_area = self.area * grid.ribs[grid.frame]
        self.rib_resistance = materials.contact_resistance / 2 * rib_area.sum() / self.area.sum()
        self.contact = rib_area / (self.rib_resistance + thickness[-1] / 2 / fibres)

        self.at_plates = np.zeros((2, PHASES * layers))
        self.at_plates[0, layers - 1] = self.at_plates[1, -1] = 1
        self.sheets = np.kron(conductivity, thickness)
        self.through = sparse.kron(sparse.diags(conductivity), line_laplacian(thickness))
        self.through += laplacian([layers], [2 * layers], [self.membrane], PHASES * layers)
        matrix = (
            sparse.kron(self.through, sparse.diags(self.area))
            + sparse.kron(sparse.diags(self.sheets), _plan_laplacian(grid.frame, along_x, along_y))
            + sparse.diags(np.kron(self.at_plates.sum(axis=0), self.contact))
        )
        self.matrix = matrix.todia() if grid.frame.all() else matrix.tocsr()
        self.feed = np.kron(self.at_plates[0], self.contact)
        self.plan_modes = [
            linalg.eigh(line_laplacian(widths).toarray(), np.diag(widths))
            for widths in (along_x, along_y)
        ]


def _plan_laplacian(
    frame: np.ndarray, along_x: np.ndarray, along_y: np.ndarray
) -> sparse.csr_matrix:
    """Return −∇² in the plane, integrated over each column, with no flux through the outline."""
    number = np.cumsum(frame).reshape(frame.shape) - 1
    links = []
    for inside, index, along, across in (
        (frame, number, along_x, along_y),
        (frame.T, number.T, along_y, along_x),
    ):
        joined = inside[:-1] & inside[1:]
        conductance = np.outer(2 / (along[:-1] + along[1:]), across)
        links.append((index[:-1][joined], index[1:][joined], conductance[joined]))
    first, second, conductance = map(np.concatenate, zip(*links, strict=True))
    return laplacian(first, second, conductance, int(frame.sum()))


class AveragedCell:
    """A fast solver for a cell whose contacts and reactions are averaged over the plan.

    Such a cell separates into eigenmodes along z, x and y, and preconditions the true one. A felt
    that does not fill its box is solved as if it did. `reaction` is the conductance between the
    fibres and the liquid, in S, as [side, layer].
    """

    def __init__(self, network: Conduction, reaction: np.ndarray) -> None:
        self._network, layers, area = network, network.layers, network.area
        contact = network.contact.sum() / area.sum()
        column = network.through.toarray() + contact * np.diag(network.at_plates.sum(axis=0))
        for side in SIDES:
            first, per_area = np.arange(layers) + 2 * side * layers, reaction[side] / area.sum()
            column += laplacian(first, first + layers, per_area, len(column)).toarray()
        modes = [linalg.eigh(column, np.diag(network.sheets)), *network.plan_modes]
        self._gains = (1 / sum(np.ix_(*(values for values, _ in modes)))).astype(np.float32)
        self._shapes = [shapes.astype(np.float32) for _, shapes in modes]
        self._feed = contact * np.kron(network.at_plates[0], area)
        # These are the potentials when the negative plate is at 1 V.
        self._lifted = contact * np.repeat(np.linalg.solve(column, network.at_plates[0]), len(area))
        self._conductance = network.contact.sum() - self._feed @ self._lifted

    def solve(self, sources: np.ndarray, current: float) -> tuple[np.ndarray, float]:
        """Return the potentials and the loss, in V, for currents into the cells and the plate."""
        grounded = self._with_plates_at_zero(sources)
        loss = (current + self._feed @ grounded) / self._conductance
        return grounded + self._lifted * loss, loss

    def _with_plates_at_zero(self, sources: np.ndarray) -> np.ndarray:
        along_z, along_x, along_y = self._shapes
        rows, inside = len(along_z), self._network.frame.ravel()
        values, fills_box = along_z.T @ sources.astype(np.float32).reshape(rows, -1), inside.all()
        if not fills_box:
            padded = np.zeros((rows, len(inside)), np.float32)
            padded[:, inside] = values
            values = padded
        amplitudes = (along_x.T @ values.reshape(self._gains.shape) @ along_y) * self._gains
        values = (along_x @ amplitudes @ along_y.T).reshape(rows, -1)
        return (along_z @ (values if fills_box else values[:, inside])).ravel()
