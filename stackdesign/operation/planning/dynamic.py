"""The "dynamic" strategy: one plan for each step, made at its start and followed by the clock."""

import math
from dataclasses import replace

import numpy as np

from stackdesign._base.notices import warn
from stackdesign.battery.integrator import StepOutcome, run_step
from stackdesign.battery.model import Battery
from stackdesign.battery.protocol import Mode, Step
from stackdesign.battery.state import State
from stackdesign.battery.strategies import Optimal
from stackdesign.electrochem import Concentrations
from stackdesign.operation.planning.profile import FlowPlan, best_plan, stored_charge

SAME_START = 0.002
"""A step's plan is used again while its tanks start within this share of the vanadium."""
WORTH_HAVING = 1e-3
"""A plan is worth having if it beats the instantaneous optimum by this share of the energy."""


class Following(Optimal):
    """Follows a plan. After it, in a rest and at a held voltage, it takes the optimal flow."""

    def __init__(self, battery: Battery, plan: FlowPlan | None = None) -> None:
        super().__init__(battery)
        self.followed = plan
        self._flow: float | None = None

    def flow(self, tank: Concentrations, current: float) -> float:
        return super().flow(tank, current) if self._flow is None else self._flow

    def plan(self, step: Step, state: State) -> float:
        self._flow, until = self.followed.at(state.time) if self.followed else (None, math.inf)
        return until


class Dynamic(Following):
    def __init__(self, battery: Battery) -> None:
        super().__init__(battery)
        self._made: dict[int, tuple[Step, Concentrations, FlowPlan | None]] = {}

    def plan(self, step: Step, state: State) -> float:
        if not state.time:
            self.followed = self._plan_for(step, state)
        return super().plan(step, state)

    def _plan_for(self, step: Step, state: State) -> FlowPlan | None:
        if step.mode is Mode.VOLTAGE or not step.value:
            return None
        if made := self._made.get(id(step)):
            _, tank, plan = made
            if abs(np.subtract(tank, state.tank)).max() <= SAME_START * tank.total_negative:
                return plan
        duty = self.battery.design.operation
        forecast = step
        if duty.forecast_current:
            current = math.copysign(duty.forecast_current, step.value)
            forecast = replace(step, mode=Mode.CURRENT, value=current, schedule=None)
        plan = best_plan(self.battery, state, forecast, duty.flow_intervals)
        if plan and duty.forecast_current:  # it never learns that the forecast has failed
            plan = replace(plan, ends_s=[*plan.ends_s[:-1], math.inf])
        elif plan and not made:
            _warn_if_futile(step, gain(self.battery, state, step, plan))
        self._made[id(step)] = (step, state.tank, plan)  # the step is kept, so that its id is too
        return plan


def gain(battery: Battery, start: State, step: Step, plan: FlowPlan) -> float:
    """What a plan gains over the instantaneous optimum, as a share of the step's energy.

    Both are run on the whole battery. Where they end apart, the charge between is valued as the
    plan values it.
    """

    def net_energy(outcome: StepOutcome) -> float:
        states = outcome.states
        return float(np.trapezoid([s.net_power for s in states], [s.time for s in states]))

    planned, reference = run_step(battery, start, step, Following(battery, plan)), plan.reference
    spare = stored_charge(battery, planned.end) - stored_charge(battery, reference.end)
    gained = net_energy(planned) - net_energy(reference) + plan.charge_worth_V * spare
    return gained / (abs(net_energy(reference)) or math.inf)


def _warn_if_futile(step: Step, gained: float) -> None:
    if gained < -WORTH_HAVING:
        warn(
            f'In a {step.name}, the "dynamic" flow loses {-100 * gained:.1f} % of the energy to '
            '"optimal", which follows every change. Raise operation.flow_intervals, or use that.',
            code="plan-loses",
            key="operation.flow_intervals",
            once=True,
        )
    elif gained < WORTH_HAVING:
        warn(
            f'In a {step.name}, the "dynamic" flow is within 0.1 % of the energy of "optimal", '
            "which needs no forecast: planning gains next to nothing here.",
            code="plan-gains-nothing",
            key="operation.flow",
            once=True,
        )
