"""Gamry's DTA files, which hold several tagged tables."""

import re
from collections.abc import Iterator


def tables(text: str) -> Iterator[tuple[str, int, str]]:
    """Yield each table's name, first line and text. Its rows are indented; other tags are not."""
    line, counted = 1, 0
    next_tag = re.compile(r'^"?[A-Za-z]', re.MULTILINE)
    for tag in re.finditer(r'^"?(\w+)\W{1,3}TABLE\b.*\n', text, re.MULTILINE):
        line += text.count("\n", counted, tag.end())
        counted = tag.end()
        end = next_tag.search(text, tag.end())
        if tag[1] != "FRACURVE":  # the waveform of an aborted sweep's last point
            yield tag[1], line, text[tag.end() : end.start() if end else None]
