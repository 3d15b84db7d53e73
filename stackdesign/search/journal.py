"""A sweep's rows on disk, one JSON line each, written as they finish.

The first line says which sweep it is. A line that a kill tore is dropped, and its row runs again.
"""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stackdesign._base.arguments import argument
from stackdesign._base.errors import InputError
from stackdesign._base.files import refuse_inputs

FORMAT = 1
NAME = "journal.jsonl"
_KIND = "stackdesign sweep journal"


class FolderTakenError(InputError):
    """The folder holds the rows of another sweep."""


class Journal:
    """The journal in `folder` of the sweep with this `identity`. It is started if there is none.

    `same_model` is false if its rows were computed by other code than this `model`. Such code may
    have known the same sweep by a `former` identity.
    """

    def __init__(self, folder: Path, identity: str, model: str, former: str | None = None) -> None:
        self.path = folder / NAME
        refuse_inputs([self.path])
        heading = {"kind": _KIND, "format": FORMAT, "sweep": identity}
        line = json.dumps({**heading, "model": model}).encode() + b"\n"
        with self._named_errors():
            folder.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as stream:
                stream.seek(0)
                first = stream.readline(4096)
                self.same_model = line.startswith(first)
                if self.same_model:  # also if it is new, or was cut off while it was started
                    stream.write(line[len(first) :])
                elif not (
                    _begins(first, heading)
                    or (_begins(first, heading | {"sweep": former}) and model.encode() not in first)
                ):
                    raise self._refusal(first)

    def _refusal(self, first: bytes) -> InputError:
        try:
            version = json.loads(first)["format"]
        except (ValueError, KeyError, TypeError):
            version = None
        if isinstance(version, int) and version > FORMAT:
            return FolderTakenError(
                f"{self.path}: format {version}, but this release reads format {FORMAT}. "
                f"Upgrade stackdesign, or choose another {argument('out')} folder.",
                code="later-format",
                key="out",
            )
        return FolderTakenError(
            f"{self.path}: this folder holds a different sweep (another design, or other values), "
            f"which is kept. Choose another {argument('out')} folder, or delete this one.",
            code="folder-taken",
            key="out",
        )

    def read(self) -> Iterator[tuple[int, dict[str, Any], Any]]:
        """Yield each undamaged row's number, data and kinds. Read them all before any is added."""
        with self._named_errors(), self.path.open("r+b") as stream:
            end = len(stream.readline())
            for line in stream:
                if not line.endswith(b"\n"):
                    stream.truncate(end)
                    break
                end += len(line)
                try:
                    entry = json.loads(line)
                    whole = entry["crc"] == _checksum(entry["number"], entry["row"])
                    kinds = [(str(code), key) for code, key in entry.get("kinds", ())]
                except (ValueError, KeyError, TypeError):
                    continue
                if whole:
                    yield entry["number"], entry["row"], kinds

    def add(self, number: int, row: dict[str, Any], kinds: Any = ()) -> None:
        """Append a row. `kinds` are the codes and keys of its warnings, which only group them."""
        entry = {"number": number, "row": row, "crc": _checksum(number, row)}
        line = json.dumps({**entry, "kinds": kinds})
        with self._named_errors(), self.path.open("ab") as stream:
            stream.write(line.encode() + b"\n")

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written ({error.strerror}). Choose another "
                f"{argument('out')} folder.",
                code="unwritable-file",
                key="out",
            ) from None


def _begins(line: bytes, heading: dict[str, Any]) -> bool:
    return line.startswith(json.dumps(heading).encode().removesuffix(b"}"))


def _checksum(number: int, row: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps([number, row]).encode())
