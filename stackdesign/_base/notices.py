"""Warnings and input files, gathered while a study runs.

Any layer calls `warn`. The study that is running collects the messages into its result, so the
library never prints. Outside a study they are dropped.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Notices:
    """What one piece of work warned of, and the files that it read."""

    by_topic: dict[str, str] = field(default_factory=dict)
    inputs: set[Path] = field(default_factory=set)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.by_topic.values())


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


def warn(message: str, topic: str | None = None, *, code: str = "", key: str | None = None) -> None:
    """Record a warning, once. Of several with the same `topic`, the first is kept."""
    if notices := _current.get():
        notices.by_topic.setdefault(topic or message, message)


def note_input(path: Path) -> None:
    """Mark a file as an input, which nothing may then overwrite."""
    if notices := _current.get():
        notices.inputs.add(path.resolve())


def inputs() -> frozenset[Path]:
    """The files that the running study has read."""
    notices = _current.get()
    return frozenset(notices.inputs if notices else ())
