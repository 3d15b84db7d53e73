"""The named elements of a nested circuit, from the ladder that has its impedance."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import least_squares

from stackdesign._base import notices
from stackdesign._base.arguments import argument
from stackdesign._base.arrays import Floats
from stackdesign._base.errors import InputError
from stackdesign.circuit import Circuit, Foster
from stackdesign.circuit.topology import UNITS, element_names, parse
from stackdesign.estimation.circuits.fitting import SERIES, amounts_of
from stackdesign.estimation.circuits.identifiability import (
    Assessment,
    ElementEstimate,
    element_estimate,
    has_magnitude,
    product,
)
from stackdesign.estimation.circuits.ladder import Ladder

_STARTS = 24


def _unknowns(shape: Ladder) -> list[str]:
    return [name for name in element_names(parse(shape.name)) if name[0] != "L"]


def _combinations(shape: Ladder) -> list[int]:
    """The ladder's parameters other than L, as indices in a fit."""
    series = [index for index in (0, 2) if shape.has_series[index]]
    return [*series, *range(SERIES, SERIES + 2 * len(shape.pairs))]


def surplus(shape: Ladder) -> int:
    """How many more elements the circuit has than any measurement can determine."""
    return 0 if shape.is_ladder else len(_unknowns(shape)) - len(_combinations(shape))


def check_fixed(shape: Ladder, fixed: Mapping[str, float]) -> None:
    if not fixed:
        return
    if not surplus(shape):
        raise InputError(
            f"{argument('fix')} is for a circuit with more elements than data can determine, such "
            f"as actual. {shape.name!r} has none to spare.",
            code="nothing-to-fix",
            key="fix",
        )
    names = _unknowns(shape)
    if len(fixed) != surplus(shape) or not set(fixed) <= set(names):
        raise InputError(
            f"{argument('fix')}: give exactly {surplus(shape)} of {', '.join(names)}.",
            code="wrong-fixed-count",
            key="fix",
        )


def named_elements(
    shape: Ladder, assessment: Assessment, fixed: Mapping[str, float]
) -> dict[str, ElementEstimate] | None:
    """Return the circuit's own elements, or warn and return None if the fit gives none."""
    instead = f"The result is the circuit {shape.topology}, which has the same impedance."
    if len(fixed) < surplus(shape):
        notices.warn(
            f"{shape.name!r} has {surplus(shape)} more elements than any measurement can "
            f"determine. {instead} For its own elements, give that many with {argument('fix')}.",
            code="surplus-elements",
            key="fix",
        )
        return None
    ladder = assessment.parameters(shape)
    inductance = ladder.pop("L", None)
    free = [name for name in _unknowns(shape) if name not in fixed]
    complete = all(map(has_magnitude, ladder.values()))
    solutions = _solutions(shape, assessment.fit.ladder, free, fixed) if complete else []
    if not solutions:
        cause = "no positive values fit the data" if complete else "the data show too little"
        with_fixed = f" with those of {argument('fix')}" if fixed and complete else ""
        notices.warn(
            f"The elements of {shape.name!r} are not given: {cause}{with_fixed}. {instead}",
            code="elements-not-given",
            key="circuit",
        )
        return None

    logs, jacobian = solutions[0]
    doubtful = [name for name, parameter in ladder.items() if not parameter.determined]
    found = {
        name: ElementEstimate(value, 0.0, True, UNITS[name[0]]) for name, value in fixed.items()
    }
    for index, (name, powers) in enumerate(zip(free, np.linalg.inv(jacobian), strict=True)):
        reason = "the data do not determine all the time constants" if doubtful else None
        if any(abs(other[index] - logs[index]) > 0.01 for other, _ in solutions):
            reason = f"{len(solutions)} sets of values have this same impedance"
        spread = assessment.relative_std(
            product(dict(zip(_combinations(shape), powers, strict=True)))
        )
        found[name] = element_estimate(float(np.exp(logs[index])), spread, UNITS[name[0]], reason)
    return {
        name: inductance if inductance and name[0] == "L" else found[name]
        for name in element_names(parse(shape.name))
    }


def _solutions(
    shape: Ladder, ladder: Foster, free: list[str], fixed: Mapping[str, float]
) -> list[tuple[Floats, Floats]]:
    """Each distinct set of ln(element) with this ladder, and d ln(ladder) / d ln(element)."""
    indices = _combinations(shape)
    no_inductor = {name: 0.0 for name in element_names(parse(shape.name)) if name[0] == "L"}

    def logs_of(form: Foster) -> Floats:
        terms = sorted(zip(form.resistances_ohm, form.time_constants_s, strict=True), key=_size)
        terms = sorted(terms[-len(shape.pairs) :] if shape.pairs else [], key=lambda t: abs(t[1]))
        terms += [(0.0, 0.0)] * (len(shape.pairs) - len(terms))
        values = [*amounts_of(form)[:SERIES], *(r for r, _ in terms), *(tau for _, tau in terms)]
        return np.log(np.abs(values)[indices] + 1e-300)

    def values_of(logs: Floats) -> dict[str, float]:
        return {**no_inductor, **fixed, **dict(zip(free, np.exp(logs).tolist(), strict=True))}

    wanted = logs_of(ladder)
    ohm = np.log(ladder.resistance_ohm + sum(ladder.resistances_ohm))
    log_taus = np.log(ladder.time_constants_s or [1.0])
    is_capacitor = np.array([name[0] == "C" for name in free])
    generator = np.random.default_rng(0)
    solutions: list[tuple[Floats, Floats]] = []
    for _ in range(_STARTS):
        start = np.where(is_capacitor, generator.choice(log_taus, len(free)) - ohm + 1, ohm - 1)
        start += generator.normal(0, 1, len(free))
        trial = least_squares(
            lambda logs: logs_of(Circuit(shape.name, values_of(logs)).foster()) - wanted,
            start,
            bounds=(start - 15, start + 15),
            max_nfev=30,
            gtol=1e-14,
        )
        is_new = all(abs(trial.x - other).max() > 0.01 for other, _ in solutions)
        if trial.cost < 1e-12 and is_new and np.linalg.cond(trial.jac) < 1e6:
            solutions.append((trial.x, trial.jac))
    if shape.name == "actual":
        return [s for s in solutions if _activation_is_faster(values_of(s[0]))] or solutions
    return solutions


def _size(term: tuple[float, float]) -> float:
    return abs(term[0])


def _activation_is_faster(values: Mapping[str, float]) -> bool:
    """The two branches of `actual` are alike but for this."""
    a, c = (values[f"C{k}"] * (values[f"R{k}1"] + values[f"R{k}2"]) for k in "ac")
    return a < c
