"""`calibrate`: fit a design's keys to cycling logs, and write the design that results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import numpy as np

from stackdesign._base import notices
from stackdesign._base.arguments import choice, whole_number
from stackdesign._base.arrays import Floats
from stackdesign._base.errors import InputError, SolveError
from stackdesign._base.files import PathLike
from stackdesign.battery.model import Battery
from stackdesign.design import Design
from stackdesign.estimation.calibration import diagnostics
from stackdesign.estimation.calibration.goodness_of_fit import GoodnessOfFit, LogFit
from stackdesign.estimation.calibration.identifiability import FittedKey, judge
from stackdesign.estimation.calibration.parameters import DEFAULT, Bounds, chosen_keys, parameter
from stackdesign.estimation.calibration.plausibility import check_run
from stackdesign.estimation.calibration.protocol import cut_offs
from stackdesign.estimation.calibration.search import ParameterSearch
from stackdesign.estimation.calibration.segments import cut
from stackdesign.estimation.calibration.writing import STATES, carried_keys, rounded_keys
from stackdesign.flow.cache import without_tables
from stackdesign.measurements import Reading, ReadOptions, read_logs
from stackdesign.studies.designs import DesignLike, Overrides, load_design
from stackdesign.studies.result import Result, study

Measured = PathLike | Mapping[str, Any]
MOST_STARTS = 100
_RESERVE = "electrode.reaction_depth"


@dataclass(frozen=True, kw_only=True)
class CalibrateResult(Result):
    """The fitted keys, and how well the design then repeats each log."""

    command = "calibrate"
    name: str
    accepted: bool
    failures: tuple[str, ...]
    """Why the fit is not accepted."""
    rmse_V: float
    """Of one cell, away from the cut-offs, in the worst log."""
    parameters: Mapping[str, FittedKey]
    correlations: tuple[tuple[float, ...], ...]
    """In the order of `parameters`."""
    state: str
    """When the design's electrolytes are taken from: the start, middle or end of the last log."""
    taken_from_logs: Mapping[str, str | float]
    """Cut-offs, rests and state of health, as they are written into the design."""
    logs: tuple[LogFit, ...]
    _design: Design = field(repr=False)
    _series: tuple[dict[str, Floats], ...] = field(repr=False, compare=False)

    @property
    def design(self) -> Design:
        """The calibrated design, which every other function takes. A rejected fit has none."""
        if failure := self._failure():
            raise SolveError(failure, code="fit-rejected")
        return self._design

    def _failure(self) -> str | None:
        if self.accepted:
            return None
        return "the fit is rejected, and no design.toml is written. " + " ".join(self.failures)

    def _files(self) -> Mapping[str, str | bytes]:
        logs = ", ".join(PurePath(log.name).name for log in self.logs)
        if not self.accepted:
            heading = [f"REJECTED fit to {logs}. Do not design with it.", *self.failures]
            return self._design._files("rejected.toml", "\n".join(heading))
        heading = [f"Calibrated on {logs}: {1e3 * self.rmse_V:.1f} mV rms a cell."]
        for label, determined in (("Determined", True), ("Valid only together", False)):
            keys = [k for k, fitted in self.parameters.items() if fitted.determined is determined]
            heading += [f"{label}:", *(f"  {key}" for key in keys)] if keys else []
        return self._design._files("design.toml", "\n".join(heading))


@study
def calibrate(
    design: DesignLike,
    *files: Measured | Sequence[Measured],
    overrides: Overrides = None,
    fit: Sequence[str] | str | None = None,
    hold: Sequence[str] | str | None = None,
    bounds: Bounds | None = None,
    starts: int = 3,
    state: str | None = None,
    reading: Reading = None,
) -> CalibrateResult:
    """Fit design keys to one or several logs of one cell or stack. The options are the command's.

    Each of `files` is a path, or a mapping with the arrays `time_s`, `current_A` (positive is
    discharge) and `voltage_V`. `bounds` maps a key to its lowest and highest value, as written
    in a design: {"cell.contact_resistance": ("0.1 ohm cm2", "2 ohm cm2")}.
    """
    starts = whole_number(starts, "starts", 1, MOST_STARTS)
    state = None if state is None else choice(state, "state", STATES)
    loaded, bounds = load_design(design, overrides), bounds or {}
    named, held = _names(fit) or [DEFAULT], _names(hold)
    loaded = _with_model_for(loaded, named)
    keys = chosen_keys(loaded, named, held, bounds)
    parameters = [parameter(loaded, key, bounds.get(key, (None, None))) for key in keys]
    free = DEFAULT in named and "cell.contact_resistance" in keys and _RESERVE not in keys + held
    logs = read_logs(files, ReadOptions.from_mapping(reading))
    if not logs:
        raise InputError(
            "There is no log to calibrate on. Name at least one file.", code="no-log", key="files"
        )
    runs = [cut(log) for log in logs]
    with loaded.naming_source():
        battery = Battery(loaded)
    for run in runs:
        check_run(battery, run, check_capacity="electrolyte.volume" not in bounds)
    state = state or ("middle" if runs[-1].first_cycle > 1 else "start")
    with loaded.naming_source(), np.errstate(all="ignore"), without_tables():
        ends = cut_offs(loaded, runs)
        reserve = parameter(loaded, _RESERVE) if free and not loaded.is_resolved else None
        found = ParameterSearch(battery, runs, ends).fit(parameters, reserve, starts)
        estimates, correlations = judge(found)
        fitted = Battery(loaded.with_values(rounded_keys(loaded, estimates)))
        socs = found.problem.socs(found.best.x)
        replays = [GoodnessOfFit(fitted, *pair, ends) for pair in zip(runs, socs, strict=True)]
        summaries = tuple(replay.summary() for replay in replays)
        carried = carried_keys(replays, ends, state, spared=overrides or {})
        failures = diagnostics.failures(found.best.settled, estimates, summaries)
        diagnostics.warn_of_doubts(battery, logs, estimates, summaries)
        return CalibrateResult(
            name=loaded.name,
            accepted=not failures,
            failures=failures,
            rmse_V=max(summary.rmse_V for summary in summaries),
            parameters=estimates,
            correlations=tuple(map(tuple, correlations.tolist())),
            state=state,
            taken_from_logs=carried,
            logs=summaries,
            _design=fitted.design.with_values(carried),
            _series=tuple(replay.series() for replay in replays),
        )


def _names(given: Sequence[str] | str | None) -> list[str]:
    """Keys, from texts that may each list several with commas."""
    texts = [given] if isinstance(given, str) else given or []
    return [key.strip() for text in texts for key in str(text).split(",") if key.strip()]


def _with_model_for(design: Design, fitted: Sequence[str]) -> Design:
    """The design, with the lumped cell if a key that only it uses is to be fitted."""
    if not (design.is_resolved and _RESERVE in fitted):
        return design
    notices.warn(
        f"{_RESERVE} belongs to the lumped cell, which is therefore fitted in place of the "
        "resolved one.",
        code="lumped-by-key",
        key=_RESERVE,
    )
    return design.with_values({"cell.model": "lumped"})
