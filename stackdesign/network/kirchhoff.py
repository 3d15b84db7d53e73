"""Kirchhoff's laws on a directed graph, by Newton's method. For liquid and for current alike.

The unknowns are every edge's flow and every free node's potential. Keeping both, rather than
eliminating the flows, lets an edge have no resistance, and its drop depend on other edges' flows.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from stackdesign._base.arrays import Floats
from stackdesign._base.errors import SolveError

Edge = tuple[str, str]
Law = Callable[[Floats], tuple[Floats, Floats]]
"""From the edges' flows to their drops, and the slopes: each edge's own, then the couplings'."""

MAX_ITERATIONS = 60


@dataclass(frozen=True)
class NetworkSolution:
    """Flows in the order of the graph's edges, and potentials in the order of its nodes."""

    flows: Floats
    potentials: Floats


class Kirchhoff:
    """The equations of one graph, whose `fixed` nodes have given potentials.

    A coupling (a, b) says that the drop of edge a depends on the flow of edge b.
    """

    def __init__(
        self, graph: nx.DiGraph, fixed: Sequence[str], couplings: Sequence[tuple[Edge, Edge]] = ()
    ) -> None:
        self.nodes = {name: i for i, name in enumerate(graph)}
        self.edges = {edge: i for i, edge in enumerate(graph.edges)}
        self.tails = np.array([self.nodes[tail] for tail, _ in self.edges])
        self.heads = np.array([self.nodes[head] for _, head in self.edges])
        pairs = [(self.edges[a], self.edges[b]) for a, b in couplings]
        self.coupled, self.coupled_to = np.array(pairs, dtype=int).reshape(-1, 2).T
        self._fixed = np.array([self.nodes[name] for name in fixed])
        self._free = np.setdiff1d(np.arange(len(self.nodes)), self._fixed)
        self._lay_out_jacobian()

    def _lay_out_jacobian(self) -> None:
        """Lay out the pattern of [[slopes, -incidence], [-incidence', 0]], once for all steps."""
        edges = np.arange(len(self.edges))
        unknown = np.full(len(self.nodes), -1)
        unknown[self._free] = len(edges) + np.arange(len(self._free))
        ends = unknown[np.concatenate([self.tails, self.heads])]
        free = ends >= 0
        ends, of_edge = ends[free], np.tile(edges, 2)[free]
        self._incidence = np.tile(np.repeat([-1.0, 1.0], len(edges))[free], 2)
        rows = np.concatenate([edges, self.coupled, of_edge, ends])
        columns = np.concatenate([edges, self.coupled_to, ends, of_edge])
        size = len(edges) + len(self._free)
        self._jacobian = csc_array((np.arange(1.0, len(rows) + 1), (rows, columns)), (size, size))
        self._order = self._jacobian.data.astype(int) - 1

    def solve(
        self,
        law: Law,
        potentials: Floats | float = 0.0,
        inflows: Mapping[str, float] | None = None,
        start: Floats | None = None,
        tolerance: float = 1e-7,
    ) -> NetworkSolution:
        """The state with these potentials at the fixed nodes, and these inflows at free ones.

        It stops after a step that changes no flow by more than `tolerance` of itself, so the
        error that remains is about the square of that.
        """
        count = len(self.edges)
        flows = np.zeros(count) if start is None else start.copy()
        levels, supplied = np.zeros((2, len(self.nodes)))
        levels[self._fixed] = potentials
        for name, inflow in (inflows or {}).items():
            supplied[self.nodes[name]] = inflow
        with np.errstate(all="ignore"):
            for _ in range(MAX_ITERATIONS):
                step = self._newton_step(law, flows, levels, supplied)
                flows += step[:count]
                levels[self._free] += step[count:]
                size = np.abs(flows)
                if not np.isfinite(step).all():
                    break
                if (np.abs(step[:count]) <= tolerance * (size + size.max() / count)).all():
                    return NetworkSolution(flows, levels)
        raise SolveError("the network's flows did not converge.", code="network-not-converged")

    def _newton_step(self, law: Law, flows: Floats, levels: Floats, supplied: Floats) -> Floats:
        drops, slopes = law(flows)
        count, nodes = len(flows), len(levels)
        scale = np.abs(slopes).mean() or 1.0  # brings the slopes to the size of the incidence
        outflows = np.bincount(self.tails, flows, nodes) - np.bincount(self.heads, flows, nodes)
        unbalanced = (levels[self.tails] - levels[self.heads] - drops) / scale
        residual = np.concatenate([unbalanced, (outflows - supplied)[self._free]])
        self._jacobian.data[:] = np.concatenate([slopes / scale, self._incidence])[self._order]
        try:
            step: Floats = splu(self._jacobian, relax=1, panel_size=1).solve(residual)
        except RuntimeError:
            raise SolveError(
                "the network's equations are singular.", code="network-singular"
            ) from None
        step[count:] *= scale
        return step
