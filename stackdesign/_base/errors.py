"""The errors that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self


class StackDesignError(Exception):
    """Base class of every error that the package raises on purpose.

    `code` names the kind of fault, and `key` the design key or argument concerned, if one is.
    """

    code = "error"

    def __init__(
        self, message: object = "", *, code: str | None = None, key: str | None = None
    ) -> None:
        super().__init__(message)
        self.code, self.key = code or self.code, key

    def reworded(self, message: str) -> Self:
        """The same fault with another message, and without its traceback."""
        return type(self)(message, code=self.code, key=self.key)


class InputError(StackDesignError, ValueError):
    """A design, file or argument is wrong. The message names it, and the remedy. Exit code 2."""

    code = "bad-input"


class SolveError(StackDesignError, RuntimeError):
    """The input is valid, but no answer could be computed. Exit code 1."""

    code = "not-solved"


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    choices = list(known)
    nearest = get_close_matches(word.lower(), choices, n=1, cutoff=0.55)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Known: {', '.join(choices)}."
