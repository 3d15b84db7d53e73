"""One extended Kalman filter over the battery's own model.

Its state is the tanks' four `Concentrations`, which are linear in the four ions, then an
offset of each half cell's reading, its tilt over the SOC range, and the share by which
self-discharge exceeds the design's. The cells' liquid is carried along outside the state, as the
tanks' plus the model's lag.
"""

import math
from dataclasses import dataclass

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from stackdesign._base.arrays import Floats
from stackdesign.battery.mean_stack import MeanStack, shifted
from stackdesign.battery.state import SideRates, State, Trend
from stackdesign.battery.stepping import at_rest
from stackdesign.electrochem import FARADAY, Concentrations
from stackdesign.estimation.concentrations.sensor import SOC_RANGE, Sensor

LIQUID, OFFSETS, TILTS, LEAK, SIZE = slice(0, 4), slice(4, 6), slice(6, 8), 8, 9
TOTAL_STD = 0.1
"""Of the vanadium at the start, and of its shift between the sides, as shares of the guess."""
SOC_STD = 0.3
IMBALANCE_STD = 0.2
HIDDEN_STD = 0.03
"""What the two sides are assumed to differ by, in SOC and in vanadium, if only the cell is read."""
GATE = 30.0
"""A reading whose squared Mahalanobis distance is above this is left out."""
MISSES_TO_RESTART = 5
READINGS_TO_SETTLE = 20
MOST_SOC_A_SPAN = 0.005
MOST_SPANS = 1000
"""A gap in the log that would take more leaves nothing to predict from."""


@dataclass(frozen=True)
class PriorStd:
    """How far the filter distrusts the design and the sensor, as standard deviations."""

    offset_V: float = 0.0
    """Of each half cell's reading at half charge, and of its change from empty to full."""
    reference_V: float = 0.0
    """Of both readings together."""
    leak: float = 0.0
    """Of self-discharge, as a share."""
    drift: float = 1e-3
    """The random walk of each concentration over one full (dis)charge, as a share of the total."""


class Kalman(ExtendedKalmanFilter):  # type: ignore[misc]
    """`evidence` is the log-likelihood of the readings so far, but for a constant."""

    def __init__(
        self, stack: MeanStack, sensor: Sensor, prior: PriorStd, guess: Concentrations
    ) -> None:
        self._mixing = sensor.mixing
        super().__init__(SIZE, len(self._mixing))
        self.stack, self.sensor, self.prior = stack, sensor, prior
        self.state: State = at_rest(stack.battery, guess)
        self.x[LIQUID, 0] = guess
        self.P = np.zeros((SIZE, SIZE))
        self.P[OFFSETS, OFFSETS] = prior.offset_V**2 * np.eye(2) + prior.reference_V**2
        self.P[TILTS, TILTS] = prior.offset_V**2 * np.eye(2)
        self.P[LEAK, LEAK] = prior.leak**2
        battery = stack.battery
        self._per_mole = np.repeat([battery.cells / volume for volume in battery.volumes], 2)
        self.evidence = 0.0
        self.residual = np.zeros(self.dim_z)
        self.restarts = 0
        self.left_out = 0
        self.unsettled = 0
        """How many more readings must fit before the filter counts as on track again."""
        self._misses = 0
        self._lost = True

    @property
    def tank(self) -> Concentrations:
        return self.state.tank

    def run(self, span: float, current: float, flow: float, charge_std_C: float = 0.0) -> None:
        """Predict over a time at this mean current. The charge passed may itself be in doubt."""
        battery = self.stack.battery
        moved = span * (abs(current) + battery.leak_A) / battery.capacity_C
        spans = max(math.ceil(moved / MOST_SOC_A_SPAN), 1)
        if spans > MOST_SPANS:
            self._lost = True
            return
        walk = (self.prior.drift * battery.design.electrolyte.vanadium) ** 2 * moved / spans
        counted = self._per_mole * (0, 1, 0, 1) * charge_std_C / FARADAY
        self.Q = np.zeros((SIZE, SIZE))
        self.Q[LIQUID, LIQUID] = walk * np.eye(4) + np.outer(counted, counted) / spans
        for _ in range(spans):
            self.predict((span / spans, current, flow))

    def predict_x(self, u: tuple[float, float, float]) -> None:
        """Advance the battery, and set the Jacobian that `predict` then applies."""
        span, current, flow = u
        stack, state = self.stack, self.state
        drawn = current + stack.shunt_A(state)
        side = self._bounded_side(current)
        start = state._replace(current=current, cell_currents=drawn, side=side, trend=Trend())
        self.state = stack.advance(start, span, current, flow)
        shunted = (drawn - current) / FARADAY
        leaked = span * self._per_mole * (_sources(side) - (0, shunted, 0, shunted))
        self.F = np.eye(SIZE)
        self.F[LIQUID, LEAK] = leaked
        self.x[LIQUID, 0] = self.state.tank + self.x[LEAK, 0] * leaked
        if stack.battery.chemistry.crossover:
            scale = span * (1 + self.x[LEAK, 0]) * self._per_mole
            self.F[LIQUID, LIQUID] += scale[:, None] * self._crossover_slopes(start)
        self._adopt()

    def _bounded_side(self, current: float) -> SideRates:
        """The side reactions, with no more gas than the current: an estimate may be overcharged."""
        side, most = self.state.side, max(-current, 0.0) + self.stack.battery.leak_A
        hydrogen, oxygen = (max(gas - most, 0.0) / FARADAY for gas in self.state.gas)
        return SideRates(side.vanadium, side.loss_negative - hydrogen, side.loss_positive - oxygen)

    def _crossover_slopes(self, state: State) -> Floats:
        """The derivatives of the four sources by the four numbers of the liquid."""
        crossover, cells = self.stack.battery.chemistry.crossover, state.cells
        assert crossover is not None
        step = 1e-6 * cells.total_negative
        liquids = [cells, *(Concentrations(*row) for row in (cells + step * np.eye(4)).tolist())]
        rates = np.array([crossover.rates(liquid, state.current, 0.0) for liquid in liquids])
        return _sources((rates[1:] - rates[0]).T / step)

    def _adopt(self) -> None:
        """Keep the state physical, and bring the battery's into line with it."""
        least = 0.05 * self.stack.battery.design.electrolyte.vanadium
        values = self.x[LIQUID, 0].tolist()
        for side in (0, 2):
            total = values[side] = max(values[side], least)
            values[side + 1] = min(
                max(values[side + 1], SOC_RANGE[0] * total), SOC_RANGE[1] * total
            )
        self.x[LIQUID, 0] = values
        self.x[LEAK, 0] = max(self.x[LEAK, 0], -1.0)
        self.state = shifted(self.state, Concentrations(*values))

    def read(self, readings: Floats) -> None:
        """Correct the state. Lone outliers are left out; a run of them restarts the filter."""
        if self._lost:
            self._restart(readings)
        potentials, slopes = self._potentials()
        expected = (self._mixing @ potentials)[:, None]
        jacobian = self._mixing @ slopes
        noise = (self._mixing * self._curvature_variance(slopes)) @ self._mixing.T
        noise += self.sensor.noise_V**2 * np.eye(self.dim_z)
        spread = jacobian @ self.P @ jacobian.T + noise
        self.residual = readings - expected[:, 0]
        distance = float(self.residual @ np.linalg.solve(spread, self.residual))
        self.evidence -= 0.5 * (min(distance, GATE) + math.log(np.linalg.det(spread)))
        if distance > GATE:
            self.left_out += 1
            self._misses += 1
            self.unsettled = READINGS_TO_SETTLE if self._misses > 1 else max(self.unsettled, 1)
            self._lost = self._misses >= MISSES_TO_RESTART
            return
        self._misses, self.unsettled = 0, max(self.unsettled - 1, 0)
        self.update(readings[:, None], lambda _: jacobian, lambda _: expected, noise)
        self._adopt()

    def _potentials(self) -> tuple[Floats, Floats]:
        """What the two half cells should read, and its derivatives by the state."""
        tank, tilts = self.tank, self.x[TILTS, 0]
        slopes = np.zeros((2, SIZE))
        slopes[:, LIQUID] = self.sensor.slopes(tank)
        for side, soc in enumerate((tank.soc_negative, tank.soc_positive)):
            per_charge = tilts[side] / tank[2 * side]
            slopes[side, 2 * side] -= per_charge * soc
            slopes[side, 2 * side + 1] += per_charge
            slopes[side, OFFSETS.start + side], slopes[side, TILTS.start + side] = 1.0, soc - 0.5
        errors = slopes[:, OFFSETS.start :] @ self.x[OFFSETS.start :, 0]
        return self.sensor.potentials(tank) + errors, slopes

    def _curvature_variance(self, slopes: Floats) -> Floats:
        """What the tangent to a logarithm misses while the state is poorly known.

        It counts as noise, as in the second-order Gaussian filter. Without it the first readings
        near either end of the SOC range would be believed far too well.
        """
        by_liquid, thermal = slopes[:, LIQUID], self.sensor.open_circuit.thermal_V
        variance = ((by_liquid @ self.P[LIQUID, LIQUID]) * by_liquid).sum(axis=1)
        missed: Floats = 0.5 * np.minimum(variance / thermal, thermal) ** 2
        return missed

    def _restart(self, readings: Floats) -> None:
        """Take the SOCs from these readings alone, and forget all that was known of the liquids."""
        sensor = self.sensor
        if self.prior.reference_V and not self.evidence and not any(sensor.offsets_V):
            self.x[OFFSETS, 0] = sensor.common_offset(self.tank, readings)
        corrected = readings - self._mixing @ self.x[OFFSETS, 0]
        if sensor.half_cells:
            tank = sensor.by_sides(self.tank, corrected)
        else:
            tank = sensor.by_cell(self.tank, corrected[0])
        shift, imbalance = (TOTAL_STD, IMBALANCE_STD) if sensor.half_cells else (HIDDEN_STD,) * 2
        opposed = np.array([-1, -1, 1, 1])
        scaled, charged = np.array(tank), np.array([0, tank.total_negative, 0, tank.total_positive])
        causes = np.array(
            [
                TOTAL_STD * scaled,
                shift * opposed * scaled,
                SOC_STD * charged,
                imbalance / 2 * opposed * charged,
            ]
        )
        self.P[LIQUID, :] = self.P[:, LIQUID] = 0.0
        self.P[LIQUID, LIQUID] = causes.T @ causes
        self.x[LIQUID, 0] = tank
        self._adopt()
        self.restarts += bool(self.evidence)
        self._lost, self._misses = False, 0


def _sources(rates: SideRates | Floats) -> Floats:
    """From crossover's and gassing's rates to those of the four numbers of a liquid."""
    vanadium, negative, positive = rates
    return np.array([-vanadium, -negative, vanadium, -positive])
