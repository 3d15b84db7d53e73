"""A circuit with its values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stackdesign._base.arrays import Complexes, Floats
from stackdesign._base.errors import InputError
from stackdesign.circuit import stepping
from stackdesign.circuit.foster import Foster, foster_form
from stackdesign.circuit.netlist import element_lines
from stackdesign.circuit.topology import UNITS, Node, Parallel, element_names, parse, preset_name

_PRESET_ALIASES = {"L0": "L", "Rp": "R1", "Cp": "C1"}


@dataclass(frozen=True, repr=False)
class Circuit:
    """An immutable circuit of resistors, inductors and capacitors.

    `topology` is a preset (rint, 1rc, 2rc, 3rc, actual, approximate) or a string such as
    "L0-R0-p(R1,C1)". `values` gives each element in ohm, H or F. A preset's L may be left out.

    >>> cell = Circuit("1rc", {"R0": 0.01, "R1": 0.02, "C1": 50.0})
    >>> cell.response([0.0, 1.0, 100.0], [2.0, 2.0, 2.0]).round(4).tolist()
    [0.02, 0.0453, 0.06]
    """

    topology: str
    values: Mapping[str, float]

    def __post_init__(self) -> None:
        if not isinstance(self.topology, str) or not isinstance(self.values, Mapping):
            raise InputError(
                'Write a circuit as Circuit("rint", {"R0": 0.01}).',
                code="bad-circuit",
                key="values",
            )
        object.__setattr__(self, "topology", preset_name(self.topology) or self.topology.strip())
        object.__setattr__(self, "values", MappingProxyType(_checked(self.topology, self.values)))

    def __repr__(self) -> str:
        return f"Circuit({self.topology!r}, {dict(self.values)!r})"

    def __hash__(self) -> int:
        return hash((self.topology, tuple(self.values.items())))

    def __reduce__(self) -> tuple[Any, ...]:
        return Circuit, (self.topology, dict(self.values))

    def impedance(self, frequency_Hz: ArrayLike) -> Complexes:
        """The complex impedance in ohm. Its imaginary part is positive where it is inductive."""
        s = 2j * np.pi * np.asarray(frequency_Hz, float)
        with np.errstate(all="ignore"):
            return _impedance(parse(self.topology), self.values, s)[()]

    def response(self, time_s: ArrayLike, current_A: ArrayLike, timing: str = "after") -> Floats:
        """The voltage drop in V at each time, starting from rest. Exact for any time steps.

        `timing` says what the current does between rows: a row's current holds "after" its time,
        has held "before" it, or is "linear" from row to row. A held current has no slope at the
        rows, so a series inductor shows only with "linear". A time given twice makes a step.
        """
        between = stepping.Hold.named(timing)
        steps, current = _steps_and_current(time_s, current_A)
        form = self.foster()
        drop = form.resistance_ohm * current
        if form.inductance_H and between is stepping.Hold.LINEAR:
            drop += form.inductance_H * stepping.slope(steps, current)
        if form.elastance_per_F:
            drop += form.elastance_per_F * stepping.charge(steps, current, between)
        for resistance, tau in zip(form.resistances_ohm, form.time_constants_s, strict=True):
            drop += (resistance * stepping.lagged(steps, current, tau, between)).real
        return drop

    def foster(self) -> Foster:
        """The same impedance as a series of first-order terms."""
        return foster_form(parse(self.topology), self.values)

    def spice(self, node_a: str, node_b: str, tag: str) -> list[str]:
        """SPICE element lines between two nodes. `tag` makes their names unique."""
        return element_lines(parse(self.topology), self.values, str(node_a), str(node_b), str(tag))

    def scaled(self, factor: float) -> "Circuit":
        """The circuit whose impedance is `factor` times this one's, as of so many in series."""
        if not 0 < factor < math.inf:
            raise InputError(
                f"A circuit is scaled by a factor above zero, not by {factor!r}.",
                code="bad-argument",
                key="factor",
            )
        values = {n: v / factor if n[0] == "C" else v * factor for n, v in self.values.items()}
        return Circuit(self.topology, values)


def _checked(topology: str, values: Mapping[str, Any]) -> dict[str, float]:
    """A value for every element, in the topology's order."""
    names = element_names(parse(topology))
    given = dict(values)
    if preset_name(topology):
        for alias, name in _PRESET_ALIASES.items():
            if alias in given and name in names and name not in given:
                given[name] = given.pop(alias)
        given.setdefault("L", 0.0)
    listing = f"The elements of {topology!r} are {', '.join(names)}."
    if unknown := [str(name) for name in given if name not in names]:
        raise InputError(
            f"the circuit has no element {', '.join(unknown)}. {listing}",
            code="unknown-element",
            key="values",
        )
    if missing := [name for name in names if name not in given]:
        raise InputError(
            f"there is no value for {', '.join(missing)}. {listing}",
            code="missing-element",
            key="values",
        )
    for name, value in given.items():
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number or not (1e-30 <= value <= 1e30 or (value == 0 and name[0] != "C")):
            least = "above zero" if name[0] == "C" else "zero or more"
            raise InputError(
                f"{name} = {value!r}: it must be a number of {UNITS[name[0]]}, {least}.",
                code="bad-element",
                key="values",
            )
    return {name: float(given[name]) for name in names}


def _impedance(node: Node, values: Mapping[str, float], s: Complexes) -> Complexes:
    if isinstance(node, str):
        if node[0] == "C":
            return _inverse(s * values[node])
        return s * values[node] if node[0] == "L" else np.full_like(s, values[node])
    parts = [_impedance(part, values, s) for part in node.parts]
    if isinstance(node, Parallel):
        return _inverse(np.sum([_inverse(part) for part in parts], axis=0))
    return np.sum(parts, axis=0)


def _inverse(z: Complexes) -> Complexes:
    """1 / z, which takes a short to an open circuit and back."""
    return np.where(z == 0, np.inf, np.where(np.isinf(z), 0, np.reciprocal(z)))


def _steps_and_current(time_s: ArrayLike, current_A: ArrayLike) -> tuple[Floats, Floats]:
    try:
        time = np.asarray(time_s, float)
        current = np.broadcast_to(np.asarray(current_A, float), time.shape)
    except (TypeError, ValueError):
        raise InputError(
            "time_s and current_A must be numbers, one of each to a row.",
            code="bad-array",
            key="current_A",
        ) from None
    if time.ndim != 1 or not time.size:
        raise InputError(
            "time_s must be a list of one time or more.", code="bad-array", key="time_s"
        )
    if not (np.isfinite(time).all() and np.isfinite(current).all()):
        raise InputError(
            "time_s and current_A must be finite. Leave out the rows that are not.",
            code="bad-array",
            key="current_A",
        )
    steps = np.diff(time)
    if (steps < 0).any():
        raise InputError(
            f"time_s goes back at index {np.argmax(steps < 0) + 1}. Sort the rows.",
            code="time-falls",
            key="time_s",
        )
    return steps, current
