"""The loop as a graph: from the pump's outlet through the stacks and the tank to its inlet."""

from collections.abc import Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign._base.errors import InputError
from stackdesign.design import Design
from stackdesign.design.plumbing import Line, Loop
from stackdesign.network.hydraulics import Hydraulics, Solution
from stackdesign.network.layout import INLET, OUTLET, StackParts, add_stack, hydraulic_parts
from stackdesign.network.parts import CellLaw, Part, change_of_bore, fittings, pipe, rated

PUMP_INLET, PUMP_OUTLET, TANK = "pump inlet", "pump outlet", "tank"
MAX_LOOP_CELLS = 20_000


class Piping:
    """One electrolyte's loop, and where its stacks and cells are in the graph."""

    def __init__(self, design: Design, cell: CellLaw) -> None:
        loop, stack = design.loop, design.stack
        if loop.stacks * stack.cells > MAX_LOOP_CELLS:
            raise InputError(
                f"loop.stacks × stack.cells is {loop.stacks * stack.cells}, and one loop may have "
                f"{MAX_LOOP_CELLS} cells. Lower loop.stacks.",
                code="too-many-cells",
                key="loop.stacks",
            )
        parts, graph = hydraulic_parts(design, cell), nx.DiGraph()
        prefixes = [f"stack {s + 1} " for s in range(loop.stacks)]
        supplies = [f"delivery header {s + 1}" for s in range(loop.stacks)]
        returns = [f"return header {s + 1}" for s in range(loop.stacks)]
        _add_run(graph, TANK, PUMP_INLET, "suction", _line(loop, Line.SUCTION))
        _add_run(graph, PUMP_OUTLET, supplies[0], "delivery", _line(loop, Line.DELIVERY))
        inward, outward = _branches(design, parts)
        cells = []
        for prefix, supply, back in zip(prefixes, supplies, returns, strict=True):
            _add_run(graph, supply, prefix + INLET, f"{prefix}inlet hose", inward)
            cells.append(add_stack(graph, stack, parts, prefix))
            _add_run(graph, prefix + OUTLET, back, f"{prefix}outlet hose", outward)
        header = [
            fittings("headers", [("tee-run", 1)], loop.pipe_diameter),
            pipe("headers", loop.stack_spacing, loop.pipe_diameter, loop.roughness),
        ]
        for tail, head in (*pairwise(supplies), *pairwise(returns[::-1])):
            _add_run(graph, tail, head, f"{tail} tee", header)
        _add_run(graph, returns[0], TANK, "return", _line(loop, Line.RETURN))

        self.network = Hydraulics(graph, PUMP_OUTLET, PUMP_INLET)
        nodes, edges = self.network.equations.nodes, self.network.equations.edges
        self._cells = np.array([[edges[edge] for edge in row] for row in cells])
        self._inlets = np.array([nodes[prefix + INLET] for prefix in prefixes])
        self._outlets = np.array([nodes[prefix + OUTLET] for prefix in prefixes])
        self._entries = [edges[next(iter(graph.out_edges(prefix + INLET)))] for prefix in prefixes]

    def stack_flows(self, solution: Solution) -> Floats:
        """Return each stack's flow in m3/s."""
        return solution.flows[self._entries]

    def cell_flows(self, solution: Solution) -> Floats:
        """Return each cell's flow in m3/s, with a row for each stack."""
        return np.asarray(solution.flows[self._cells])

    def stack_drop(self, solution: Solution) -> float:
        """Return the stacks' mean pressure drop in Pa."""
        return float((solution.pressures[self._inlets] - solution.pressures[self._outlets]).mean())

    def cell_pressures(self, solution: Solution) -> Floats:
        """Return the cells' pressures above the tank's in Pa, without gravity.

        The first row holds all the inlets, and the second all the outlets.
        """
        equations, cells = self.network.equations, self._cells.ravel()
        ports = np.stack([equations.tails[cells], equations.heads[cells]])
        return solution.pressures[ports] - solution.pressure(TANK)


def _line(loop: Loop, line: Line) -> list[Part]:
    """The pipe, equipment and fittings of one of the three lines."""
    diameter = loop.suction_diameter if line is Line.SUCTION else loop.pipe_diameter
    named = getattr(loop, f"{line}_fittings")
    k = (loop.loss_coefficient or 0.0) if line is Line.DELIVERY else 0.0
    run = [pipe(f"{line} pipe", getattr(loop, f"{line}_length"), diameter, loop.roughness)]
    run += [rated(item) for item in loop.equipment or () if item.line is line]
    if named or k:
        run.append(fittings(f"{line} fittings", named, diameter, k))
    return run


def _branches(design: Design, parts: StackParts) -> tuple[list[Part], list[Part]]:
    """What lies between the headers and a stack's inlet, and between its outlet and the header."""
    loop, name = design.loop, "stack connections"
    bore, hose = loop.pipe_diameter, []
    if loop.stacks > 1:
        bore = loop.branch_diameter
        hose = [
            fittings("stack hoses", [("tee-branch", 1)], bore),
            pipe("stack hoses", loop.branch_length, bore, loop.roughness),
        ]
    manifold = design.stack.manifold_diameter if parts.momentum else bore
    inward, outward = change_of_bore(name, bore, manifold), change_of_bore(name, manifold, bore)
    return [*hose, inward], [outward, *hose[::-1]]


def _add_run(graph: nx.DiGraph, tail: str, head: str, label: str, run: Sequence[Part]) -> None:
    """Add parts one after another, with numbered nodes between them."""
    nodes = [tail, *(f"{label} {k}" for k in range(1, len(run))), head]
    for edge, part in zip(pairwise(nodes), run, strict=True):
        graph.add_edge(*edge, part=part)
