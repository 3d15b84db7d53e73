"""Measurements as a Python caller gives them: files, or mappings of arrays."""

import os
from collections.abc import Iterable
from typing import Any

from stackdesign._base.errors import InputError
from stackdesign.measurements.options import ReadOptions
from stackdesign.measurements.reading import read_log
from stackdesign.measurements.records import Log, Spectrum

_LOG_ARRAYS = ("time_s", "current_A", "voltage_V")
_SPECTRUM_ARRAYS = ("frequency_Hz", "impedance_ohm")


def each_source(files: Iterable[Any]) -> list[Any]:
    """Return the sources one by one. Each of `files` is a source, or a list of them."""
    return [one for file in files for one in (file if isinstance(file, list | tuple) else [file])]


def _missing(arrays: Any, names: Iterable[str]) -> list[str]:
    given = set(arrays.keys()) if hasattr(arrays, "keys") else set()
    return [name for name in names if name not in given]


def log_from_arrays(arrays: Any, name: str) -> Log:
    """Return the log in a mapping or data frame with `time_s`, `current_A` and `voltage_V`."""
    if missing := _missing(arrays, _LOG_ARRAYS):
        reason = f"it has no {' and no '.join(missing)}. Add the arrays."
        raise InputError(reason, code="bad-measurement", key="files", place=name)
    return Log(name=name, **{key: arrays[key] for key in _LOG_ARRAYS})


def record_from_arrays(arrays: Any) -> Log | Spectrum | None:
    """Return the log or else the spectrum in a mapping of arrays, or None if it holds neither."""
    if not _missing(arrays, _LOG_ARRAYS):
        return log_from_arrays(arrays, "the log")
    if not _missing(arrays, _SPECTRUM_ARRAYS):
        return Spectrum(name="the spectrum", **{key: arrays[key] for key in _SPECTRUM_ARRAYS})
    return None


def read_logs(files: Iterable[Any], options: ReadOptions) -> list[Log]:
    """Return a log for each path or mapping of arrays. A mapping is named by its number."""
    return [
        read_log(source, options)
        if isinstance(source, str | os.PathLike)
        else log_from_arrays(source, f"log {number}")
        for number, source in enumerate(each_source(files), 1)
    ]
