"""Where a pump meets its system, and how fast it must turn for a given duty."""

import math
from collections.abc import Callable

import numpy as np

from stackdesign._base import notices
from stackdesign._base.errors import InputError
from stackdesign.network.parts import Fluid
from stackdesign.pumps.curves import NoDutyError, PumpCurve, PumpPoint

System = Callable[[float], float]
"""From the pump's flow in m3/s to the pressure rise that the loop needs, in Pa."""

AFFINITY_HOLDS_ABOVE = 0.5
_SLOWEST, _FASTEST = 1e-3, 1e2  # the speed ratios between which a duty is sought


def duty_point(
    curve: PumpCurve, system: System, fluid: Fluid, speed_ratio: float = 1.0
) -> PumpPoint:
    """Return the stable point at which the pump meets its system, at this share of its speed.

    It solves Δp_pump(Q) = `system`(Q), in Pa and m3/s, with `PumpCurve.point`. Of two solutions the
    larger flow is stable. One beyond the measured curve is refused.
    """
    if not 0 < speed_ratio < math.inf:
        raise InputError(
            "its speed must be above zero.", place=curve.place, code="bad-speed", key=curve.key
        )
    first, last = curve.table.flow_m3_per_s[[0, -1]].tolist()
    flows = np.linspace(max(first, 1e-6 * last), last, 17).tolist()

    def surplus(water_flow: float) -> float:
        point = curve.point(water_flow, fluid, speed_ratio)
        return point.pressure_drop_Pa - system(point.flow_m3_per_s)

    def refusal(water_flow: float, remedy: str) -> NoDutyError:
        point = curve.point(water_flow, fluid, speed_ratio)
        return NoDutyError(
            f"at {_flow(point.flow_m3_per_s if water_flow > 1e-6 * last else 0)}"
            f" it gives {point.pressure_drop_Pa / 1e3:.3g} kPa, and the loop needs "
            f"{system(point.flow_m3_per_s) / 1e3:.3g} kPa. {remedy}",
            place=curve.place,
            code="curves-do-not-meet",
            key=curve.key,
        )

    ahead = [surplus(flow) > 0 for flow in flows]
    if ahead[-1]:
        raise refusal(
            last,
            "Its curve ends there, so the duty point would need extrapolating. Throttle it, "
            "choose a pump for more flow and less head, or give more of its curve.",
        )
    if not any(ahead):
        raise refusal(
            flows[0],
            "Its curve starts there, so a duty point would need extrapolating to a lower flow. "
            "Choose a pump with more head, or give more of its curve."
            if first
            else "Its curve never meets the system's. Choose a pump with more head.",
        )
    if not ahead[0]:
        notices.warn(
            f"Pump {curve.name} meets the system's curve twice, and may not start or may surge.",
            code="unstable-duty",
            key=curve.key,
        )
    index = max(i for i, is_ahead in enumerate(ahead) if is_ahead)
    return _checked(
        curve, curve.point(_root(surplus, *flows[index : index + 2]), fluid, speed_ratio)
    )


def speed_for(
    curve: PumpCurve, flow: float, pressure: float, fluid: Fluid, max_speed_ratio: float = 1.0
) -> PumpPoint:
    """Return the point, with its speed, at which the pump gives `flow` against `pressure`.

    It solves Δp_pump(Q, n) = `pressure` for the speed ratio n, in Pa and m3/s, with
    `PumpCurve.point`. A duty beyond the measured curve, or above `max_speed_ratio`, is refused.
    """
    if not (0 < flow < math.inf and 0 < pressure < math.inf):
        raise InputError(
            "a duty needs a flow and a pressure above zero.",
            place=curve.place,
            code="bad-duty",
            key=curve.key,
        )
    duty = f"{_flow(flow)} at {pressure / 1e3:.3g} kPa"
    first, last = curve.table.flow_m3_per_s[[0, -1]].tolist()

    def water_flow(ratio: float) -> float:
        return flow / (ratio * curve.derating(fluid, ratio).flow)

    def point(ratio: float) -> PumpPoint:
        return curve.point(min(max(water_flow(ratio), first), last), fluid, ratio)

    def surplus(ratio: float) -> float:
        return point(ratio).pressure_drop_Pa - pressure

    # Beyond the curve's ends `point` holds their head, which serves only to find out on which side.
    if surplus(_FASTEST) < 0 or surplus(_SLOWEST) > 0:
        raise NoDutyError(
            f"{duty} is out of all proportion to its curve. Check the units.",
            place=curve.place,
            code="duty-out-of-proportion",
            key=curve.key,
        )
    ratio = _root(surplus, _SLOWEST, _FASTEST)
    if water_flow(ratio) > last * (1 + 1e-9):
        raise NoDutyError(
            f"{duty} lies beyond the high-flow end of its curve at any speed, and would need "
            "extrapolating. Throttle it, choose a pump for more flow, or give more of its curve.",
            place=curve.place,
            code="beyond-curve",
            key=curve.key,
        )
    if water_flow(ratio) < first * (1 - 1e-9):
        raise NoDutyError(
            f"{duty} lies below the low-flow end of its curve at any speed, and would need "
            "extrapolating. Choose a pump for less flow and more head, or give more of its curve.",
            place=curve.place,
            code="beyond-curve",
            key=curve.key,
        )
    if ratio > max_speed_ratio * (1 + 1e-9):
        raise NoDutyError(
            f"{duty} needs {ratio:.1%} of its curve's speed, and {max_speed_ratio:.0%} is the "
            "limit. Choose a larger pump.",
            place=curve.place,
            code="too-fast",
            key="pump.speed_max",
        )
    return _checked(curve, point(ratio))


def _checked(curve: PumpCurve, point: PumpPoint) -> PumpPoint:
    curve.check_correction(point)
    if point.speed_ratio < AFFINITY_HOLDS_ABOVE:
        notices.warn(
            f"Pump {curve.name} runs at {point.speed_ratio:.0%} of its curve's speed. Below about "
            "half, the affinity laws overstate its efficiency and understate its NPSH required.",
            code="slow-pump",
            key=curve.key,
            once=True,
        )
    return point


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-12 * low, rtol=1e-12))


def _flow(flow_m3_per_s: float) -> str:
    return f"{flow_m3_per_s * 6e4:.4g} L/min"
