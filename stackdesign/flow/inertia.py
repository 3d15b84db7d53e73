"""The nonlinear flow, with bend losses and Forchheimer drag, over the whole range of flows.

Both losses are forces against the flow, to which the creeping system responds linearly. The
solution is sought among the responses to a few such forces, by Newton's method, and the force
that is then left over joins them. So the matrix is factorised once for all flows.
"""

import math

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign._base.errors import SolveError
from stackdesign.flow.bends import find_bends
from stackdesign.flow.lumped import FlowCurves
from stackdesign.flow.plate_flow import PlateFlow
from stackdesign.geometry.plate import MM

REYNOLDS_RANGE = (0.5, 8192.0)
PORE_REYNOLDS_RANGE = (1e-4, 10.0)
POINTS = 29
LEARNING_STRIDE = 4
TOLERANCE = 1e-4
"""A left-over force is ignored if its power is under this share of the pump's."""
MAX_STEPS = 60
DEAD_SPEED = 0.1


def reynolds_per_flow(problem: PlateFlow) -> float:
    """The Reynolds number at the inlet groove, or in a plain felt, over ρQ/μ in mm."""
    plate = problem.plate
    if plate.is_plain:
        left, _, right, _ = plate.outline.bounds
        return math.sqrt(problem.permeability) / (problem.thickness * (right - left))
    port = min(plate.inlet, plate.outlet, key=lambda line: line.length)
    width = float(problem.widths(np.array(port.representative_point().coords))[0])
    mouth = port.length if port.length > 1.35 * width else width  # else it is cut on the slant
    section = problem.duct(width)
    return section.hydraulic_diameter / (section.area * mouth / width)


def flow_curves(problem: PlateFlow) -> FlowCurves:
    span = PORE_REYNOLDS_RANGE if problem.plate.is_plain else REYNOLDS_RANGE
    flows = np.geomspace(*span, POINTS) / reynolds_per_flow(problem)
    solver = NonlinearFlow(problem)
    for flow in flows[::LEARNING_STRIDE]:
        solver.learn(flow)
    rows = []
    for flow in flows[::-1]:
        excess = solver.solve(flow)
        speed, uniformity, dead = spread(solver.speeds(), problem.layers.areas)
        rows.append((math.log(flow * MM), excess / flow / MM**4, speed / MM**2, uniformity, dead))
    return FlowCurves(*(tuple(map(float, column)) for column in zip(*rows[::-1], strict=True)))


def spread(speeds: Floats, areas: Floats) -> tuple[float, float, float]:
    """The mean speed, the uniformity and the dead part of the area."""
    weights = np.broadcast_to(areas / areas.sum() / len(speeds), speeds.shape)
    mean = float(np.vdot(weights, speeds))
    uniformity = 1 - float(np.vdot(weights, np.abs(speeds - mean))) / (2 * mean)
    return mean, uniformity, float(weights[speeds < DEAD_SPEED * mean].sum())


class NonlinearFlow:
    """The flow with bend losses and Forchheimer's drag β ρ |u| u, as changes to the creeping flow.

    Its `flows` are those through the bends' gates and then, with Forchheimer drag, the flux in each
    triangle of the felt times its area. A force times its flow is a power. Lengths are millimetres.
    """

    def __init__(self, problem: PlateFlow) -> None:
        self._problem, layers = problem, problem.layers
        cells = np.arange(layers.mesh.nelements)
        felt, grooves, _ = problem.fast.field.fluxes(layers.centres, cells)
        self._bends = find_bends(problem, grooves)
        self._forchheimer = problem.design.electrode.forchheimer * MM
        self._creeping = self._flows(np.array([felt, grooves]))
        self._forces = np.empty((0, len(self._creeping)))
        self._responses = self._forces.copy()
        self._weights = np.empty(0)
        self._felt_changes = np.empty((0, 3, len(cells)))
        self._felt = problem.sampled_felt()

    def _flows(self, flux: Floats) -> Floats:
        felt, grooves = (flux * self._problem.layers.areas).reshape(2, -1)
        return np.concatenate([self._bends.jumps @ grooves, felt if self._forchheimer else []])

    def _drag(self, flows: Floats, scaled_flow: float) -> Floats:
        count, layers = len(self._bends.area), self._problem.layers
        jumps = self._bends.loss(flows[:count], scaled_flow)
        if not self._forchheimer:
            return jumps
        velocity = flows[count:].reshape(2, -1) / (layers.areas * layers.thickness)
        drag = self._forchheimer * scaled_flow * np.hypot(*velocity) * velocity
        return np.concatenate([jumps, drag.ravel()])

    def learn(self, scaled_flow: float) -> None:
        """Gather the responses that are needed at a flow, ρQ/μ in mm."""
        creeping = self._problem.fast.field.resistance
        for _ in range(MAX_STEPS):
            resistance = creeping + self.solve(scaled_flow)
            drag = self._drag(self._creeping + self._weights @ self._responses, scaled_flow)
            if not self._enrich(drag - self._weights @ self._forces, resistance):
                return
        raise SolveError(
            "the inertial losses in the cell did not converge. Try another mesh.level.",
            code="flow-unsettled",
            key="mesh.level",
        )

    def solve(self, scaled_flow: float) -> float:
        """The resistance above the creeping one, by the balance of power.

        Newton's method finds the weights of the responses, which are orthonormal in power.
        """
        responses = self._responses
        for _ in range(MAX_STEPS):
            flows = self._creeping + self._weights @ responses
            drag = self._drag(flows, scaled_flow)
            residual = self._weights + responses @ drag
            secant = np.divide(drag, flows, out=np.zeros_like(drag), where=flows != 0)
            jacobian = np.eye(len(residual)) + (responses * 2 * secant) @ responses.T
            step = np.linalg.solve(jacobian, residual)
            excess = float(flows @ drag + self._weights @ self._weights)
            if step @ residual <= 1e-9 * excess:
                break
            self._weights = self._weights - step
        return excess

    def _enrich(self, force: Floats, resistance: float) -> bool:
        """Add the response to a force, unless it is too weak to matter."""
        count, layers = len(self._bends.area), self._problem.layers
        force = force + (self._responses @ force) @ self._forces
        in_grooves = self._bends.jumps.T @ force[:count]
        in_felt = force[count:] if self._forchheimer else np.zeros_like(in_grooves)
        flux, leak = self._problem.fast.response(np.reshape([in_felt, in_grooves], (2, 2, -1)))
        response = self._flows(flux)
        power = -force @ response
        if power < TOLERANCE * resistance:
            return False
        scale = 1 / math.sqrt(power)
        self._forces = np.vstack([self._forces, force * scale])
        self._responses = np.vstack([self._responses, response * scale])
        change = np.vstack([flux[0], leak]).reshape(1, 3, len(layers.areas)) * scale
        self._felt_changes = np.concatenate([self._felt_changes, change])
        self._weights = np.append(self._weights, 0.0)
        return True

    def speeds(self) -> Floats:
        """The felt speed at the last flow, over that flow, at a few points of each triangle."""
        felt = self._felt + np.tensordot(self._weights, self._felt_changes, 1)[:, None]
        return self._problem.layers.felt_speed(felt[:2], felt[2])
