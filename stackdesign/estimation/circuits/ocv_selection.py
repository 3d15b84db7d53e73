"""How much freedom the open-circuit voltage of one log needs, found from the log itself."""

import dataclasses
import itertools

import numpy as np
from scipy.optimize import minimize_scalar

from stackdesign._base.arrays import Floats
from stackdesign.circuit import Hold, stepping
from stackdesign.estimation.circuits.baseline import Baseline, OcvCurve, place
from stackdesign.estimation.circuits.experiments import LogExperiment
from stackdesign.estimation.circuits.fitting import SERIES, CircuitFit, CircuitProblem
from stackdesign.estimation.circuits.record import Record

TERM_COST = 4.0
"""The fall in chi-square that earns the OCV one more term. It is less than the 'ln n' that an RC
pair must earn, because a term that is wrongly left out biases the slowest pair."""
_CHARGE_DEGREES = (1, 2, 3, 4, 6, 8, 12)
_TIME_DEGREES = (1, 2, 3, 5, 8)
_SPARE_DEGREES = 2


def log_of(fit: CircuitFit) -> LogExperiment:
    """The first experiment of a fit, which is its leading log."""
    experiment = fit.problem.experiments[0]
    assert isinstance(experiment, LogExperiment)
    return experiment


class OcvSelection:
    """Fits of one log alone, each order with the baseline that suits it."""

    def __init__(
        self,
        record: Record,
        hold: Hold,
        has_series: tuple[bool, bool, bool],
        curve: OcvCurve | None,
    ) -> None:
        self._record, self._hold, self._has_series, self._curve = record, hold, has_series, curve
        self._loaded = bool(abs(record.current_A[0]) > 0.02 * record.swing_A)
        self._plain = Baseline(leak_A=_leak(record, hold))
        self._problems: dict[tuple[Baseline, bool], CircuitProblem] = {}
        self._fits: dict[int, CircuitFit] = {}

    def best(self, order: int) -> CircuitFit:
        if order not in self._fits:
            fit = self._settled(self._plain, order)
            if self._curve is not None:
                log = log_of(fit)
                seen = self._record.weight > 0
                ocv = log.predict(fit.ladder)[0]
                placement = place(self._curve, log.charge_C[seen], ocv[seen], self._record.name)
                fit = self._settled(Baseline(-1, 0, self._plain.leak_A, placement), order)
            self._fits[order] = fit
            chosen = [fit.problem for fit in self._fits.values()]
            self._problems = {k: p for k, p in self._problems.items() if p in chosen}
        return self._fits[order]

    def _settled(self, least: Baseline, order: int) -> CircuitFit:
        """Fit the circuit and choose the baseline in turn, until the choice repeats.

        From the stiffest baseline alone, a slow pair could settle in as the OCV's bend.
        """
        charge_degrees, time_degrees = self._degrees(least)
        supple = dataclasses.replace(
            least,
            charge_degree=min(charge_degrees[-1], 3),
            time_degree=min(time_degrees[-1], 5),
        )
        tried: dict[tuple[Baseline, bool], CircuitFit] = {}
        for start in (least, supple):
            choice = (start, self._loaded)
            for _ in range(3):
                if choice in tried:
                    break
                tried[choice] = self._problem(*choice).best(order)
                choice = self._proposal(tried[choice], least)
        variance = min(fit.variance for fit in tried.values())
        baseline, relaxing = min(
            tried, key=lambda k: tried[k].square_sum / variance + TERM_COST * tried[k].size
        )
        if baseline.charge_degree > 1:
            # A bent OCV is no polynomial. Its next terms, too small to see, bias the slowest pair.
            degree = min(baseline.charge_degree + _SPARE_DEGREES, charge_degrees[-1])
            baseline = dataclasses.replace(baseline, charge_degree=degree)
        return self._problem(baseline, relaxing).best(order)

    def _problem(self, baseline: Baseline, relaxing: bool) -> CircuitProblem:
        if (baseline, relaxing) not in self._problems:
            log = LogExperiment(self._record, self._hold, baseline, relaxing)
            self._problems[baseline, relaxing] = CircuitProblem((log,), self._has_series)
        return self._problems[baseline, relaxing]

    def _proposal(self, fit: CircuitFit, least: Baseline) -> tuple[Baseline, bool]:
        """The baseline with the least cost, with the circuit linearised about this fit."""
        charge_degrees, time_degrees = self._degrees(least)
        most = dataclasses.replace(
            least, charge_degree=charge_degrees[-1], time_degree=time_degrees[-1]
        )
        log = LogExperiment(self._record, self._hold, most, relaxing=True)
        taus = fit.ladder.time_constants_s
        pairs = [column for tau in taus for column in log.pair(tau)]
        relaxations = [columns[0] for tau in taus if (columns := log.relaxation(tau))]
        ocv = log.ocv_columns * log.root_weight[:, None]
        series = log.series * self._has_series
        triangle = _triangle(np.column_stack([ocv, series, *pairs, *relaxations, log.target]))

        first_time = most.charge_degree + 1
        first_relaxation = ocv.shape[1] + SERIES + len(pairs)
        always = range(first_time + most.time_degree, first_relaxation)
        options = {}
        for charge, time, relaxing in itertools.product(
            charge_degrees, time_degrees, sorted({self._loaded, bool(taus) or self._loaded})
        ):
            used = [*range(charge + 1), *range(first_time, first_time + time), *always]
            used += range(first_relaxation, first_relaxation + len(taus) * relaxing)
            matrix, target = triangle[:, used], triangle[:, -1]
            rest = target - matrix @ np.linalg.lstsq(matrix, target, rcond=1e-9)[0]
            baseline = dataclasses.replace(least, charge_degree=charge, time_degree=time)
            options[baseline, relaxing] = (float(rest @ rest), len(used))
        variance = min(squares / max(log.rows - size, 1) for squares, size in options.values())
        variance = max(variance, log.floor**2)
        return min(options, key=lambda k: options[k][0] / variance + TERM_COST * options[k][1])

    def _degrees(self, least: Baseline) -> tuple[list[int], list[int]]:
        """With few changes of current, a supple OCV would pass for the circuit's own response."""
        record = self._record
        reverses = min(record.current_A.max(), -record.current_A.min()) > 0.1 * record.swing_A
        room = int(np.count_nonzero(record.weight)) // 12
        most_charge = min(room, _CHARGE_DEGREES[-1] if reverses or record.changes > 3 else 3)
        most_time = min(room, max(record.changes // 2, 3 * (record.changes > 1)))
        charge = {least.charge_degree, 1, *(d for d in _CHARGE_DEGREES if d <= most_charge)}
        time = {least.time_degree, 1, *(d for d in _TIME_DEGREES if d <= most_time)}
        return sorted(charge), sorted(time)


def _triangle(matrix: Floats) -> Floats:
    """R of a QR factorisation, with all columns but the last scaled to length 1."""
    matrix[:, :-1] /= np.linalg.norm(matrix[:, :-1], axis=0) + 1e-300
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _leak(record: Record, hold: Hold) -> float:
    """The self-discharge current of a log of whole cycles, in which less charge comes out than
    went in. Zero unless it lines the cycles up far better."""
    passed = stepping.charge(record.steps_s, record.current_A, hold)
    moves = np.diff(passed)
    if min(moves[moves > 0].sum(), -moves[moves < 0].sum()) < 1.2 * np.ptp(passed):
        return 0.0
    rows = np.flatnonzero(record.weight)[:: max(1, len(record) // 1500)]
    time, current, voltage = record.time_s[rows], record.current_A[rows], record.voltage_V[rows]
    seen = np.ones(len(rows), bool)

    def misfit(leak_A: float) -> float:
        baseline = Baseline(6, 1, leak_A)
        ocv = baseline.columns(time, baseline.stored_charge(time, passed[rows]), seen)
        matrix = np.column_stack([ocv, current / record.swing_A])
        return float(np.sum((voltage - matrix @ np.linalg.lstsq(matrix, voltage)[0]) ** 2))

    balancing = -passed[-1] / record.duration_s
    leeway = 1.5 * np.ptp(passed + balancing * (record.time_s - record.time_s[0]))
    trials = balancing + np.linspace(-1, 1, 13) * leeway / record.duration_s
    nearest, gap = min(trials, key=misfit), trials[1] - trials[0]
    best = minimize_scalar(
        misfit, bounds=(nearest - gap, nearest + gap), options={"xatol": 1e-3 * gap}
    )
    plausible = abs(best.x) < 0.2 * abs(moves).sum() / record.duration_s
    return float(best.x) if plausible and best.fun < 0.5 * misfit(0.0) else 0.0
