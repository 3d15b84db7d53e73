"""Recompute the stored 3-D references, and print the new values beside the stored ones.

Run `python -m benchmarks.cell3d NAME...` from the repository's root. With no name, the command
lists the cases. The cost of a case rises at least as the cube of the level.
"""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from . import store
from .cases import FlowCase, VoltageCase
from .linear_algebra import ConvergenceError
from .store import Record

DEFAULT_LEVELS = (1, 1.5, 2)
FILES = {store.VOLTAGE_FILE: VoltageCase, store.FLOW_FILE: FlowCase}
StoredCase = tuple[Path, Record, VoltageCase | FlowCase]


def stored_cases(folder: Path) -> Iterator[StoredCase]:
    """Yield each case of the reference files in a folder, with its file and its record there."""
    for name, kind in FILES.items():
        if (folder / name).exists():
            contents = store.read(folder / name)
            for record in contents["cases"]:
                yield folder / name, record, kind.from_record(record, contents)


def comparison(new: Record, stored: Record) -> Iterator[str]:
    """Yield the lines of a table of the new values, the stored ones and the changes."""
    new, stored = _flattened(new), _flattened(stored)
    yield f"  {'':42}{'new':>13}{'stored':>13}{'change':>11}"
    for key in new | stored:
        ours, theirs = new.get(key), stored.get(key)
        comparable = isinstance(ours, float) and isinstance(theirs, float) and theirs != 0
        change = f"{100 * (ours / theirs - 1):+.2f} %" if comparable else ""
        yield f"  {key:42}{_shown(ours):>13}{_shown(theirs):>13}{change:>11}".rstrip()


def _flattened(values: Record) -> Record:
    flat = {}
    for key, value in values.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": entry for inner, entry in value.items()}
        else:
            flat[key] = value
    return flat


def _shown(value: Any) -> str:
    if value is None:
        return "-"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _levels(text: str) -> list[float]:
    """Read levels that are separated by commas. Only multiples of 0.5 refine a grid evenly."""
    try:
        levels = sorted({float(word) for word in text.split(",")})
    except ValueError:
        levels = []
    if not levels or not all(level > 0 and (2 * level).is_integer() for level in levels):
        raise argparse.ArgumentTypeError("give positive multiples of 0.5, as in 1,1.5,2")
    return [int(level) if level.is_integer() else level for level in levels]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cell3d", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the cases to recompute")
    parser.add_argument("--all", action="store_true", help="recompute every case")
    parser.add_argument(
        "--levels", type=_levels, help="the grids to use (default: the case's own, or 1,1.5,2)"
    )
    parser.add_argument("--write", action="store_true", help="store the new values")
    parser.add_argument("--folder", type=Path, default=store.FOLDER, help="where the files are")
    return parser


def main(words: Sequence[str] | None = None) -> int:
    """Run the command. The result is 1 if a case did not converge, and otherwise 0."""
    parser = _parser()
    arguments = parser.parse_args(words)
    cases = {
        record["name"]: (path, record, case)
        for path, record, case in stored_cases(arguments.folder)
    }
    if not cases:
        parser.error(f"{arguments.folder} holds neither {' nor '.join(FILES)}")
    if unknown := [name for name in arguments.names if name not in cases]:
        parser.error(f"there is no case {', '.join(unknown)}; give no name to list the cases")
    names = list(cases) if arguments.all else arguments.names
    if not names:
        if arguments.write:
            parser.error("--write needs the names of cases, or --all")
        print(*(f"{name:36}{path.name}" for name, (path, _, _) in cases.items()), sep="\n")
        return 0

    failed = False
    for name in names:
        path, record, case = cases[name]
        levels = arguments.levels or record.get("levels", DEFAULT_LEVELS)
        start = time.process_time()
        try:
            values = case.compute(levels)
        except ConvergenceError as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed = True
            continue
        seconds = time.process_time() - start
        print(f"{name}, levels {', '.join(map(str, levels))}: {seconds:.1f} s of CPU time")
        print(*comparison(values, record.get(case.KEY, {})), sep="\n", flush=True)
        if arguments.write:
            store.update_case(path, name, {case.KEY: values, "levels": list(levels)})
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
