"""The arguments of public functions: how messages name them, and the checks that they share."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any

from stackdesign._base.errors import InputError, suggest
from stackdesign._base.units import UnitError, split_quantity, to_unit

Spelling = Callable[[str, Any], str]
"""A function from an argument's name, and a value or None, to how its user would write them."""

_spelling: ContextVar[Spelling | None] = ContextVar("spelling", default=None)


@contextmanager
def spelt_by(spelling: Spelling) -> Iterator[None]:
    """Let the messages of a block name arguments in another way, as the command line does."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def argument(name: str, value: Any = None) -> str:
    """Return an argument, with a value if one is given, as the present caller would write it.

    A dot names an entry of a mapping. Call this when the message is made, not on import.

    >>> print(argument("max_rows"), argument("samples", 500), argument("reading.dates", "dmy"))
    `max_rows` `samples=500` `reading={'dates': 'dmy'}`
    """
    if spelling := _spelling.get():
        return spelling(name, value)
    mapping, _, entry = name.partition(".")
    if value is None:
        return f"`{mapping}[{entry!r}]`" if entry else f"`{name}`"
    return f"`{mapping}={ ({entry: value} if entry else value)!r}`"


def output_folder() -> str:
    """Return the words for the folder that is written to. In Python it has several names."""
    return f"{argument('out')} folder" if _spelling.get() else "folder"


def _refusal(name: str, given: Any, reason: str, code: str) -> InputError:
    return InputError(reason, code=code, key=name, place=f"{argument(name)} {given!r}")


def whole_number(value: Any, name: str, least: int, most: int | None = None) -> int:
    """Return the argument `name` as an integer within its limits, or refuse it."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        value = int(value)
        if least <= value and (most is None or value <= most):
            return int(value)
    span = f"from {least}" + ("" if most is None else f" to {most:,}")
    raise _refusal(name, value, f"it must be a whole number {span}.", "out-of-range")


def checked_seed(seed: Any) -> int:
    return whole_number(seed, "seed", 0, 2**32 - 1)


def number(value: Any, name: str, least: float = -1e12, most: float = 1e12) -> float:
    """Return the argument `name` as a finite number within its limits, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        span = f"a number from {least:g} to {most:g}" if most < 1e12 else "a finite number"
        raise InputError(f"{name} must be {span}, not {value!r}.", code="out-of-range", key=name)
    return float(value)


def quantity(
    given: Any, name: str, unit: str, example: str, limits: tuple[float, float] | None = None
) -> float:
    """Return an argument that is written with its unit, such as `example`, as a number of `unit`.

    It must lie within `limits`, which are in `unit`, or else be above zero.
    """
    try:
        value = to_unit(str(given), unit)
    except UnitError as error:
        reason = f'{error}. Write a value such as "{example}".'
        raise _refusal(name, given, reason, "bad-unit") from None
    if limits is None and not 1e-30 < value < 1e30:
        raise _refusal(name, given, f'it must be above zero, such as "{example}".', "out-of-range")
    if limits and not limits[0] <= value <= limits[1]:
        shown = split_quantity(example)[1]
        least, most = (to_unit(f"{limit} {unit}", shown) for limit in limits)
        reason = f"it must be from {least:g} to {most:g} {shown}."
        raise _refusal(name, given, reason, "out-of-range")
    return value


def seconds(given: float | str, name: str) -> float:
    """Return a time in s, from a number of seconds or from a text with a unit."""
    try:
        value, unit = split_quantity(str(given))
        return to_unit(str(given), "s") if unit else value
    except UnitError as error:
        reason = f'{error}. Write seconds, or such as "2 h".'
        raise _refusal(name, given, reason, "bad-unit") from None


def choice(given: Any, name: str, known: Collection[str]) -> str:
    """Return the argument `name` as one of the `known` words, in any case, or refuse it."""
    word = str(given).strip().lower()
    if word not in known:
        reason = f"there is no {given!r}. {suggest(word, known)}"
        raise InputError(reason, code="unknown-choice", key=name, place=argument(name))
    return word
