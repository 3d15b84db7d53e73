"""Warnings about an identified circuit: where the numbers alone would mislead."""

import math
from collections.abc import Mapping

import numpy as np

from stackdesign._base import notices
from stackdesign._base.arguments import argument
from stackdesign.circuit import Hold
from stackdesign.estimation.circuits.experiments import LogExperiment, SpectrumExperiment
from stackdesign.estimation.circuits.identifiability import ElementEstimate
from stackdesign.estimation.circuits.identification import Identification
from stackdesign.estimation.circuits.search import misfits_of

_POOR_SPECTRUM = 0.05
_POOR_PREDICTION = 0.08
"""A prediction is poor if it misses by this share of the circuit's own voltage drop."""
_OFF_CURVE = 0.05
"""The OCV is off its curve if it departs by this share of its travel in the log."""
_HOLD_WORDS = {
    Hold.AFTER: "at the first row that shows it",
    Hold.BEFORE: "just after the last row without it",
    Hold.LINEAR: "half-way between two rows",
}


def warn_of_fit(found: Identification, parameters: Mapping[str, ElementEstimate]) -> None:
    fit = found.result.fit
    if found.order < len(found.shape.pairs):
        notices.warn(
            f"The data show {found.order} of the {len(found.shape.pairs)} RC pairs of "
            f"{found.shape.name!r}. Leave {argument('circuit')} out to fit only those.",
            code="too-many-pairs",
            key="circuit",
        )
    elif not found.criteria and _wants_more_pairs(found):
        notices.warn(
            f"The data show more time constants than {found.shape.name!r} has, so its elements "
            f"are averages, and depend on the test. Leave {argument('circuit')} out to let the "
            "data choose.",
            code="too-few-pairs",
            key="circuit",
        )
    misfits = misfits_of(fit)
    for solo, experiment, misfit in zip(
        found.search.solos, fit.problem.experiments, misfits, strict=True
    ):
        both_parts = misfit * math.sqrt(2)
        if isinstance(experiment, SpectrumExperiment) and both_parts > _POOR_SPECTRUM:
            notices.warn(
                f"{experiment.name}: the circuit misses the spectrum by {both_parts:.0%} rms. More "
                "pairs may follow it better; a diffusion tail or a flattened arc needs several.",
                code="poor-spectrum-fit",
            )
        if isinstance(experiment, LogExperiment):
            _warn_if_off_curve(found, experiment)
        if len(misfits) > 1 and misfit > 2 * math.sqrt(solo.best(found.order).variance):
            notices.warn(
                "One circuit fits these measurements much worse together than each alone. They "
                "may be of different states of the cell, or need more pairs between them.",
                code="measurements-disagree",
                key="files",
            )
    if found.timing:
        _warn_of_timing(found.timing.hold, parameters)
        _warn_if_poor_prediction(found)


def _wants_more_pairs(found: Identification) -> bool:
    fit = found.search.best(found.order)
    if found.order >= 3 or not fit.uncertainty.correlated:
        return False
    return fit.problem.best(found.order + 1).square_sum < 0.7 * fit.square_sum


def _warn_of_timing(hold: Hold, parameters: Mapping[str, ElementEstimate]) -> None:
    shifts = [
        f"{name} by {p.timing_shift / p.value:+.0%}"
        for name, p in parameters.items()
        if p.timing_shift and p.value and abs(p.timing_shift) > max(p.std or 0, 0.01 * p.value)
    ]
    if shifts:
        notices.warn(
            f"The log does not show when the current changed between two rows. A step is taken "
            f"to come {_HOLD_WORDS[hold]}; another instant would move {', '.join(shifts)}. "
            f"If you know your logger, give {argument('timing')} (cyclers are mostly 'before'); "
            "or sample faster.",
            code="timing-assumed",
            key="timing",
        )


def _warn_if_poor_prediction(found: Identification) -> None:
    record, ladder = found.logged[0], found.result.fit.ladder
    drop_V = (ladder.resistance_ohm + sum(ladder.resistances_ohm)) * abs(record.current_A).max()
    error_V = found.validation.rmse_V
    if error_V > _POOR_PREDICTION * drop_V and found.result.fit.uncertainty.correlated:
        notices.warn(
            f"{record.name}: the held-out part is missed by {error_V * 1e3:.3g} mV rms, against "
            f"a drop of {drop_V * 1e3:.3g} mV over the circuit. One constant circuit does not "
            f"describe this log. Fit a part of it at one SOC, with {argument('start')} and "
            f"{argument('end')}.",
            code="poor-prediction",
        )


def _warn_if_off_curve(found: Identification, log: LogExperiment) -> None:
    if not (placement := log.baseline.placement):
        return
    ocv = log.predict(found.result.fit.ladder)[0]
    departure = float(np.sqrt(np.mean((ocv - log.baseline.known(log.charge_C)) ** 2)))
    soc = placement.soc(log.charge_C)
    is_beyond = soc.min() < placement.curve.soc[0] or soc.max() > placement.curve.soc[-1]
    if is_beyond or departure > _OFF_CURVE * np.ptp(ocv) + 1e-3 * abs(ocv).mean():
        notices.warn(
            f"{log.record.name}: the OCV departs from the given curve by {departure * 1e3:.3g} mV "
            "rms. The fit allows for that, but the SOC is doubtful. Check the capacity.",
            code="ocv-departs",
        )
