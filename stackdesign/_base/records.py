"""Building one dataclass on another."""

import dataclasses
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def fields_of(record: Any) -> dict[str, Any]:
    """Return a dataclass's fields by name, without copying their values."""
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def extended(base: Any, kind: Callable[P, T], /, *args: P.args, **own: P.kwargs) -> T:
    """Return a `kind` with all the fields of the dataclass `base`, and `own` on top of them.

    The type checker holds `own` to the constructor of `kind`, so it includes the fields that
    have no default.
    """
    build: Callable[..., T] = kind
    return build(*args, **{**fields_of(base), **own})
