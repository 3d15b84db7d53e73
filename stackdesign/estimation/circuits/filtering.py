"""The Kalman filter run over a whole log, with its first guess and noise taken from the log."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign.circuit import Foster, stepping
from stackdesign.estimation.circuits.fitting import CircuitFit
from stackdesign.estimation.circuits.kalman import JointFilter, Tuning
from stackdesign.estimation.circuits.ocv_selection import log_of
from stackdesign.estimation.circuits.record import Record

_MOST_ROWS = 80_000
_HISTORY_POINTS = 600
_LEAST_NOISE = 0.005
"""Of the voltage drop. On more exact data, the error of linearising would pass for information."""
_DRIFT = 0.3
"""By this fraction a tracked parameter is expected to change over the whole log."""


@dataclass(frozen=True, eq=False)
class FilterHistory:
    """One pass of the filter. `values` and `relative_stds` have a column for each name."""

    ladder: Foster
    names: tuple[str, ...]
    time_s: Floats
    charge_C: Floats
    soc: Floats | None
    ocv_V: Floats
    values: Floats
    relative_stds: Floats


def first_guess(fit: CircuitFit) -> Foster:
    """The best circuit with time constants on a coarse grid, and no resistance of zero."""
    coarse = fit.problem.solve(fit.problem.scan(fit.order)).ladder
    resistances = [coarse.resistance_ohm, *coarse.resistances_ohm]
    first, *rest = (max(r, 0.02 * max(resistances), 1e-12) for r in resistances)
    return Foster(first, coarse.inductance_H, 0.0, tuple(rest), coarse.time_constants_s)


def tuning_of(fit: CircuitFit) -> Tuning:
    """The noise is what a fit of the log leaves; its slow part is put down to the OCV."""
    log = log_of(fit)
    record = log.record
    seen = record.weight > 0
    wander = 0.0
    if fit.uncertainty.correlated:
        errors = fit.residuals[seen] / log.root_weight[seen]
        lag = max(2, len(errors) // 20)
        growth = np.var(errors[lag:] - errors[:-lag]) - np.var(np.diff(errors))
        wander = max(float(growth), 0.0) * len(errors) / (lag * record.duration_s)
    placement = log.baseline.placement
    by_charge, by_time = log.ocv_parts(fit.ladder)
    drop_V = (fit.ladder.resistance_ohm + sum(fit.ladder.resistances_ohm)) * record.swing_A
    drop_V = min(drop_V, float(np.ptp(record.voltage_V[seen])))
    return Tuning(
        noise_V=max(math.sqrt(fit.variance), _LEAST_NOISE * drop_V),
        ocv_wander_V2_per_s=wander,
        slope_wander=_bending(log.charge_C, by_charge),
        drift_wander=_bending(record.time_s, by_time),
        first_lag_A=float(abs(record.current_A).max()) * log.relaxing,
        start_soc=placement.start_soc if placement else None,
    )


def _bending(position: Floats, ocv_V: Floats) -> float:
    """The random walk of a slope that would bend a line as much as this curve is bent."""
    span = float(np.ptp(position))
    if span == 0:
        return 0.0
    rising, rows = np.unique(position, return_index=True)
    samples = np.interp(np.linspace(rising[0], rising[-1], 9), rising, ocv_V[rows])
    return float(np.sum(np.diff(samples, 2) ** 2)) * (8 / span) ** 2 / span * 8


class LogFilter:
    """Passes of the filter over the log of a fit, for a circuit of that fit's order."""

    def __init__(self, fit: CircuitFit) -> None:
        self._log = log = log_of(fit)
        self.guess, self._tuning = first_guess(fit), tuning_of(fit)
        self.noise_V = self._tuning.noise_V
        self._record = _thinned(log.record)
        self._curve = None
        if placement := log.baseline.placement:
            self._curve = dataclasses.replace(placement.curve, capacity_C=placement.capacity_C)
            if log.baseline.charge_degree >= 0 or log.baseline.time_degree > 0:
                self._tuning = dataclasses.replace(self._tuning, curve_is_exact=False)

    def estimate(self) -> tuple[Foster, FilterHistory]:
        """Constant parameters, and how the first pass converged on them.

        The first pass linearises its early samples about a rough guess, and never forgets it.
        The second starts afresh from the first one's end.
        """
        first = self._run(self.guess, self._tuning)
        return self._run(first.ladder, dataclasses.replace(self._tuning, doubt=0.1)).ladder, first

    def track(self, start: Foster) -> FilterHistory:
        """Parameters that may drift, each estimated from the log up to that time."""
        wander = _DRIFT**2 / self._record.duration_s
        tuning = dataclasses.replace(self._tuning, doubt=_DRIFT, parameter_wander_per_s=wander)
        return self._run(start, tuning)

    def _run(self, guess: Foster, tuning: Tuning) -> FilterHistory:
        record, hold = self._record, self._log.hold
        kalman = JointFilter(guess, hold, tuning, self._curve)
        slopes = np.interp(record.row, self._log.record.row, self._log.slope_A_per_s)
        columns = (np.append(0.0, record.steps_s), record.current_A, slopes, record.voltage_V)
        samples = zip(*(column.tolist() for column in (*columns, record.weight)), strict=True)
        kept = np.unique(np.linspace(0, len(record) - 1, _HISTORY_POINTS).round().astype(int))
        wanted, states = set(kept.tolist()), []
        for row, (step, current, slope, voltage, weight) in enumerate(samples):
            kalman.step(step, current, slope, voltage if weight else None, weight)
            if row in wanted:
                states.append((kalman.soc, kalman.ocv_V, *kalman.elements()))
        soc, ocv, values, stds = (np.array(column) for column in zip(*states, strict=True))
        charge = stepping.charge(record.steps_s, record.current_A, hold)[kept]
        return FilterHistory(
            _sorted(kalman.ladder),
            kalman.element_names,
            record.time_s[kept],
            charge,
            soc if self._curve else None,
            ocv,
            values,
            stds,
        )


def _thinned(record: Record) -> Record:
    thinned = record.condensed(0.15) if len(record) > 1500 else record
    return thinned.part(slice(_MOST_ROWS))


def _sorted(ladder: Foster) -> Foster:
    terms = sorted(zip(ladder.time_constants_s, ladder.resistances_ohm, strict=True))
    return dataclasses.replace(
        ladder,
        time_constants_s=tuple(tau for tau, _ in terms),
        resistances_ohm=tuple(resistance for _, resistance in terms),
    )
