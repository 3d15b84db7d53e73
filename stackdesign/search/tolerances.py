"""How well an input is known, or how closely it is made: "20 %", "factor 2" or "0.05 mm"."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stackdesign._base.arguments import argument
from stackdesign._base.errors import InputError
from stackdesign._base.units import UnitError, conversion, split_quantity
from stackdesign.design import Design, key_info
from stackdesign.design.operation import Strategy
from stackdesign.flow.cache_key import permeability
from stackdesign.search.axes import FACTOR, FLOW

Stated = Mapping[str, Any] | None

PERMEABILITY = "electrode.permeability"
UNCERTAIN_INPUTS = {
    PERMEABILITY: "factor 2",
    "electrode.mass_transfer_factor": "factor 2",
    "electrode.rate_constant_negative": "factor 2",
    "electrode.rate_constant_positive": "factor 2",
    "cell.contact_resistance": "50 %",
    "membrane.conductivity": "20 %",
    "membrane.crossover_factor": "factor 1.5",
    "pump.efficiency": "25 %",
}
"""Assumed ranges, for inputs that are taken from the literature rather than measured."""


@dataclass(frozen=True)
class Tolerance:
    """A key's range about its own value: times and over `factor`, or plus and minus the rest."""

    key: str
    text: str
    factor: float = 1.0
    relative: float = 0.0
    absolute: float = 0.0

    def own(self, design: Design) -> float | None:
        """The design's value in SI, or its flow factor. None if it has no number there."""
        if self.key == PERMEABILITY:
            return permeability(design.electrode)
        if self.key == FLOW:
            return design.operation.flow.value or None
        if self.key == "operation.current" and design.operation.power:
            return None
        value: float | None = design.value(self.key)
        return value

    def moved(self, design: Design, place: float) -> float:
        """The value at `place`, from -1 to 1, held within what the key can take."""
        own, info = self.own(design), key_info(self.key)
        assert own is not None
        value = own * (self.factor**place + self.relative * place) + self.absolute * place
        if info.range:
            inset = 1e-3 * min(info.range.most - info.range.least, abs(own)) * info.range.open
            value = min(max(value, info.range.least + inset), info.range.most - inset)
            return round(value) if info.range.integer else value
        return float(f"{value:.12g}")

    def change(self, design: Design, place: float) -> dict[str, Any]:
        """The override that sets the value at `place`; none if the design lacks the key."""
        if not place or self.own(design) is None:
            return {}
        value = self.moved(design, place)
        if self.key == FLOW and design.operation.flow.strategy is Strategy.FACTOR:
            return {FLOW: f"{FACTOR}{value}"}
        return {self.key: key_info(self.key).written(value)}


def parse_tolerances(
    defaults: Mapping[str, str], stated: Stated, flag: str, designs: list[Design]
) -> list[Tolerance]:
    """The defaults that apply, and on top of them those stated. "0" removes one."""
    tolerances = []
    for key, text in {**defaults, **(stated or {})}.items():
        try:
            tolerance = _parsed(key, str(text).strip())
        except (InputError, UnitError) as error:
            hint = '. Write "20 %", "factor 2", a size such as "0.1 mm", or 0 for none.'
            raise InputError(
                f"{flag} {key}: {error}{hint * isinstance(error, UnitError)}",
                code="bad-range",
                key=key,
            ) from None
        if (tolerance.factor, tolerance.relative, tolerance.absolute) == (1, 0, 0):
            continue
        if any(tolerance.own(design) is not None for design in designs):
            tolerances.append(tolerance)
        elif key in (stated or {}):
            raise InputError(
                f"{flag} {key}: the design gives it no number. "
                f"Add one with {argument('overrides')}.",
                code="bad-range",
                key=key,
            )
    return tolerances


def _parsed(key: str, text: str) -> Tolerance:
    info = key_info(key)
    if not (info.unit or info.range):
        raise InputError(
            "only a key that holds a number can have a range.", code="bad-range", key=key
        )
    factor = re.fullmatch(r"factor\s*(.*)", text)
    number, unit = split_quantity(factor[1] if factor else re.sub(r"^(±|\+/?-)", "", text))
    if factor:
        if unit or not 1 <= number <= 1e3:
            raise UnitError("a factor is a number from 1 to 1000")
        return Tolerance(key, text, factor=number)
    if number < 0 or (unit == "%" and number >= 100):
        raise UnitError("it must be zero or more, and below 100 %")
    if unit == "%" or not number:
        return Tolerance(key, text, relative=number / 100)
    if bool(unit) != bool(info.unit):
        raise UnitError("it has no unit" if info.unit else "the key has no unit")
    scale = conversion(unit, info.unit.si)[0] if info.unit else 1.0
    return Tolerance(key, text, absolute=number * scale)
