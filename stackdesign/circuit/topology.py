"""How a circuit's elements are joined: the presets, and strings such as "L0-R0-p(R1,C1)"."""

import re
from collections import Counter, deque
from dataclasses import dataclass
from functools import lru_cache

from stackdesign._base.errors import InputError, suggest

PRESETS = {
    "rint": "R0-L",
    "1rc": "R0-L-p(R1,C1)",
    "2rc": "R0-L-p(R1,C1)-p(R2,C2)",
    "3rc": "R0-L-p(R1,C1)-p(R2,C2)-p(R3,C3)",
    # Mohamed (2019), section 3.3, reading each "C + R" there as a series pair.
    "actual": "R0-L-p(Rm-Cm,p(Ra2,Ra1-Ca)-p(Rc2,Rc1-Cc))",
    "approximate": "R0-L-p(R1,C1)",
}
UNITS = {"R": "ohm", "L": "H", "C": "F"}
MOST_ELEMENTS = 60

_NAME = re.compile(r"[RLC][A-Za-z0-9_]{0,15}")
_OTHER_ELEMENTS = re.compile(r"(CPE|La|W[os]?|Gs?|Q|T|K|Zarc)_?\d*")


@dataclass(frozen=True)
class Series:
    parts: tuple["Node", ...]


@dataclass(frozen=True)
class Parallel:
    parts: tuple["Node", ...]


Node = str | Series | Parallel
"""An element is its name, whose first letter is its kind."""


def preset_name(topology: str) -> str | None:
    name = topology.strip().lower()
    return name if name in PRESETS else None


def element_names(node: Node) -> list[str]:
    if isinstance(node, str):
        return [node]
    return [name for part in node.parts for name in element_names(part)]


def series_parts(node: Node) -> tuple[Node, ...]:
    """What lies one after another between the terminals."""
    return node.parts if isinstance(node, Series) else (node,)


def rc_pair(node: Node) -> tuple[str, str] | None:
    """The names of the resistor and the capacitor, if `node` is just those two in parallel."""
    if isinstance(node, Parallel) and len(node.parts) == 2:
        names = sorted(part for part in node.parts if isinstance(part, str))
        if [name[0] for name in names] == ["C", "R"]:
            return names[1], names[0]
    return None


@lru_cache(maxsize=256)
def parse(topology: str) -> Node:
    """The tree of a preset or a string. "-" joins in series, and "p(a,b)" in parallel."""
    text = PRESETS.get(topology.strip().lower(), topology)
    tokens = deque(re.findall(r"\w+|\S", text))
    try:
        if len(tokens) > 6 * MOST_ELEMENTS:
            raise ValueError(f"it is too long; {MOST_ELEMENTS} elements is the most")
        tree = _series(tokens)
        if tokens:
            raise ValueError(f"{tokens[0]!r} is out of place")
        for name, count in Counter(name.lower() for name in element_names(tree)).items():
            if count > 1:
                raise ValueError(f"two elements are named {name.capitalize()}")
    except ValueError as error:
        if text.strip().isalnum() and not _OTHER_ELEMENTS.fullmatch(text.strip()):
            raise InputError(
                f"there is no circuit {text!r}. {suggest(text, PRESETS)}", code="unknown-circuit"
            ) from None
        raise InputError(
            f"the circuit {text[:80]!r} cannot be read: {error}. Write a preset "
            f'({", ".join(PRESETS)}) or a string such as "L0-R0-p(R1,C1)".',
            code="bad-circuit",
        ) from None
    return tree


def _series(tokens: deque[str]) -> Node:
    parts = [_part(tokens)]
    while _take(tokens, "-"):
        parts.append(_part(tokens))
    return parts[0] if len(parts) == 1 else Series(tuple(parts))


def _part(tokens: deque[str]) -> Node:
    if not tokens:
        raise ValueError("it ends where an element should come")
    token = tokens.popleft()
    if token in ("p", "P") and _take(tokens, "("):
        parts = [_series(tokens)]
        while _take(tokens, ","):
            parts.append(_series(tokens))
        if not _take(tokens, ")"):
            raise ValueError("a 'p(' lacks its ')'")
        if len(parts) < 2:
            raise ValueError("p(...) needs two branches or more, with commas between them")
        return Parallel(tuple(parts))
    if _OTHER_ELEMENTS.fullmatch(token):
        raise ValueError(f"{token} is no resistor, inductor or capacitor; use RC pairs for it")
    if not _NAME.fullmatch(token):
        raise ValueError(f"{token[:20]!r} is no element, whose name starts with R, L or C")
    return token


def _take(tokens: deque[str], wanted: str) -> bool:
    found = bool(tokens) and tokens[0] == wanted
    if found:
        tokens.popleft()
    return found
