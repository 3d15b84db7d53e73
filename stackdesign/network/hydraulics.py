"""Liquid flowing through a graph of parts, from one node to another.

Each edge has a `part`. It may also have `momentum`, the coefficient of rho Q|Q| of its own flow
that its junction adds, and `upstream`, a pair of another edge and the coefficient of that edge's.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import networkx as nx
import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign._base.errors import InputError, SolveError
from stackdesign.network.friction import LAMINAR_BELOW, friction_ratio
from stackdesign.network.kirchhoff import Kirchhoff, NetworkSolution
from stackdesign.network.parts import Fluid, Part

JUNCTIONS = "junctions"


class Hydraulics:
    """A graph made ready to be solved at any flow, with any liquid."""

    def __init__(self, graph: nx.DiGraph, source: str, sink: str) -> None:
        self.graph, self.source = graph, source
        edges = [((tail, head), data) for tail, head, data in graph.edges(data=True)]
        linked = [(edge, *data["upstream"]) for edge, data in edges if "upstream" in data]
        self.equations = Kirchhoff(graph, [sink], [(a, b) for a, b, _ in linked])
        self._upstream = np.array([coefficient for *_, coefficient in linked])
        self._momentum = np.array([data.get("momentum", 0.0) for _, data in edges])
        numbers: dict[Part, int] = {}
        self.part_of = np.array([numbers.setdefault(d["part"], len(numbers)) for _, d in edges])
        self.parts = list(numbers)
        self._viscous = self.column("viscous_per_m3")
        self._inertial = self.column("inertial_per_m4") + self._momentum
        self._wall = self.column("wall_per_m3")
        self._reynolds = self.column("reynolds_per_m")
        self._roughness = self.column("relative_roughness")
        self._curves = [
            (np.flatnonzero(self.part_of == number), part.inertial_curve)
            for number, part in enumerate(self.parts)
            if part.inertial_curve
        ]

    def column(self, attribute: str) -> Floats:
        """Return one attribute of each edge's part."""
        return np.array([getattr(part, attribute) for part in self.parts])[self.part_of]

    def reynolds(self, flows: Floats, fluid: Fluid) -> Floats:
        """Return each duct's Re = ρ |Q| D / (μ A), for flows in m3/s, and 0 for other parts.

        D is a pipe's bore, or a channel's laminar-equivalent diameter.
        """
        return np.abs(flows) * self._reynolds * (fluid.density_kg_per_m3 / fluid.viscosity_Pa_s)

    def wall_friction(self, flows: Floats, fluid: Fluid) -> tuple[Floats, Floats]:
        """Return each edge's wall friction as Δp / Q and as dΔp / dQ, in Pa s/m3.

        For flows in m3/s, Δp / Q is μ × `wall_per_m3`, times `friction_ratio` above Re 2000. See
        `pipe` for the range and the source.
        """
        resistance = fluid.viscosity_Pa_s * self._wall
        slope = resistance.copy()
        reynolds = self.reynolds(flows, fluid)
        fast = np.flatnonzero(reynolds > LAMINAR_BELOW)
        if fast.size:
            ratio, exponent = friction_ratio(reynolds[fast], self._roughness[fast])
            resistance[fast] *= ratio
            slope[fast] *= ratio * (2 + exponent)
        return resistance, slope

    def junction_drops(self, flows: Floats, fluid: Fluid) -> Floats:
        """Return the part of each edge's drop, in Pa, that is due to momentum at its junction.

        It is θ ρ (v² after − v² before) / 2, for flows in m3/s. See `layout._add_momentum` for θ
        and its range.
        """
        squares = fluid.density_kg_per_m3 * flows * np.abs(flows)
        drops = self._momentum * squares
        drops[self.equations.coupled] += self._upstream * squares[self.equations.coupled_to]
        return drops

    def _law(self, fluid: Fluid, flows: Floats) -> tuple[Floats, Floats]:
        """Return each edge's drop in Pa by the law of `Part`, and the slopes for `Kirchhoff`."""
        mass_flows = fluid.density_kg_per_m3 * np.abs(flows)
        viscous, inertial = fluid.viscosity_Pa_s * self._viscous, self._inertial * mass_flows
        wall, wall_slope = self.wall_friction(flows, fluid)
        slopes = viscous + wall_slope + 2 * inertial
        for edges, curve in self._curves:
            mass = mass_flows[edges]
            coefficient, growth = curve.with_slope(mass / fluid.viscosity_Pa_s)
            inertial[edges] += coefficient * mass
            slopes[edges] += (2 * coefficient + growth) * mass
        drops = (viscous + wall + inertial) * flows
        upstream = self._upstream * mass_flows[self.equations.coupled_to]
        drops[self.equations.coupled] += upstream * flows[self.equations.coupled_to]
        return drops, np.concatenate([slopes, 2 * upstream])

    def solve(
        self, fluid: Fluid, flow: float, start: Floats | None = None, tolerance: float = 1e-7
    ) -> "Solution":
        """Return the steady flows and pressures when `flow`, in m3/s and not negative, enters.

        Flows balance at each node, and each edge's drop is that of its `Part`: Kirchhoff's laws, as
        in section 5.5 of Blanc (2009), but not linear. `start` is a first guess of the edges'
        flows.
        """
        if not 0 <= flow < math.inf:
            raise InputError(
                f"the flow must be zero or more, not {flow:g} m3/s.",
                code="bad-flow",
                key="operation.flow",
            )
        try:
            state = self._newton(fluid, flow, start, tolerance)
        except SolveError:
            state = self._from_creeping_flow(fluid, flow)
        return Solution(self, fluid, flow, state.flows, state.potentials)

    def _newton(
        self, fluid: Fluid, flow: float, start: Floats | None, tolerance: float
    ) -> NetworkSolution:
        law = partial(self._law, fluid)
        return self.equations.solve(law, 0.0, {self.source: flow}, start, tolerance)

    def _from_creeping_flow(self, fluid: Fluid, flow: float) -> NetworkSolution:
        """Continuation: raise the density from one that is easy, in steps that adapt."""
        flows, reached, stride = None, -6.0, 2.0  # natural logarithms of a share of the density
        for _ in range(200):
            target = min(reached + stride, 0.0)
            lighter = Fluid(fluid.viscosity_Pa_s, fluid.density_kg_per_m3 * math.exp(target))
            try:
                state = self._newton(lighter, flow, flows, 1e-3 if target else 1e-7)
            except SolveError:
                if flows is None:
                    reached -= 4
                else:
                    stride /= 3
                if stride < 1e-3 or reached < -60:
                    break
                continue
            if target == 0:
                return state
            flows, reached, stride = state.flows, target, min(1.5 * stride, 2.0)
        raise SolveError(
            f"no steady sharing of {flow * 6e4:.3g} L/min among the cells was found. Widen "
            "stack.manifold_diameter, or lower the flow.",
            code="flows-not-converged",
            key="stack.manifold_diameter",
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """Each edge's flow, and each node's pressure above the sink's, without gravity."""

    network: Hydraulics
    fluid: Fluid
    flow: float
    flows: Floats
    pressures: Floats

    def pressure(self, node: str) -> float:
        return float(self.pressures[self.network.equations.nodes[node]])

    @property
    def pressure_drop(self) -> float:
        return self.pressure(self.network.source)

    @cached_property
    def drops(self) -> Floats:
        equations = self.network.equations
        return self.pressures[equations.tails] - self.pressures[equations.heads]

    @cached_property
    def weights(self) -> Floats:
        """Each edge's share of the flow. Weighted by it, the edges' drops sum to the whole drop."""
        return self.flows / (self.flow or 1.0)

    def by_part(self) -> dict[str, float]:
        """Return the pressure drop in Pa, divided among the parts by the power that each takes.

        A part's share is Σ Q Δp over its edges, divided by the whole flow. A key is the part's name
        with underscores, such as "feed_channels".
        """
        network = self.network
        junctions = network.junction_drops(self.flows, self.fluid)
        sums = np.bincount(network.part_of, self.weights * (self.drops - junctions))
        budget: dict[str, float] = {}
        for part, drop in zip(network.parts, sums.tolist(), strict=True):
            key = part.name.replace(" ", "_").replace("-", "_")
            budget[key] = budget.get(key, 0.0) + drop
        if junctions.any():
            budget[JUNCTIONS] = float(self.weights @ junctions)
        return budget

    def graph(self) -> nx.DiGraph:
        """A copy of the graph with the answers on it, all as plain numbers and strings."""
        network, graph = self.network, nx.DiGraph()
        for node, pressure in zip(network.graph, self.pressures.tolist(), strict=True):
            graph.add_node(node, pressure_Pa=pressure)
        columns = self.flows, self.drops, network.reynolds(self.flows, self.fluid)
        for edge, number, flow, drop, reynolds in zip(
            network.equations.edges, network.part_of, *(c.tolist() for c in columns), strict=True
        ):
            part = network.parts[number]
            data = {"part": part.name, "flow_m3_per_s": flow, "pressure_drop_Pa": drop}
            if part.area_m2:
                data["speed_m_per_s"] = flow / part.area_m2
            if part.reynolds_per_m:
                data["reynolds"] = reynolds
            graph.add_edge(*edge, **data, **{k: float(v) for k, v in part.geometry.items()})
        return graph
