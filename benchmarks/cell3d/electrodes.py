"""Both porous electrodes at a given flow and current, solved together by Newton's method.

The unknowns are the deficit of the charged ion in each wet cell of both sides, the four potentials
in each cell of the felt, and the cell's loss. Their equations are the balance of the ion, the
balance of charge, and the current through the negative plate. All residuals are in amperes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .conduction import PHASES, AveragedCell, Conduction
from .kinetics import Kinetics, Reaction
from .linear_algebra import ConvergenceError, Operator, gmres_cycle, incomplete_lu
from .materials import FARADAY, SIDES, Materials
from .transport import Transport

MOST_NEWTON_STEPS = 40
LARGEST_STEP_V = 0.15
"""A Newton step is shortened so that no driving potential changes by more than this."""
LOSS_TOLERANCE_V = 5e-5
RESIDUAL_TOLERANCE = 3e-3
"""The sizes of all residuals must sum to less than this share of the current."""


@dataclass(frozen=True)
class OperatingPoint:
    """The steady state of a cell. On charge, the loss and its parts are negative.

    Attributes:
        voltage: The cell's voltage, in V.
        loss: The tanks' open-circuit voltage less the cell's voltage, in V.
        parts: The power that each mechanism dissipates over the current, in V.
        current_cov: The standard deviation over the mean of the current density through the
            membrane, by area.
        current_p5: The 5th percentile of that density over its mean.
        current_p95: The 95th percentile of that density over its mean.
        imbalance: The worst relative miss of the current among both reactions, the membrane,
            both plates and both flows of reactant.
    """

    voltage: float
    loss: float
    parts: dict[str, float]
    current_cov: float
    current_p5: float
    current_p95: float
    imbalance: float


class Electrodes:
    """The equations of a cell at one flow, in m3/s on each side."""

    def __init__(
        self, transport: Transport, network: Conduction, materials: Materials, flow: float
    ) -> None:
        self._transport, self._network, self._materials = transport, network, materials
        self._kinetics = Kinetics(transport, materials, flow)
        self._first_order = [
            FARADAY * transport.first_order(flow, d) for d in materials.diffusivity
        ]
        correction = FARADAY * flow * transport.correction
        self._outflow = [(matrix + correction).tocsr() for matrix in self._first_order]

    def solve(self, current: float) -> OperatingPoint:
        """Return the steady state at a current in A, which is positive on discharge."""
        state = np.zeros(2 * self._transport.size + len(self._network.feed) + 1)
        reaction, residual = self._evaluate(state, current)
        for count in range(MOST_NEWTON_STEPS):
            jacobian, precondition = self._jacobian(reaction), self._preconditioner(reaction)
            step = gmres_cycle(jacobian, precondition, -residual, 0.03 if count else 1e-3, 50)
            largest = abs(_driving(self._split(step)[1])).max()
            state += step * (LARGEST_STEP_V / max(largest, LARGEST_STEP_V))
            reaction, residual = self._evaluate(state, current)
            miss = abs(residual).sum() / abs(current)
            if abs(step[-1]) < LOSS_TOLERANCE_V and miss < RESIDUAL_TOLERANCE:
                return self._describe(state, reaction, current)
            if not np.isfinite(miss):
                break
        raise ConvergenceError(
            f"Newton's method did not converge at {current:g} A, which may be past the limit."
        )

    def _split(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """Return views of the deficits [side, cell] and potentials [phase, cell], and the loss."""
        count = 2 * self._transport.size
        return vector[:count].reshape(2, -1), vector[count:-1].reshape(PHASES, -1), vector[-1]

    def _evaluate(self, state: np.ndarray, current: float) -> tuple[Reaction, np.ndarray]:
        """Return the reaction in a state, and the residual of every equation."""
        deficit, potentials, _ = self._split(state)
        reaction = self._kinetics.react(deficit[:, self._transport.felt], _driving(potentials))
        residual = self._balances(state, reaction.current)
        residual[-1] -= current
        return reaction, residual

    def _balances(self, state: np.ndarray, reacting: np.ndarray) -> np.ndarray:
        """Return the balances, which are linear in the state and the cells' reaction currents."""
        network = self._network
        deficit, potentials, loss = self._split(state)
        balances = np.empty(len(state))
        species, charge, _ = self._split(balances)
        for side in SIDES:
            species[side] = self._outflow[side] @ deficit[side]
            species[side][self._transport.felt] -= reacting[side]
        charge[:] = (network.matrix @ potentials.ravel() - network.feed * loss).reshape(PHASES, -1)
        charge[::2] += reacting
        charge[1::2] -= reacting
        balances[-1] = network.contact.sum() * loss - network.feed @ potentials.ravel()
        return balances

    def _jacobian(self, reaction: Reaction) -> Operator:
        def apply(change: np.ndarray) -> np.ndarray:
            deficit, potentials, _ = self._split(change)
            starved = reaction.sink * deficit[:, self._transport.felt]
            return self._balances(change, reaction.conductance * _driving(potentials) - starved)

        return apply

    def _preconditioner(self, reaction: Reaction) -> Operator:
        """Solve for the potentials of an averaged cell, then for the deficits that they cause."""
        transport, felt = self._transport, self._transport.felt
        inverses, by_layer = [], []
        for side in SIDES:
            sink = sparse.diags(transport.in_wet_cells(reaction.sink[side]))
            inverses.append(incomplete_lu(self._first_order[side] + sink))
            # Depletion takes back a part of the current that a higher potential would drive.
            conductance = np.maximum(reaction.conductance[side], 1e-30)
            depletion = inverses[side](transport.in_wet_cells(conductance))[felt]
            kept = np.clip(1 - reaction.sink[side] * depletion / conductance, 1e-3, 1)
            by_layer.append((conductance * kept**0.5).reshape(self._network.layers, -1).sum(axis=1))
        averaged = AveragedCell(self._network, np.array(by_layer))

        def apply(residual: np.ndarray) -> np.ndarray:
            species, charge, current = self._split(residual)
            change = np.empty(len(residual))
            deficit, potentials, _ = self._split(change)
            solved, change[-1] = averaged.solve(charge, current)
            potentials[:] = solved.reshape(PHASES, -1)
            driven = reaction.conductance * _driving(potentials)
            for side in SIDES:
                source = species[side].copy()
                source[felt] += driven[side]
                deficit[side] = inverses[side](source)
            return change

        return apply

    def _describe(self, state: np.ndarray, reaction: Reaction, current: float) -> OperatingPoint:
        network, area = self._network, self._network.area
        deficit, potentials, loss = self._split(state)
        layers = potentials.reshape(PHASES, network.layers, -1)
        density = network.membrane * (layers[1, 0] - layers[2, 0])
        plates = np.array([loss - layers[0, -1], layers[3, -1]]) * network.contact

        contact = np.sum(plates**2 * network.rib_resistance / area)
        membrane = self._materials.membrane_resistance * area @ density**2
        reacting = np.sum(reaction.current * _driving(potentials))
        activation, film = self._kinetics.dissipation(reaction)
        powers = {
            "contact": contact,
            "membrane": membrane,
            "felt_ohmic": loss * current - reacting - contact - membrane,
            "activation": activation,
            "film": film,
            "depletion": reacting - activation - film,
        }

        relative = density / (current / area.sum())
        order = np.argsort(relative)
        share_below = (np.cumsum(area[order]) - area[order] / 2) / area.sum()
        low, high = np.interp([0.05, 0.95], share_below, relative[order])
        carried = [(self._outflow[side] @ deficit[side]).sum() for side in SIDES]
        totals = (*reaction.current.sum(axis=1), area @ density, *plates.sum(axis=1), *carried)
        return OperatingPoint(
            voltage=float(self._materials.open_circuit_voltage - loss),
            loss=float(loss),
            parts={name: float(power / current) for name, power in powers.items()},
            current_cov=float(np.sqrt(area @ (relative - 1) ** 2 / area.sum())),
            current_p5=float(low),
            current_p95=float(high),
            imbalance=float(max(abs(total / current - 1) for total in totals)),
        )


def _driving(potentials: np.ndarray) -> np.ndarray:
    """Return the potential between the fibres and the liquid that drives each side's discharge."""
    return potentials[::2] - potentials[1::2]
