"""A circuit as SPICE element lines."""

import itertools
import re
from collections.abc import Iterator, Mapping

from stackdesign._base.errors import InputError
from stackdesign.circuit.topology import Node, Parallel


def element_lines(
    tree: Node, values: Mapping[str, float], node_a: str, node_b: str, tag: str
) -> list[str]:
    """One line for each element. Its name and the inner nodes' names end in `tag`."""
    for word in (node_a, node_b, tag):
        if not re.fullmatch(r"[A-Za-z0-9_]+", word):
            raise InputError(
                f"{word!r} is no SPICE name. Use letters, digits and underscores.",
                code="bad-spice-name",
            )
    inner_nodes = (f"x{number}_{tag}" for number in itertools.count(1))

    def is_wire(node: Node) -> bool:
        if isinstance(node, str):
            return values[node] == 0
        return (any if isinstance(node, Parallel) else all)(map(is_wire, node.parts))

    def lines(node: Node, start: str, end: str) -> Iterator[str]:
        if isinstance(node, str):
            yield f"{node}_{tag} {start} {end} {values[node]:.15g}"
        elif isinstance(node, Parallel):
            for part in node.parts:
                yield from lines(part, start, end)
        else:
            parts = [part for part in node.parts if not is_wire(part)]
            joints = [start, *itertools.islice(inner_nodes, len(parts) - 1), end]
            for part, (a, b) in zip(parts, itertools.pairwise(joints), strict=True):
                yield from lines(part, a, b)

    if is_wire(tree):  # SPICE would turn a resistor of 0 ohm into 1 milliohm
        return [f"Vwire_{tag} {node_a} {node_b} 0"]
    return list(lines(tree, node_a, node_b))
