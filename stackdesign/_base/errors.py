"""The errors that the package raises on purpose, and the category of its Python warnings."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self


class StackDesignError(Exception):
    """Base class of every error that the package raises on purpose.

    `code` names the kind of fault, and `key` the design key or argument concerned, if one is.
    The message is "place: reason", or the reason alone. `place` says where the fault lies, such
    as a file's name, and is kept apart so that a caller who knows it can leave it out.
    """

    code = "error"

    def __init__(
        self,
        message: object = "",
        *,
        code: str | None = None,
        key: str | None = None,
        place: str | None = None,
    ) -> None:
        super().__init__(f"{place}: {message}" if place else message)
        self.code, self.key = code or self.code, key
        self.place, self.reason = place, str(message)

    def reworded(self, message: str) -> Self:
        """Return the same fault with another message, and without its traceback."""
        return type(self)(message, code=self.code, key=self.key)

    def within(self, place: str, key: str | None = None) -> Self:
        """Return the same fault with `place` before its message, unless it is there already.

        `key` is used if the fault has none of its own.
        """
        reason = self.reason if place == self.place else str(self)
        return type(self)(reason, code=self.code, key=self.key or key, place=place)

    def without(self, place: str) -> str:
        """Return the message without `place`, if that is where the fault lies."""
        return self.reason if place == self.place else str(self)

    def copy(self) -> Self:
        """Return the same fault without its traceback, which keeps a solver's arrays alive."""
        return type(self)(self.reason, code=self.code, key=self.key, place=self.place)


class InputError(StackDesignError, ValueError):
    """A design, file or argument is wrong. The message names it, and the remedy. Exit code 2."""

    code = "bad-input"


class SolveError(StackDesignError, RuntimeError):
    """The input is valid, but no answer could be computed. Exit code 1."""

    code = "not-solved"


class StackDesignWarning(UserWarning):
    """The Python warning that is issued where no result can hold it, as by a Kalman filter.

    `code` names its kind, and `key` the design key or argument concerned, if one is.
    """

    def __init__(self, message: str = "", code: str = "", key: str | None = None) -> None:
        super().__init__(message)
        self.code, self.key = code, key


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or else lists them all."""
    choices = list(known)
    nearest = get_close_matches(word.lower(), choices, n=1, cutoff=0.55)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Known: {', '.join(choices)}."
