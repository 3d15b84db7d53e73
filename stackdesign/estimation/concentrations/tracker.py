"""Two filters side by side: one believes the design and the sensor, and one doubts both.

A sensor's offset and the amount of vanadium look alike until much of the SOC range has been seen.
The filter that believes is therefore much the better one if it is right, and confidently wrong if
not. The answer is that of the filter under which the readings are likelier. Its uncertainty is
always that of the doubting filter, and the distance between the two.
"""

import math

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign.battery.mean_stack import MeanStack
from stackdesign.battery.model import Battery
from stackdesign.battery.strategies import LEAST_MARGIN, Varying, controller_for
from stackdesign.electrochem import Concentrations
from stackdesign.estimation.concentrations.kalman import LIQUID, OFFSETS, Kalman, PriorStd
from stackdesign.estimation.concentrations.sensor import Sensor

LEAK_STD = 1.0
"""Literature values of crossover differ by more than a factor of two."""
DRIFT = 5e-3
SCALE_STD = 0.01
"""Of a tank's volume and the current sensor's gain together. Concentrations scale with both."""
UNKNOWN_REFERENCE_V = 1.0
LEARNABLE_STDS = 1.5
"""Larger offsets spoil the first linearisations, and leave an error that the filter misses."""
REFUTED = 200.0
"""The believing filter is stopped once its log-likelihood is so far behind."""

QUANTITIES = (
    "soc",
    "soc_negative",
    "soc_positive",
    "soc_imbalance",
    "vanadium_positive_share",
    *(f"v{ion}_mol_per_m3" for ion in (2, 3, 4, 5)),
)


class Tracker:
    def __init__(
        self,
        battery: Battery,
        sensor: Sensor,
        guess: Concentrations,
        offset_std_V: float,
        reference_known: bool,
    ) -> None:
        self.battery, self.sensor, self.guess = battery, sensor, guess
        self.reference_known = reference_known
        stack = MeanStack(battery)
        reference = 0.0 if reference_known else UNKNOWN_REFERENCE_V
        self.doubting = Kalman(
            stack, sensor, PriorStd(offset_std_V, reference, LEAK_STD, DRIFT), guess
        )
        self._filters = [self.doubting]
        negative, positive = sensor.offsets_V
        if negative == positive and not (negative and reference_known):  # no offset was found
            self._filters.insert(0, Kalman(stack, sensor, PriorStd(reference_V=reference), guess))
        self._strategy, self._feeding = controller_for(battery), Varying(battery).feeding
        self._flow = 0.0
        self._flow_for = (math.nan, math.nan)

    @property
    def best(self) -> Kalman:
        return max(self._filters, key=lambda kalman: kalman.evidence)

    @property
    def offsets_V(self) -> Floats:
        """By how much the negative and the positive reading exceed the design's."""
        offsets: Floats = self.best.x[OFFSETS, 0] + self.sensor.offsets_V
        return offsets

    @property
    def on_track(self) -> bool:
        """Whether the readings fit, with offsets that the filter can be trusted to have learnt."""
        best = self.best
        offsets = best.x[OFFSETS, 0]
        if not self.reference_known:
            offsets = offsets - offsets.mean()
        learnable = LEARNABLE_STDS * self.doubting.prior.offset_V + 1e-6
        return not best.unsettled and bool(abs(offsets).max() <= learnable)

    def run(self, span: float, current: float, charge_std_C: float = 0.0) -> None:
        """Predict over a time at this mean current, and at the design's flow."""
        self._choose_flow(current)
        for kalman in self._filters:
            kalman.run(span, current, self._flow, charge_std_C)

    def read(self, readings: Floats) -> None:
        for kalman in self._filters:
            kalman.read(readings)
        if self._filters[0].evidence < self.doubting.evidence - REFUTED:
            del self._filters[0]

    def _choose_flow(self, current: float) -> None:
        """The design's flow, or more if the battery could not pass this current with it."""
        tank = self.best.tank
        was_current, was_soc = self._flow_for
        alike = abs(current - was_current) <= 0.03 * abs(current)
        if self.battery.static or (alike and abs(tank.soc_negative - was_soc) < 0.002):
            return
        self._flow_for = (current, tank.soc_negative)
        self._flow = self._strategy.flow(tank, current)
        if current:
            self._flow = max(self._flow, self._feeding(tank, current, 0.0, LEAST_MARGIN))

    def belief(self) -> tuple[Floats, Floats]:
        """The tanks' liquid, and its covariance."""
        mean = self.best.x[LIQUID, 0].copy()
        apart = mean - self.doubting.x[LIQUID, 0]
        return mean, self.doubting.P[LIQUID, LIQUID] + np.outer(apart, apart)


def quantities(battery: Battery, means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """The QUANTITIES and their standard deviations, with a row for each of many beliefs."""
    tank = Concentrations(*means.T)
    negative, positive = tank.soc_negative, tank.soc_positive
    zero, one = 0 * negative, 1 + 0 * negative
    by_negative = np.array([-negative, one, zero, zero]) / tank.total_negative
    by_positive = np.array([zero, zero, -positive, one]) / tank.total_positive
    moles = (tank.total_negative * battery.volumes[0], tank.total_positive * battery.volumes[1])
    share = moles[1] / sum(moles)
    by_share = (
        share
        * (1 - share)
        * np.array([-1 / tank.total_negative, zero, 1 / tank.total_positive, zero])
    )
    ions = (*tank.ions_negative()[:2], *tank.ions_positive()[2:])
    by_ions = np.array([[0, 1, 0, 0], [1, -1, 0, 0], [0, 0, 1, -1], [0, 0, 0, 1]])[..., None] * one
    socs = np.clip([(negative + positive) / 2, negative, positive], 0, 1)
    values = np.array([*socs, positive - negative, share, *ions])
    by_socs = ((by_negative + by_positive) / 2, by_negative, by_positive, by_positive - by_negative)
    slopes = np.array([*by_socs, by_share, *by_ions])
    variances = np.einsum("qit,tij,qjt->qt", slopes, covariances, slopes)
    variances[-4:] += (SCALE_STD * values[-4:]) ** 2
    return values.T, np.sqrt(np.maximum(variances, 0.0)).T
