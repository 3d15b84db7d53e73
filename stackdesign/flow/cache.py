"""Solved plates on disk: one NumPy archive for each geometry, and one for each table of losses.

STACKDESIGN_CACHE names the folder, or is "off". A cache that cannot be read or written only costs
time: the archive's checksums reveal damage, and a file appears under its name only when whole.
"""

import contextlib
import functools
import hashlib
import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from stackdesign._base.errors import InputError
from stackdesign._base.files import write_atomic
from stackdesign._base.source_digest import source_digest

FORMAT = 1
LIMIT_BYTES = 500_000_000
TABLE_LIMIT_BYTES = 10_000_000
Arrays = Mapping[str, np.ndarray]
_tables_kept = ContextVar("tables_kept", default=True)


def folder() -> Path | None:
    chosen = os.environ.get("STACKDESIGN_CACHE", "").strip()
    if chosen.lower() in ("off", "0", "false", "none"):
        return None
    if chosen:
        return Path(chosen).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("stackdesign", appauthor=False)


def _path(key: str, kind: str) -> Path | None:
    root = folder()
    return root / f"{kind}-{key}.npz" if root else None


def load(key: str, kind: str = "cell") -> Arrays | None:
    """The arrays stored under a key, or None if they are absent or damaged."""
    path = _path(key, kind)
    if path is None:
        return None
    try:
        with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as archive:
            arrays = {name: np.asarray(archive[name]) for name in archive.files}
        if arrays.pop("stamp").item() != _stamp(key, arrays):
            return None
    except Exception:  # zipfile and numpy raise many kinds on a damaged archive
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return arrays


def store(key: str, arrays: Arrays, kind: str = "cell") -> None:
    path = _path(key, kind)
    if path is None:
        return
    content = io.BytesIO()
    stamped: dict[str, Any] = {**arrays, "stamp": _stamp(key, arrays)}
    np.savez(content, **stamped)
    with contextlib.suppress(InputError, OSError):
        write_atomic(path, content.getvalue())
        if kind == "cell":
            _prune(path.parent, kind, LIMIT_BYTES)
        elif key.startswith("00"):  # tables are many, so only one in 256 looks at the others
            _prune(path.parent, kind, TABLE_LIMIT_BYTES)


@contextlib.contextmanager
def without_tables() -> Iterator[None]:
    """Keep no tables on disk in this block, whose materials will not be asked for again."""
    token = _tables_kept.set(False)
    try:
        yield
    finally:
        _tables_kept.reset(token)


def table(inputs: object, compute: Callable[[], np.ndarray]) -> np.ndarray:
    """A small array that follows from `inputs`, whose repr must say all about them."""
    if not _tables_kept.get():
        return compute()
    key = hashlib.sha256(f"{_table_code()} {inputs!r}".encode()).hexdigest()[:32]
    if stored := load(key, "table"):
        return stored["values"]
    values = compute()
    store(key, {"values": values}, "table")
    return values


@functools.cache
def _table_code() -> str:
    return source_digest(("flow/", "electrochem/"))


def _stamp(key: str, arrays: Arrays) -> str:
    return f"{FORMAT} {key} {sorted(arrays)}"


def _prune(root: Path, kind: str, limit_bytes: int) -> None:
    """Remove the entries that were used longest ago, down to the limit."""
    entries = []
    for path in root.glob(f"{kind}-" + "[0-9a-f]" * 32 + ".npz"):
        with contextlib.suppress(OSError):  # another process may be pruning too
            status = path.stat()
            entries.append((status.st_mtime, status.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > limit_bytes:
            path.unlink(missing_ok=True)
