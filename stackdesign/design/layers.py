"""What the user wrote, layer on layer: each file of an `extends` chain, then `--set`."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from stackdesign._base.errors import InputError
from stackdesign._base.files import read_input
from stackdesign.design.fields import Attachment
from stackdesign.design.keys import SECTIONS, key_info
from stackdesign.design.materials import MATERIALS

ATTACHMENT_LIMIT_BYTES = 100_000_000
OVERRIDE = "--set"
UNSET = "default"


@dataclass(frozen=True)
class Entry:
    """A key's value as it was written, and where."""

    key: str
    value: Any
    origin: str


Entries = dict[str, Entry]


def stacked(below: Entries, values: Mapping[str, Any], origin: str, folder: Path) -> Entries:
    """`below` with one more layer on top, whose file names are relative to `folder`."""
    layer: Entries = {}
    entries = dict(below)
    for name, value in values.items():
        try:
            info = key_info(name)
        except InputError as error:
            raise error.within(origin) from None
        if value is None or (isinstance(value, str) and value == UNSET):
            entries.pop(name, None)
            continue
        try:
            layer[name] = Entry(name, _attached(value, folder) if info.is_file else value, origin)
        except InputError as error:
            raise error.within(name, name).within(origin) from None
    for name in ("channels.rectangles", "channels.polygons"):
        if name in layer:  # drawn grooves overrule an inherited or default pattern
            layer.setdefault("channels.pattern", Entry("channels.pattern", "custom", origin))
    for name in _displaced(layer, origin):
        entries.pop(name, None)
    return entries | layer


def lumped_keys(entries: Entries) -> list[str]:
    """The keys among these that the resolved cell has no use for."""
    mixing = entries.get("cell.mixing")
    mixed = ["cell.mixing"] if mixing and str(mixing.value).strip().lower() == "mixed" else []
    return [name for name in ("electrode.reaction_depth",) if name in entries] + mixed


def overridden(below: Entries, overrides: Mapping[str, Any]) -> Entries:
    """`below` with `--set` values on top. A text is read as TOML where it is TOML."""
    values: dict[str, Any] = {}
    for name, value in overrides.items():
        if name.count(".") == 2:  # one entry of a table, such as cell.elements.R0
            name, _, entry = name.rpartition(".")
            table = values.get(name, below[name].value if name in below else {})
            if not isinstance(table, dict):
                raise InputError(
                    f"{name} has no entry {entry!r}. Set it as a whole.",
                    place=OVERRIDE,
                    code="bad-value",
                    key=name,
                )
            values[name] = {**table, entry: _typed(value)}
        else:
            values[name] = _typed(value)
    return stacked(below, values, OVERRIDE, Path())


def _typed(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, str) and "\n" not in value:
        try:
            parsed = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            return value
        return parsed if isinstance(parsed, str | int | float | list | dict) else value
    return value


def _attached(value: Any, folder: Path) -> Any:
    if isinstance(value, list | tuple):
        return [_attached(item, folder) for item in value]
    if isinstance(value, Attachment):
        return value
    if not isinstance(value, str | PathLike):
        raise InputError("write the file's path as a string.", code="bad-value")
    path = folder / Path(value).expanduser()
    return Attachment(path.name, read_input(path, ATTACHMENT_LIMIT_BYTES))


def _displaced(layer: Entries, origin: str) -> list[str]:
    """Inherited keys that this layer makes void: other ways to say the same, and a material's."""
    void = ["cell.model"] if lumped_keys(layer) else []
    for section, model in SECTIONS.items():
        for group in model.alternatives:
            ways = [[f"{section}.{name}" for name in way] for way in group]
            chosen = [way for way in ways if any(name in layer for name in way)]
            if len(chosen) > 1:
                first, second = (next(n for n in way if n in layer) for way in chosen[:2])
                raise InputError(
                    f"{first} and {second} exclude each other. Keep one.",
                    place=origin,
                    code="keys-conflict",
                    key=first,
                )
            if chosen:
                void += [name for way in ways if way not in chosen for name in way]
        if entry := layer.get(f"{section}.material"):
            material = MATERIALS[section].get(str(entry.value).strip().lower())
            void += [f"{section}.{name}" for name in (material.values if material else ())]
    return void
