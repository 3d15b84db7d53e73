"""A step cut into the intervals over which a plan holds the flow constant."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign.battery.protocol import Step
from stackdesign.battery.state import State
from stackdesign.battery.strategies import LEAST_MARGIN, Optimal
from stackdesign.electrochem import Concentrations

WHOLE_STEP = 0.25
"""A step that moves less than this share of the capacity gets fewer intervals, in proportion."""
MOST_SOC_A_PIECE = 0.05
MOST_PIECES = 3

Piece = tuple[float, float]
"""A duration, and the set point that is held for it."""


@dataclass(frozen=True)
class Interval:
    end_s: float
    pieces: tuple[Piece, ...]
    ample_flow: float
    """The most flow that the instantaneous optimum takes within the interval."""
    least_flow: float
    """The flow below which the worst cell would come too near its limiting current."""


def cut(step: Step, states: Sequence[State], optimal: Optimal, most: int) -> list[Interval]:
    """The intervals of a step, from the `states` that it passes through at the optimal flow."""
    capacity = optimal.battery.capacity_C
    time = np.array([state.time for state in states])
    columns = np.array([(abs(s.current), s.supply.flow, *s.tank) for s in states]).T
    moved = float(np.trapezoid(columns[0], time)) / capacity
    jumps = _jumps(step, time[-1])
    count = min(most, max(math.ceil(most * moved / WHOLE_STEP), len(jumps) + 1))
    sign = math.copysign(1.0, step.value)
    intervals = []
    for begin, end in pairwise(_edges(jumps, time, _progress(states), count)):
        inset = 1e-9 * (end - begin)  # a jump has two states at one time
        ends = [np.interp((begin + inset, end - inset), time, column) for column in columns]
        within = np.hstack((ends, columns[:, (time > begin) & (time < end)]))
        peak, ample = within[:2].max(axis=1).tolist()
        tank = Concentrations(*within[2:, 1].tolist())
        least = optimal.least
        if peak:
            least = max(least, optimal.feeding(tank, sign * peak, 0.0, LEAST_MARGIN))
        longest = MOST_SOC_A_PIECE * capacity / (peak + optimal.battery.leak_A + 1e-30)
        pieces = _shortened(_condensed(_pieces(step, begin, end)), longest)
        intervals.append(Interval(end, pieces, ample, min(least, ample)))
    return intervals


def _jumps(step: Step, duration: float) -> list[float]:
    """The times at which the set point jumps, those of the largest jumps first."""
    if step.schedule is None:
        return []
    times, starts, ends = step.schedule.times, step.schedule.starts, step.schedule.ends
    sizes = [(abs(a - b), time) for time, a, b in zip(times[1:], starts[1:], ends, strict=False)]
    return [time for size, time in sorted(sizes, reverse=True) if size and time < duration]


def _progress(states: Sequence[State]) -> Floats:
    """A clock that runs faster where the flow must change fast, and costs much to pump.

    Holding the flow over an interval Δt loses about P_pumps (d ln Q / dt)² Δt³, whose sum is least
    if the intervals' density is the cube root of that factor. Half of the clock is plain time.
    """
    time, flow, pumps = np.array([(s.time, s.supply.flow, s.supply.pump_power) for s in states]).T
    spans = np.diff(time)
    need = np.cbrt(np.maximum(pumps[1:], pumps[:-1]) * np.diff(np.log(flow)) ** 2 * spans)
    needed = np.concatenate(([0.0], np.cumsum(need)))
    clock: Floats = time / time[-1] + needed / (needed[-1] or 1.0)
    return clock


def _edges(jumps: list[float], time: Floats, clock: Floats, count: int) -> list[float]:
    """Edges at the jumps, or at the largest if they are too many, and evenly by `clock` between."""
    fixed = np.unique([0.0, *(jumps if len(jumps) < count else jumps[: count // 2]), time[-1]])
    marks = np.interp(fixed, time, clock)
    lengths = np.diff(marks)
    parts = np.ones(len(lengths), int)
    for _ in range(count - len(lengths)):
        parts[np.argmax(lengths / parts)] += 1
    between = [
        np.linspace(a, b, n + 1)[1:-1] for (a, b), n in zip(pairwise(marks), parts, strict=True)
    ]
    edges: list[float] = np.union1d(fixed, np.interp(np.concatenate(between), clock, time)).tolist()
    return edges


def _pieces(step: Step, begin: float, end: float) -> list[Piece]:
    """The set point between two times. A ramp counts as its two halves' means."""
    pieces = []
    while begin < end:
        value, rate, until = step.piece(begin)
        span = min(until, end) - begin
        halves = [(span / 2, value + rate * span * at) for at in (0.25, 0.75)]
        pieces += halves if rate else [(span, value)]
        begin = min(until, end)
    return pieces


def _condensed(pieces: list[Piece]) -> list[Piece]:
    """Many pieces as three, with the same integral: the lower ones, the higher ones, the peak."""
    if len(pieces) <= MOST_PIECES:
        return pieces
    *others, peak = sorted(pieces, key=lambda piece: abs(piece[1]))
    halves = [np.array(others[: len(others) // 2]).T, np.array(others[len(others) // 2 :]).T]
    return [*((float(s.sum()), float(s @ values / s.sum())) for s, values in halves), peak]


def _shortened(pieces: list[Piece], longest: float) -> tuple[Piece, ...]:
    counts = [math.ceil(span / longest) for span, _ in pieces]
    return tuple(
        (span / count, value)
        for (span, value), count in zip(pieces, counts, strict=True)
        for _ in range(count)
    )
