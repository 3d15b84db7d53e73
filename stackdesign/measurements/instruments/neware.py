"""Neware's exports that nest records within steps, and steps within cycles."""

import re

_NESTED_HEADER = re.compile(
    r'^"?Cycle[^\n]*\n(?:"")?([,;\t])[\t "]*Step[^\n]*\n(?:(?:"")?\1){2}[^\n]*\n',
    re.MULTILINE | re.IGNORECASE,
)


def flattened(text: str) -> str:
    """Return nested cycle, step and record rows as one table, each record on its own line.

    Other text is returned as it is.
    """
    header = _NESTED_HEADER.search(text, 0, 30_000)
    if not header:
        return text
    separator = header[1]
    cycle_heading, _, record_heading = header[0].splitlines()[:3]
    cycle_width = len(cycle_heading.rstrip(f'{separator}" ').split(separator))
    labels = separator.join(("Cycle Index", "Step Index", "Step Type", ""))
    lines = [text[: header.start()], "", labels + record_heading.split(separator, 2)[2]]
    cycle = step = kind = ""
    for line in text[header.end() :].split("\n"):
        first, second, record = [*line.split(separator, 2), "", ""][:3]
        if record and not (first + second).strip('" \t'):
            lines.append(separator.join((cycle, step, kind, record)))
            continue
        lines.append("")
        cells = [cell.strip('" \t') for cell in line.split(separator)]
        cycle = cells[0] or cycle
        of_step = cells[cycle_width:] if cells[0] else cells[1:]  # a cycle's row holds a step too
        if any(of_step):
            step, kind = of_step[0], next((c for c in of_step if c[:1].isalpha()), "")
    return "\n".join(lines)
