"""`sensitivity`: which inputs move a result most, and what manufacturing scatter does."""

import math
from dataclasses import dataclass, field

from stackdesign._base import notices
from stackdesign._base.arguments import argument, checked_seed, whole_number
from stackdesign._base.errors import InputError, SolveError
from stackdesign.design import Design
from stackdesign.operation.performance import Performance
from stackdesign.search.manufacturing import Scatter, cell_tolerances, has_scatter, scatter
from stackdesign.search.metrics import Metric, metric_named
from stackdesign.search.parallel.workers import Workers
from stackdesign.search.rows import Trial, evaluate_variants
from stackdesign.search.tolerances import (
    UNCERTAIN_INPUTS,
    Stated,
    Tolerance,
    parse_tolerances,
)
from stackdesign.studies.designs import DesignLike, Overrides, load_design
from stackdesign.studies.result import Result, study

INPUTS = {
    **UNCERTAIN_INPUTS,
    "electrode.thickness": "10 %",
    "channels.depth": "5 %",
    "stack.feed_depth": "5 %",
    "stack.manifold_diameter": "5 %",
    "electrolyte.viscosity": "10 %",
    "electrolyte.temperature": "5 K",
    "operation.flow": "10 %",
}
"""The uncertain inputs, and those that are only as exact as a stack is built and run."""
MOST_STACKS = 100_000


@dataclass(frozen=True)
class Effect:
    """One input at both ends of its range, with all others as they are. Values are in SI."""

    key: str
    uncertainty: str
    value: float
    low_value: float
    high_value: float
    result_at_low: float | None
    result_at_high: float | None
    swing: float | None
    """The span of the results at the ends and the middle. None if an end has no result."""
    elasticity: float | None
    """Per cent of the result for each per cent of the input, across the range."""
    note: str


@dataclass(frozen=True, kw_only=True)
class SensitivityResult(Result):
    command = "sensitivity"
    name: str
    result: str
    nominal: float
    effects: tuple[Effect, ...]
    """The largest first. Before those, any input that can stop the design from doing its duty."""
    scatter: Scatter | None
    """None if no cell can get less than another: one cell, cells in series, or no flow."""
    _design: Design = field(repr=False)


@study
def sensitivity(
    design: DesignLike,
    *,
    overrides: Overrides = None,
    result: str = "system_efficiency",
    uncertainty: Stated = None,
    tolerance: Stated = None,
    samples: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> SensitivityResult:
    """Move each input to both ends of its range; then simulate `samples` stacks of unequal cells.

    `uncertainty` changes or adds ranges, as {"electrode.permeability": "30 %"}. `tolerance` gives
    standard deviations from cell to cell, as {"channels.depth": "0.02 mm"}.
    """
    base, metric = load_design(design, overrides), metric_named(result, argument("result"))
    inputs = parse_tolerances(INPUTS, uncertainty, argument("uncertainty"), [base])
    tolerances = cell_tolerances(base, tolerance)
    samples, seed = whole_number(samples, "samples", 2, MOST_STACKS), checked_seed(seed)
    changes = [each.change(base, place) for each in inputs for place in (-1, 1)]
    with Workers(workers, scheduler).expecting(len(changes) + 6) as team:
        middle, *ends = evaluate_variants(team, base, [{}, *changes], "Inputs")
        nominal = _nominal(middle, metric)
        spread = scatter(team, base, tolerances, samples, seed) if has_scatter(base) else None
    notices.replay(middle.row.warnings)
    effects = [
        _effect(each, base, metric, nominal, low.row, high.row)
        for each, low, high in zip(inputs, ends[::2], ends[1::2], strict=True)
    ]
    effects.sort(key=lambda effect: -math.inf if effect.swing is None else -effect.swing)
    return SensitivityResult(
        name=base.name,
        result=metric.field,
        nominal=nominal,
        effects=tuple(effects),
        scatter=spread,
        _design=base,
    )


def _nominal(trial: Trial, metric: Metric) -> float:
    design, row, error = trial.design, trial.row, trial.error
    value = metric.of(row)
    if value is not None:
        return value
    if row.system_efficiency is not None:
        raise InputError(
            f"{argument('result')}: this design has no {metric.name}. Choose another figure.",
            code="no-such-metric",
            key="result",
        )
    kind = InputError if isinstance(error, InputError) else SolveError
    raise kind(
        f"{design._source.label} has no {metric.name} to start from. {row.note}",
        code=error.code if error else "no-nominal-result",
        key=error.key if error else "design",
    )


def _effect(
    each: Tolerance, base: Design, metric: Metric, nominal: float, *rows: Performance
) -> Effect:
    value, low, high = (each.moved(base, place) for place in (0, -1, 1))
    at_low, at_high = (metric.of(row) for row in rows)
    swing = elasticity = None
    notes = [
        f"At its {end} end: {row.note}"
        for end, row in zip(("low", "high"), rows, strict=True)
        if metric.of(row) is None
    ]
    if at_low is not None and at_high is not None:
        swing = max(at_low, nominal, at_high) - min(at_low, nominal, at_high)
        if min(at_low, at_high, low) > 0 and low < high:
            elasticity = math.log(at_high / at_low) / math.log(high / low)
    for note in notes:
        notices.warn(f"{each.key} ({each.text}). {note}", code="no-result-at-end", key=each.key)
    ends = (low, high, at_low, at_high)
    return Effect(each.key, each.text, value, *ends, swing, elasticity, " ".join(notes))
