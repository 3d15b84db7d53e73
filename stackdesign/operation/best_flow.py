"""The constant flow at which a design's round trip is most efficient."""

import math
from dataclasses import dataclass

import numpy as np

from stackdesign._base import notices
from stackdesign._base.errors import SolveError
from stackdesign.battery.model import Battery
from stackdesign.design.operation import Flow, Strategy
from stackdesign.operation.performance import Performance, cycled

RATIO = 1.6
MOST_TRIALS = 14
MOST_REFINEMENTS = 6
RESOLUTION = 0.025
KEPT_CAPACITY = 0.95
"""A flow must keep this share of the largest capacity that any flow gives. Otherwise a flow that
cuts the cycle short could win on efficiency."""


@dataclass(frozen=True)
class BestFlow:
    flow_m3_per_s: float
    system_efficiency: float
    discharge_capacity_Ah: float
    pressure_drop_Pa: float
    pump_power_W: float


def best_constant_flow(battery: Battery) -> BestFlow | None:
    """The constant flow with the best system efficiency, or None if every allowed flow starves.

    The search runs the mean cell. The figures are those of the whole stack at the flow found.
    """
    if battery.static:
        return None
    with notices.collect():
        flow = _search(battery.mean_cell)
        row = cycled(_at_flow(battery, flow)) if flow else None
    if not flow or not row or row.system_efficiency is None:
        return None
    fluid = battery.fluid(battery.design.operation.soc)
    drop = battery.loop.table.pressures(flow, fluid.viscosity_Pa_s, fluid.density_kg_per_m3)[0]
    pumps = battery.supply(flow, battery.tank_at_duty).pump_power
    return BestFlow(flow, row.system_efficiency, row.discharge_capacity_Ah or 0.0, drop, pumps)


def _at_flow(battery: Battery, flow: float) -> Battery:
    return Battery(battery.design, flow=Flow(Strategy.CONSTANT, flow), plumbing=battery.plumbing)


def _search(battery: Battery) -> float | None:
    least, most = battery.design.operation.flow_min or 0.0, battery.flow_cap
    rows: dict[float, Performance] = {}

    def attempt(flow: float) -> None:
        flow = min(max(flow, least), most)
        if flow not in rows:
            try:
                rows[flow] = cycled(_at_flow(battery, flow))
            except SolveError:
                rows[flow] = Performance(name=battery.design.name, failed=True)

    def ranked() -> list[float]:
        """The flows that keep the capacity, best first."""
        needed = KEPT_CAPACITY * max(row.usable_share or 0.0 for row in rows.values())
        efficiencies = {
            flow: row.system_efficiency
            for flow, row in rows.items()
            if row.system_efficiency is not None and (row.usable_share or 0.0) >= needed
        }
        return sorted(efficiencies, key=lambda flow: -efficiencies[flow])

    def overpumped(row: Performance) -> bool:
        """Whether the pumps take more than the stack gives, so that efficiency is no guide."""
        return (row.system_efficiency or 0.0) < 0

    flow = battery.typical_flow
    attempt(flow)
    while flow > least and overpumped(rows[min(rows)]) and flow > 1e-4 * battery.typical_flow:
        rows.clear()
        flow /= RATIO**2
        attempt(flow)
    for _ in range(MOST_TRIALS):  # widen until the best flow has a worse one on either side
        best = (ranked() or [max(rows)])[0]
        if len(rows) > 1 and all(row._stalled for row in rows.values()):
            break  # more flow does not lessen the side reactions
        if best == max(rows) < most:
            attempt(best * RATIO)
        elif best == min(rows) > least:
            attempt(best / RATIO)
        else:
            break
    if not ranked():
        return None
    for _ in range(MOST_REFINEMENTS):
        closer = _closer(rows, ranked())
        if closer is None:
            break
        attempt(closer)
    return ranked()[0]


def _closer(rows: dict[float, Performance], ranked: list[float]) -> float | None:
    """The next flow to try: the top of a parabola in ln(flow), or else the middle of a gap."""
    flows = sorted(rows)
    at = flows.index(ranked[0])
    around = flows[max(at - 1, 0) : at + 2]
    offsets = np.log(around) - math.log(ranked[0])
    efficiencies = [rows[flow].system_efficiency for flow in around]
    step = offsets[np.abs(offsets).argmax()] / 2
    if len(around) == 3 and around[2] in ranked and None not in efficiencies:
        curvature, slope, _ = np.polyfit(offsets, np.array(efficiencies, float), 2)
        if around[0] in ranked or slope > 0:
            step = -slope / (2 * curvature) if curvature < 0 else 0.0
        else:  # less flow would pay, but somewhere below it loses the capacity
            step = offsets[0] / 2
    return ranked[0] * math.exp(step) if abs(step) > RESOLUTION else None
