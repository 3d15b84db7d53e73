"""The circuit that is asked for, as the series of R, L, C and RC pairs that has its impedance.

A measurement shows only the impedance. So every circuit is fitted in that form, its "ladder".
"""

from dataclasses import dataclass

from stackdesign._base.errors import InputError
from stackdesign.circuit import PRESETS, Circuit, Foster
from stackdesign.circuit.topology import element_names, parse, preset_name, rc_pair, series_parts

MOST_PAIRS = 6
_SERIES_NAMES = ("R0", "L", "C0")


@dataclass(frozen=True)
class Ladder:
    name: str
    series: tuple[str | None, ...]
    """The ladder's series resistor, inductor and capacitor, by name; None for one it lacks."""
    pairs: tuple[tuple[str, str], ...]
    """Each pair's resistor and capacitor, by rising time constant."""
    is_ladder: bool = True
    """Whether those are the circuit's own elements."""

    @property
    def has_series(self) -> tuple[bool, bool, bool]:
        resistor, inductor, capacitor = (name is not None for name in self.series)
        return resistor, inductor, capacitor

    @property
    def topology(self) -> str:
        """The ladder, as a circuit string."""
        resistor, inductor, capacitor = self.series
        parts = [resistor, inductor, *(f"p({r},{c})" for r, c in self.pairs), capacitor]
        return "-".join(part for part in parts if part)


def ladder_shape(pairs: int, has_series: tuple[bool, ...] = (True, True, False)) -> Ladder:
    """The ladder with the usual names, called by its preset's name if it has one."""
    series = tuple(
        name if has else None for name, has in zip(_SERIES_NAMES, has_series, strict=True)
    )
    names = tuple((f"R{k}", f"C{k}") for k in range(1, pairs + 1))
    topology = Ladder("", series, names).topology
    name = next((name for name, text in PRESETS.items() if text == topology), topology)
    return Ladder(name, series, names)


def ladder_circuit(ladder: Foster) -> Circuit:
    shape = ladder_shape(len(ladder.resistances_ohm), (True, True, ladder.elastance_per_F > 0))
    values = {"R0": ladder.resistance_ohm, "L": ladder.inductance_H}
    if ladder.elastance_per_F > 0:
        values["C0"] = 1 / ladder.elastance_per_F
    terms = zip(shape.pairs, ladder.resistances_ohm, ladder.time_constants_s, strict=True)
    for (resistor, capacitor), resistance, tau in terms:
        values |= {resistor: resistance, capacitor: tau / resistance}
    return Circuit(shape.name, values)


def shape_of(topology: str) -> Ladder:
    name = preset_name(topology) or topology.strip()
    parts = series_parts(parse(name))
    elements = element_names(parse(name))
    lone = [part for part in parts if isinstance(part, str)]
    inductors = [element for element in elements if element[0] == "L"]
    if len(inductors) > 1 or not set(inductors) <= set(lone):
        raise InputError(
            f"{name!r}: only one inductor can be identified, in series with the "
            'terminals, as in "L0-R0-p(R1,C1)".',
            code="bad-circuit",
            key="circuit",
        )
    if not any(element[0] == "R" for element in elements):
        raise InputError(
            f"{name!r} has no resistor, and so cannot describe a cell.",
            code="bad-circuit",
            key="circuit",
        )
    pairs = [pair for part in parts if (pair := rc_pair(part))]
    by_kind = {element[0]: element for element in lone}
    if len(by_kind) + len(pairs) == len(parts):
        shape = Ladder(name, tuple(by_kind.get(kind) for kind in "RLC"), tuple(pairs))
    else:
        unlike = {element: 1.0 + 0.618 * k for k, element in enumerate(elements)}
        form = Circuit(name, unlike).foster()
        has = (form.resistance_ohm > 1e-9, bool(inductors), form.elastance_per_F > 0)
        ladder = ladder_shape(sum(abs(r) > 1e-12 for r in form.resistances_ohm), has)
        shape = Ladder(name, ladder.series, ladder.pairs, is_ladder=False)
    if len(shape.pairs) > MOST_PAIRS:
        raise InputError(
            f"{name!r}: {MOST_PAIRS} time constants is the most.", code="bad-circuit", key="circuit"
        )
    return shape
