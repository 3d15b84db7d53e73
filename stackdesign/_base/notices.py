"""Warnings and input files, gathered while a study runs.

Any layer calls `warn`. The study that is running collects the warnings into its result, so the
library never prints. Outside a study, each is issued as a Python warning.
"""

import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from stackdesign._base.errors import StackDesignWarning


class Notice(str):
    """A warning: a string that also carries a `code` and the `key` or argument concerned.

    If `once` is set, only the first warning with this code and key is kept.
    """

    code: str
    key: str | None
    once: bool

    def __new__(
        cls, message: str, code: str = "", key: str | None = None, once: bool = False
    ) -> Self:
        notice = super().__new__(cls, message)
        notice.code, notice.key, notice.once = code, key, once
        return notice

    @property
    def kind(self) -> str:
        """Warnings of one kind share their code and key. One without a code is its own kind."""
        if not self.code:
            return str(self)
        return f"{self.code} {self.key}" if self.key else self.code

    def reworded(self, message: str) -> "Notice":
        """Return a warning with this code and key, but another message. It is not `once`."""
        return Notice(message, self.code, self.key)


@dataclass
class Notices:
    """What one piece of work warned of, and the files that it read."""

    inputs: set[Path] = field(default_factory=set)
    _kept: dict[str, Notice] = field(default_factory=dict)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return tuple(self._kept.values())

    def add(self, notice: Notice) -> None:
        self._kept.setdefault(notice.kind if notice.once else str(notice), notice)


_current: ContextVar[Notices | None] = ContextVar("notices", default=None)


@contextmanager
def collect() -> Iterator[Notices]:
    """Gather the warnings of a block. They are not passed on; the files that it read are."""
    outer = _current.get()
    notices = Notices(inputs=outer.inputs) if outer else Notices()
    token = _current.set(notices)
    try:
        yield notices
    finally:
        _current.reset(token)


def warn(message: str, *, code: str, key: str | None = None, once: bool = False) -> None:
    """Give a warning. A study keeps each message once or, with `once`, each code and key once."""
    replay([Notice(message, code, key, once)])


def replay(collected: Iterable[Notice]) -> None:
    """Give warnings that were collected earlier, or in another process."""
    notices = _current.get()
    for notice in collected:
        if notices:
            notices.add(notice)
        else:
            warning = StackDesignWarning(str(notice), notice.code, notice.key)
            warnings.warn(warning, stacklevel=_caller_level())


def _caller_level() -> int:
    """Return the `stacklevel` of the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "stackdesign":
        frame, level = frame.f_back, level + 1
    return level


def to_records(collected: Iterable[Notice]) -> list[dict[str, Any]]:
    """Return warnings as JSON data, with their codes and keys."""
    return [{"message": str(n), "code": n.code, "key": n.key, "once": n.once} for n in collected]


def from_records(records: Iterable[Mapping[str, Any]]) -> tuple[Notice, ...]:
    """Return the warnings that `to_records` stored, ready for `replay`."""
    return tuple(Notice(**record) for record in records)


def note_input(path: Path) -> None:
    """Mark a file as an input, which nothing may then overwrite."""
    if notices := _current.get():
        notices.inputs.add(path.resolve())


def inputs() -> frozenset[Path]:
    """Return the files that the running study has read."""
    notices = _current.get()
    return frozenset(notices.inputs if notices else ())
