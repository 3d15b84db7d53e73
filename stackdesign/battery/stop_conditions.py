"""When a step must end, and why."""

import math

from stackdesign.battery.limits import limiting_current, surface_reactants
from stackdesign.battery.model import Battery
from stackdesign.battery.protocol import Mode, Reason, Step
from stackdesign.battery.state import State
from stackdesign.electrochem import Concentrations
from stackdesign.electrochem.liquid import smallest

AT_LIMIT = 1e-6
"""A margin this small is met. Margins are scaled to make it 1 µV, or 1e-8 of SOC."""
DRY = 1e-6
"""The share of the vanadium at which the reactant on the fibres has run out."""
STALL_CAPACITY, STALL_INTERVALS, STALL_PROGRESS = 0.2, 200, 0.01
"""A step with no duration is given up if that share of the capacity moves neither side's SOC by
the last figure. It is also given up if so many intervals leave one side's SOC where it was: its
side reactions then take the whole current, and keep the intervals short."""


class StopConditions:
    """The limits of one step. `direction` is 1 for a discharge, -1 for a charge, 0 for a rest."""

    def __init__(self, battery: Battery, step: Step, start: State) -> None:
        self._battery, self._step = battery, step
        drive = step.value
        if step.mode is Mode.VOLTAGE:
            drive = battery.cells * battery.chemistry.open_circuit.voltage(start.tank) - step.value
        self.direction = (drive > 0) - (drive < 0)
        self._spent, self._intervals, self._milestone = 0.0, 0, start.tank

    def margins(self, state: State) -> dict[Reason, float]:
        """How far the state is from each limit; negative beyond it. Causes precede effects."""
        step, direction, battery = self._step, self.direction, self._battery
        if not direction:
            return {}
        negative, positive = surface_reactants(state, direction > 0)
        wet = min(smallest(negative), smallest(positive)) / state.tank.total_negative - DRY
        margins = {Reason.SOC: self._soc_margin(state.tank), Reason.STARVED: 100 * wet}
        if step.current_floor:
            margins[Reason.TAPERED] = direction * state.current / step.current_floor - 1
        if step.mode is Mode.NET_POWER and step.duration == math.inf:
            margins[Reason.POWER] = direction * state.current / battery.typical_current
        if step.mode is not Mode.VOLTAGE:
            limit = step.limits.voltage_min if direction > 0 else step.limits.voltage_max
            margins[Reason.VOLTAGE] = direction * (state.voltage - limit) / battery.cells
        return margins

    def reached(self, state: State, within: float = AT_LIMIT) -> Reason | None:
        for reason, margin in self.margins(state).items():
            if margin <= within:
                return reason
        return None

    def _soc_margin(self, tank: Concentrations) -> float:
        limits, negative, positive = self._step.limits, tank.soc_negative, tank.soc_positive
        if self.direction > 0:
            return float(100 * (min(negative, positive) - limits.soc_min))
        return float(100 * (limits.soc_max - max(negative, positive)))

    def overload(self, tank: Concentrations, current: float, flow: float) -> float:
        """The current over the steady limiting current; zero if the SOC limit is met anyway."""
        if self._soc_margin(tank) <= 2 * AT_LIMIT:
            return 0.0
        limit = limiting_current(self._battery, tank, flow, current > 0)
        return abs(current) / limit if limit else math.inf

    def stalled(self, state: State, span: float) -> bool:
        """Call once for each interval, with its end."""
        battery = self._battery
        self._spent += (abs(state.current) + battery.leak_A) * span
        self._intervals += 1
        due = self._spent > STALL_CAPACITY * battery.capacity_C or self._intervals > STALL_INTERVALS
        if not due or self._step.duration < math.inf:
            return False
        before, now = self._milestone, state.tank
        judged = min if self._intervals > STALL_INTERVALS else max
        self._spent, self._intervals, self._milestone = 0.0, 0, now
        fallen = (before.soc_negative - now.soc_negative, before.soc_positive - now.soc_positive)
        return bool(judged(self.direction * fall for fall in fallen) < STALL_PROGRESS)
