"""Checks of the plain arguments that the searches share."""

from numbers import Integral
from typing import Any

from stackdesign._base.errors import InputError


def whole_number(value: Any, flag: str, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{flag} {value}: it must be a whole number from {least} to {most:,}.")
    return int(value)


def checked_seed(seed: Any) -> int:
    return whole_number(seed, "--seed", 0, 2**32 - 1)
