"""The battery's state after one interval at a given terminal current."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from stackdesign._base.errors import SolveError
from stackdesign.battery.model import Battery
from stackdesign.battery.state import SideRates, State, Supply, Trend
from stackdesign.battery.tank_exchange import TankExchange
from stackdesign.electrochem import FARADAY, Concentrations, Values

FlowRule = Callable[[Concentrations, float], float]
"""The flow for these tanks and this terminal current."""

SHUNT_TOLERANCE_V = 1e-4
"""Of Newton's last correction, which leaves an error of about its square over RT/F."""
STEADY_SHUNT_TOLERANCE_V = 1e-8

_NO_GAS = (0.0, 0.0)
_STILL = SideRates()


class ShuntsUnsettled(SolveError):
    """Newton's method found no shunt currents. A shorter interval usually cures it."""


def at_rest(battery: Battery, tank: Concentrations) -> State:
    """Pumps off and no current, with the tanks' liquid in the cells."""
    zero: Values = 0.0 if battery.alike else np.zeros(battery.cells)
    cells = Concentrations(*(value + zero for value in tank))
    voltages = battery.open_circuit.voltage(cells)
    branches = battery.relaxation.at_rest if battery.relaxation else ()
    supply = battery.supply(0.0, tank)
    side = SideRates(zero, zero, zero)
    voltage = battery.total(voltages)
    return State(
        0.0, 0.0, voltage, tank, cells, zero, voltages, supply, side, _NO_GAS, branches, Trend()
    )


def steady(battery: Battery, tank: Concentrations, current: float, flow_of: FlowRule) -> State:
    """The operating point that the cells reach while the tanks stay as they are."""
    state = at_rest(battery, tank)
    flow = flow_of(tank, current)
    for _ in range(12):
        before = state.side
        state = advance(battery, state, math.inf, current, lambda *_: flow)
        change = np.max(abs(state.side.loss_negative - before.loss_negative))
        if FARADAY * change <= 1e-7 * battery.typical_current:
            break
    return state._replace(time=0.0)


def advance(
    battery: Battery,
    start: State,
    span: float,
    current: float,
    flow_of: FlowRule,
    ramp: float = 0.0,
) -> State:
    """The state after `span`, over which the terminal current goes linearly to `current`.

    A span of zero gives the instant after a jump. `ramp` is dI/dt at the end, for the inductors.
    The cells' currents are implicit; the slow side reactions are extrapolated.
    """
    tank, cells, side, trend = start.tank, start.cells, start.side, start.trend
    timed = 0 < span < math.inf
    expected, side_end = tank, side
    if timed:
        mean_current = 0.5 * (start.current + current)
        faster = span * battery.cells * (mean_current - trend.current) / FARADAY
        expected = Concentrations(
            tank[0],
            tank[1] + span * trend.tank_negative - faster / battery.volumes[0],
            tank[2],
            tank[3] + span * trend.tank_positive - faster / battery.volumes[1],
        )
        drift = trend.side
        side_end = SideRates(
            side[0] + span * drift[0], side[1] + span * drift[1], side[2] + span * drift[2]
        )
    supply = battery.supply(flow_of(expected, current), expected)
    negative = TankExchange(battery, 0, supply.negative.exchange, span)
    positive = TankExchange(battery, 1, supply.positive.exchange, span)

    totals_negative, totals_positive = (tank[0], cells[0]), (tank[2], cells[2])
    if battery.crossover:
        totals_negative = negative(tank[0], cells[0], -side[0], -side_end[0])
        totals_positive = positive(tank[2], cells[2], side[0], side_end[0])
    drawn = start.cell_currents / FARADAY

    def liquids(currents: Values) -> tuple[Concentrations, Concentrations]:
        rate = currents / FARADAY
        charges_negative = negative(tank[1], cells[1], -drawn - side[1], -rate - side_end[1])
        charges_positive = positive(tank[3], cells[3], -drawn - side[2], -rate - side_end[2])
        return (
            Concentrations(
                totals_negative[0], charges_negative[0], totals_positive[0], charges_positive[0]
            ),
            Concentrations(
                totals_negative[1], charges_negative[1], totals_positive[1], charges_positive[1]
            ),
        )

    terms: list[tuple[Values, Any]] = []
    drop, extra_ohm = 0.0, 0.0
    if relaxation := battery.relaxation:
        terms = relaxation.over(start.branches, start.cell_currents, span)
        drop = relaxation.inductance_H * ramp + sum(fixed for fixed, _ in terms).real
        extra_ohm = sum(per_ampere for _, per_ampere in terms).real

    currents = current if battery.alike else start.cell_currents + (current - start.current)
    if battery.shunts:
        gains = (negative.gain / FARADAY, positive.gain / FARADAY)
        tolerance = SHUNT_TOLERANCE_V if span < math.inf else STEADY_SHUNT_TOLERANCE_V
        currents, voltages, *levels = _shunted(
            battery, supply, current, currents, liquids, gains, (drop, extra_ohm), tolerance
        )
        tank_end, cells_end = liquids(currents)
    else:
        tank_end, cells_end = liquids(currents)
        voltages, *levels = battery.voltage(cells_end, currents, supply)
        voltages = voltages - drop - extra_ohm * currents

    side_end, gas = _side_rates(battery, cells_end, current, supply, levels, side)
    if timed:
        trend = Trend(
            mean_current,
            (tank_end[1] - tank[1]) / span,
            (tank_end[3] - tank[3]) / span,
            SideRates(
                (side_end[0] - side[0]) / span,
                (side_end[1] - side[1]) / span,
                (side_end[2] - side[2]) / span,
            ),
        )
    else:
        trend = Trend(trend.current, trend.tank_negative, trend.tank_positive, _STILL)
    return State(
        start.time + span,
        current,
        battery.total(voltages),
        tank_end,
        cells_end,
        currents,
        voltages,
        supply,
        side_end,
        gas,
        tuple([fixed + per_ampere * currents for fixed, per_ampere in terms]) if terms else (),
        trend,
    )


def _side_rates(
    battery: Battery,
    cells: Concentrations,
    current: float,
    supply: Supply,
    levels: list[Values],
    without: SideRates,
) -> tuple[SideRates, tuple[Values, Values]]:
    """Crossover and gassing together, and the gases' currents. `without` holds zeros if off."""
    if not (battery.crossover or battery.gassing):
        return without, _NO_GAS
    vanadium, negative, positive = without.vanadium, 0.0, 0.0
    if battery.crossover:
        vanadium, negative, positive = battery.crossover.rates(
            cells, current, supply.pressure_difference
        )
    gas = battery.gassing.currents(*levels) if battery.gassing else _NO_GAS
    return SideRates(vanadium, negative + gas[0] / FARADAY, positive + gas[1] / FARADAY), gas


def _shunted(
    battery: Battery,
    supply: Supply,
    terminal: float,
    currents: Values,
    liquids: Callable[[Values], tuple[Concentrations, Concentrations]],
    gains: tuple[Values, Values],
    circuit: tuple[Values, float],
    tolerance_V: float,
) -> tuple[Values, Values, Values, Values]:
    """The cells' currents, voltages and levels that obey Kirchhoff's laws, by Newton's method.

    Each cell is replaced by its tangent, which includes the depletion that its own current
    causes within the interval.
    """
    assert battery.shunts is not None
    nudge = 1e-6 * (battery.shunt_leak_A + abs(terminal))
    probe = np.array([[0.0], [nudge]])
    drop, extra_ohm = circuit
    conductivities = (supply.positive.conductivity, supply.negative.conductivity)
    for iteration in range(80):
        cells = liquids(currents)[1]
        probed = Concentrations(
            cells[0], cells[1] - probe * gains[0], cells[2], cells[3] - probe * gains[1]
        )
        both, level_negative, level_positive = battery.voltage(probed, currents + probe, supply)
        voltages = both[0] - drop - extra_ohm * currents
        slope = np.maximum((both[0] - both[1]) / nudge + extra_ohm, 0.0)
        at_zero, per_ampere = battery.shunts.respond(
            voltages + slope * currents, slope, *conductivities
        )
        change = at_zero + terminal * per_ampere - currents
        fall = slope * change
        if abs(fall).max() <= tolerance_V:
            return currents + change, voltages - fall, level_negative[0], level_positive[0]
        currents = currents + (change if iteration < 6 else 0.4 * change)
    raise ShuntsUnsettled(
        "the shunt currents did not converge: they are as large as the cells can give. "
        "Lengthen stack.feed_length, or raise operation.flow."
    )
