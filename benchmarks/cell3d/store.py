"""Reading and writing the files of stored references."""

import json
import os
from pathlib import Path
from typing import Any

Record = dict[str, Any]
FOLDER = Path(__file__).resolve().parents[2] / "stackdesign" / "validation"
VOLTAGE_FILE, FLOW_FILE = "cell-voltage-3d.json", "cell-3d.json"


def read(path: Path) -> Record:
    """Return a file's contents."""
    return json.loads(path.read_text(encoding="utf-8"))


def write(path: Path, contents: Record) -> None:
    """Replace a file in one step. Each case has a line to itself, which keeps diffs small."""
    head = {key: value for key, value in contents.items() if key != "cases"}
    opening = json.dumps(head | {"cases": []}, indent=1).removesuffix("]\n}")
    cases = ",\n".join(f"  {json.dumps(case, allow_nan=False)}" for case in contents["cases"])
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(f"{opening}\n{cases}\n ]\n}}\n", encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def update_case(path: Path, name: str, changes: Record) -> None:
    """Change some entries of one case, and leave the rest of the file as it is."""
    contents = read(path)
    next(case for case in contents["cases"] if case["name"] == name).update(changes)
    write(path, contents)


def rounded(value: Any, digits: int) -> Any:
    """Round a number, or those in nested dictionaries, to so many significant digits."""
    if isinstance(value, dict):
        return {key: rounded(entry, digits) for key, entry in value.items()}
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value
