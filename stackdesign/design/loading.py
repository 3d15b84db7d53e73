"""Finding and reading design files, and following `extends`."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stackdesign._base.errors import InputError, suggest
from stackdesign._base.files import PathLike, decode_text, read_input
from stackdesign.design.keys import SECTIONS, key_info
from stackdesign.design.layers import Entries, stacked
from stackdesign.design.model import FORMAT, Design, Measurements, Source

SIZE_LIMIT_BYTES = 5_000_000
_TOP_LEVEL = ("format", "name", "description", "extends")
_TYPOGRAPHIC = str.maketrans({"“": '"', "”": '"', "„": '"', "\xa0": " ", "\u202f": " "})


def bundled_folder() -> Path:
    """`geometries/`: inside the package in a wheel, beside it in a checkout."""
    packaged = Path(__file__).parent / "bundled"
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "geometries"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in bundled_folder().glob("*.toml"))


def read_design(
    reference: PathLike, overrides: Mapping[str, Any] | None, measurements: Measurements
) -> Design:
    """Read a design by path or bundled name. It is of format 1 if any of its files is."""
    path, label = _locate(str(reference), Path())
    entries, header = _chain(path, label, ())
    source = Source(
        label=label,
        name=header.get("name", path.stem),
        description=header.get("description", ""),
        entries=entries,
        measurements=measurements,
        format=header.get("format", FORMAT),
    )
    return source.overridden(overrides or {}).validated()


def _locate(reference: str, folder: Path, skip: Path | None = None) -> tuple[Path, str]:
    """The file, and what to call it in a message."""
    path = folder / Path(reference).expanduser()
    bundled = reference in bundled_names()
    try:
        if path.is_file() and not (bundled and path.resolve() == skip):
            return path, str(path)
        if bundled:
            return bundled_folder() / f"{reference}.toml", reference
        if path.exists():
            return path, str(path)
    except (OSError, ValueError):
        raise InputError(
            f"{reference[:80]!r} is not a usable path.", code="no-such-file", key="design"
        ) from None
    if Path(f"{path}.toml").is_file():
        raise InputError(
            f"{path}: no such file. Did you mean '{reference}.toml'?",
            code="no-such-file",
            key="design",
        )
    if path.suffix or len(Path(reference).parts) > 1:
        raise InputError(
            f"{path}: no such file. Check the path, or run `stackdesign new`.",
            code="no-such-file",
            key="design",
        )
    raise InputError(
        f"{reference!r} is neither a file nor a bundled design. "
        + suggest(reference, bundled_names()),
        code="no-such-file",
        key="design",
    )


def _chain(
    path: Path, label: str, children: tuple[tuple[Path, str], ...]
) -> tuple[Entries, dict[str, Any]]:
    """The entries of a file on top of those that it extends, and its top-level keys."""
    lineage = (*children, (path.resolve(), label))
    if any(path.resolve() == child for child, _ in children) or len(children) > 50:
        loop = " -> ".join(name for _, name in lineage)
        raise InputError(
            f"{lineage[0][1]}: extends goes in a loop ({loop}). Remove one extends.",
            code="extends-loop",
            key="extends",
        )
    header, values = _split(_parse(path, label), label)
    below: Entries = {}
    if "extends" in header:
        try:
            parent = _locate(header["extends"], path.parent, skip=path.resolve())
        except InputError as error:
            raise error.within("extends", "extends").within(label) from None
        below, inherited = _chain(*parent, lineage)
        header["format"] = min(each.get("format", FORMAT) for each in (header, inherited))
    return stacked(below, values, label, path.parent), header


def _parse(path: Path, label: str) -> dict[str, Any]:
    text = decode_text(read_input(path, SIZE_LIMIT_BYTES), label).rstrip("\x1a")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:  # perhaps pasted from a word processor
            return tomllib.loads(text.translate(_TYPOGRAPHIC))
    except RecursionError:
        raise InputError(
            "its brackets nest too deeply for a design.", place=label, code="bad-toml"
        ) from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = f" The line is: {text.split(chr(10))[int(place[1]) - 1][:80]}" if place else ""
        raise InputError(
            f"not valid TOML: {error}. A word, or a value with a unit, goes in quotes, "
            f'as in width = "2 mm".{line}',
            place=label,
            code="bad-toml",
        ) from None


def _split(document: dict[str, Any], label: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The top-level keys, and the sections' keys by their "section.key" names."""
    version = document.get("format", FORMAT)
    if version not in range(1, FORMAT + 1) or isinstance(version, bool):
        raise InputError(
            f"format = {version!r}, but this release reads formats 1 to {FORMAT}. "
            "Upgrade stackdesign, or correct the number.",
            place=label,
            code="unknown-format",
            key="format",
        )
    header, values = {}, {}
    for name, content in document.items():
        if name in _TOP_LEVEL:
            if name != "format" and not isinstance(content, str):
                raise InputError(
                    f"{name} must be a string, in quotes.", place=label, code="bad-value", key=name
                )
            header[name] = int(content) if name == "format" else content
        elif name not in SECTIONS:
            raise InputError(
                f"{_unknown_top_level(name, content)}", place=label, code="unknown-key", key=name
            )
        elif not isinstance(content, dict):
            raise InputError(
                f"{name} is a section. Write [{name}], then its keys.",
                place=label,
                code="bad-value",
                key=name,
            )
        else:
            for leaf in set(content) & set(_TOP_LEVEL):
                raise InputError(
                    f"move {leaf} from [{name}] to the top of the file.",
                    place=label,
                    code="misplaced-key",
                    key=leaf,
                )
            values.update({f"{name}.{leaf}": value for leaf, value in content.items()})
    return header, values


def _unknown_top_level(name: str, content: Any) -> str:
    if isinstance(content, dict):
        return f"unknown section [{name}]. {suggest(name, SECTIONS)}"
    hint = suggest(name, _TOP_LEVEL)
    if hint.startswith("Did"):
        return f"unknown key {name!r}. {hint}"
    try:
        key_info(name)
    except InputError as error:
        return str(error)
    return f"write {name!r} without quotes."
