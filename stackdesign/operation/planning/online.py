"""The "online" strategy: plans from a filter's estimate, made anew when the forecast fails.

The controller sees the current, its own flow and noisy half-cell OCVs, and never the tanks.
"""

import math
from dataclasses import replace

import numpy as np

from stackdesign.battery.mean_stack import MeanStack
from stackdesign.battery.model import Battery
from stackdesign.battery.protocol import Mode, Step
from stackdesign.battery.state import State
from stackdesign.battery.stepping import at_rest
from stackdesign.battery.strategies import Optimal
from stackdesign.electrochem import Concentrations, liquid_at
from stackdesign.estimation.concentrations.kalman import MISSES_TO_RESTART, Kalman, PriorStd
from stackdesign.estimation.concentrations.sensor import LEAST_NOISE_V, Sensor
from stackdesign.operation.planning.profile import FlowPlan, best_plan

SEED = 0
DEPARTURE = 0.05
"""A set point that is off the forecast by more than this share voids the plan."""
REACTANT_DEPARTURE = 0.03
"""A plan is void if the estimate of the reactant left departs from it by over this share."""
LOOKS_A_CHARGE = 100
"""How often the plan is checked in a full charge, besides at each jump of the set point."""


class Online(Optimal):
    """Follows a plan that it makes from the estimated tanks, and makes anew when it fails.

    Without a valid plan it takes the instantaneous optimum for those tanks. That is so in a rest,
    at a held voltage, and while the set point changes more often than the plan's flow would.
    """

    def __init__(self, battery: Battery) -> None:
        super().__init__(battery)
        self._duty = duty = battery.design.operation
        self._sensor = Sensor(
            battery.chemistry.open_circuit, noise_V=max(duty.ocv_noise, LEAST_NOISE_V)
        )
        guess = liquid_at(battery.design, 0.5)
        self.filter = Kalman(MeanStack(battery), self._sensor, PriorStd(), guess)
        self._random = np.random.default_rng(SEED)
        self._full_s = battery.capacity_C / battery.typical_current
        self._seen = (0.0, 0.0)
        """The time and the current of the last state."""
        self._plan: FlowPlan | None = None
        self._flow: float | None = None
        self._forecast = self._since = self._made = self._interval_s = 0.0

    def flow(self, tank: Concentrations, current: float) -> float:
        return super().flow(self.filter.tank, current) if self._flow is None else self._flow

    def observe(self, state: State) -> None:
        time, current = self._seen
        self._seen = (state.time, state.current)
        if state.time > time:
            self.filter.run(state.time - time, (current + state.current) / 2, state.supply.flow)
            self._read(state)

    def _read(self, state: State) -> None:
        noise = self._random.normal(0.0, self._duty.ocv_noise, 2)
        self.filter.read(self._sensor.potentials(state.tank) + noise)

    def plan(self, step: Step, state: State) -> float:
        time = state.time
        self._flow = None
        if not time:
            for _ in range(MISSES_TO_RESTART + 3):  # enough to notice a remix
                self._read(state)
        if not step.value:
            return math.inf
        look = time + self._full_s / LOOKS_A_CHARGE
        if step.mode is Mode.VOLTAGE:
            return look
        self._review(step, time)
        if not self._plan:
            return look
        self._flow, until = self._plan.at(time, self._made)
        return min(look, until)

    def _review(self, step: Step, time: float) -> None:
        """Drop a plan that has failed, and make a new one if it has a chance to last."""
        value = step.piece(time)[0]
        if not time:
            given = math.copysign(self._duty.forecast_current or 0.0, step.value)
            believed = step.mode is Mode.CURRENT and not _departs(value, given)
            self._forecast, self._since = given if believed else value, 0.0
            self._interval_s = 0.0
            self._make(step, time)
            self._interval_s = self._mean_interval_s()
            return
        steady = time - self._since >= self._interval_s
        if _departs(value, self._forecast):
            self._forecast, self._since, self._plan = value, time, None
        elif self._plan and self._off_course(self._plan, time):
            self._plan = None
        if not self._plan and steady and time - self._made >= self._interval_s:
            self._make(step, time)

    def _mean_interval_s(self) -> float:
        """The length of the intervals in a step's later plans, and the least time between plans."""
        plan, usual = self._plan, self._full_s / self._duty.flow_intervals
        return min(plan.ends_s[-1] / len(plan.ends_s), usual) if plan else usual

    def _off_course(self, plan: FlowPlan, time: float) -> bool:
        states, discharging = plan.reference.states, self._forecast > 0
        left = [min(state.tank.reactants(discharging)) for state in states]
        expected = np.interp(time - self._made, [state.time for state in states], left)
        estimated = min(self.filter.tank.reactants(discharging))
        return bool(abs(estimated - expected) > REACTANT_DEPARTURE * expected)

    def _make(self, step: Step, time: float) -> None:
        """Plan the rest of the step at the forecast, from the filter's tanks and cells."""
        rest = replace(step, value=self._forecast, duration=step.duration - time, schedule=None)
        estimate = self.filter.state
        start = at_rest(self.battery, estimate.tank)
        zero = start.cell_currents
        start = start._replace(
            cells=Concentrations(*(value + zero for value in estimate.cells)),
            voltage_state=estimate.voltage_state,
        )
        self._plan = best_plan(
            self.battery, start, rest, self._duty.flow_intervals, self._interval_s
        )
        self._made = time


def _departs(value: float, forecast: float) -> bool:
    return abs(value - forecast) > DEPARTURE * abs(forecast)
