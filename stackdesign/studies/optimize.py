"""`optimize`: the best design within bounds and constraints, or a Pareto front of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stackdesign._base import notices
from stackdesign._base.arguments import argument, checked_seed, whole_number
from stackdesign._base.errors import InputError, SolveError
from stackdesign.design import Design
from stackdesign.design.plate import Level
from stackdesign.search import space
from stackdesign.search.axes import Axis, Span, Vary, parse_axes
from stackdesign.search.metrics import Constraint, Metric, metric_named, parse_constraint
from stackdesign.search.optimizer import Optimizer
from stackdesign.search.parallel.jobs import plate_key
from stackdesign.search.parallel.workers import Workers
from stackdesign.search.rows import Row, Trial, evaluate_variants
from stackdesign.studies.designs import DesignLike, Overrides, load_design
from stackdesign.studies.result import Result, study

MOST_KEYS, MOST_OBJECTIVES, MOST_EVALUATIONS = 20, 3, 2000
REFINEMENTS = 3
"""How many winners in turn may fail a constraint on the finer mesh."""
MESH_CHANGE = 0.002


@dataclass(frozen=True)
class Limit:
    """A constraint, and how the best design stands to it, in SI. On the finer mesh, if any."""

    constraint: str
    subject: str
    limit: float
    value: float | None
    met: bool


@dataclass(frozen=True, kw_only=True)
class OptimizeResult(Result):
    command = "optimize"
    name: str
    objectives: tuple[str, ...]
    keys: tuple[str, ...]
    feasible: bool
    """Whether `best` meets every constraint. If not, it is the nearest design that was found."""
    best: Row
    """The best design. In a front, it is the end that is best in the first objective."""
    refined: Row | None
    """The same design on the next finer mesh. None if it needs no mesh, or has the finest."""
    start: Row
    """The design as it was given."""
    constraints: tuple[Limit, ...]
    front: tuple[Row, ...]
    """With several objectives: the designs that no other beats in all of them."""
    evaluations: int
    trials: tuple[Row, ...]
    best_design: Design = field(repr=False)
    _axes: tuple[Axis, ...] = field(repr=False)
    _allowed: tuple[bool, ...] = field(repr=False)
    """For each trial, whether it meets the constraints."""

    def to_dict(self) -> dict[str, Any]:
        content = Result.to_dict(replace(self, front=(), trials=(), best_design=None))  # type: ignore[arg-type]
        del content["best_design"]
        for name in ("best", "refined", "start"):
            content[name] = content[name] and getattr(self, name).to_dict()
        for name in ("front", "trials"):
            content[name] = [row.to_dict() for row in getattr(self, name)]
        return content

    def _files(self) -> Mapping[str, str | bytes]:
        comment = f"From {self.name}, optimised for {self.objectives[0]}: {self.best.name}"
        if not self.feasible:
            comment += f"\nThe nearest design only. It MISSES {self._missed()}."
        return self.best_design._files("design.toml", comment)

    def _missed(self) -> str:
        return " and ".join(limit.constraint for limit in self.constraints if not limit.met)

    def _failure(self) -> str | None:
        if self.feasible:
            return None
        return (
            f"no design was found that meets the constraints. The nearest ({self.best.name}) "
            f"misses {self._missed()}. Widen the bounds, or ease the constraints."
        )


@study
def optimize(
    design: DesignLike,
    vary: Vary | None = None,
    *,
    overrides: Overrides = None,
    require: Iterable[str] | str = (),
    objective: Iterable[str] | str = "system_efficiency",
    evaluations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> OptimizeResult:
    """The best values of some keys; by default, of the grooves' sizes and the flow.

    `vary` is like {"channels.rib": "1 mm..4 mm", "stack.routing": ["U", "Z"]}, and `require` like
    ["pressure_drop <= 50 kPa"]. Two or three objectives give a Pareto front. `evaluations` is the
    most designs to try.
    """
    base = load_design(design, overrides)
    objectives = list(
        dict.fromkeys(metric_named(name, argument("objective")) for name in _all(objective))
    )
    constraints = [parse_constraint(text, base) for text in _all(require)]
    given = parse_axes(vary) if vary else space.default_axes(base)
    axes = [space.narrowed(axis, constraints, base) for axis in given]
    budget, seed = _budget(axes, objectives, evaluations), checked_seed(seed)
    optimizer = Optimizer(base, axes, objectives, constraints)
    with Workers(workers, scheduler).expecting(budget) as team:
        optimizer.run(team, budget, seed)
        _require_a_result(optimizer)
        best, refined = _confirmed(optimizer, team)
        start = _start(optimizer, team)
    limits = tuple(
        _limit(optimizer, constraint, best, refined) for constraint in optimizer.constraints()
    )
    front = optimizer.front() if len(objectives) > 1 else []
    _warn(optimizer, given, best, refined)
    allowed = {id(trial) for trial, met in optimizer.ranked() if met}
    return OptimizeResult(
        name=base.name,
        objectives=tuple(metric.field for metric in objectives),
        keys=tuple(axis.key for axis in axes),
        feasible=all(limit.met for limit in limits),
        best=best.row,
        refined=refined.row if refined else None,
        start=start,
        constraints=limits,
        front=tuple(trial.row for trial in front),
        evaluations=len(optimizer.trials),
        trials=tuple(trial.row for trial in optimizer.trials),
        best_design=replace(best.design, name=f"{base.name}, optimised"),
        _axes=tuple(axes),
        _allowed=tuple(id(trial) in allowed for trial in optimizer.trials),
    )


def _all(texts: Iterable[str] | str) -> Iterable[str]:
    return [texts] if isinstance(texts, str) else texts


def _budget(axes: list[Axis], objectives: list[Metric], evaluations: int | None) -> int:
    if not 0 < len(objectives) <= MOST_OBJECTIVES:
        raise InputError(
            f"{argument('objective')}: name from 1 to {MOST_OBJECTIVES} figures.",
            code="out-of-range",
            key="objective",
        )
    if len(axes) > MOST_KEYS:
        raise InputError(
            f"{argument('vary')}: {len(axes)} keys are past the limit of {MOST_KEYS}. "
            "`sensitivity` shows which ones matter.",
            code="too-many-keys",
            key="vary",
        )
    if evaluations is None:
        return (16 + 12 * len(axes)) * len(objectives)
    return whole_number(evaluations, "evaluations", 4, MOST_EVALUATIONS)


def _require_a_result(optimizer: Optimizer) -> None:
    if optimizer.ranked():
        return
    row = max(
        (trial.row for trial in optimizer.trials), key=lambda row: row.usable_share or -row.failed
    )
    if row.system_efficiency is not None:
        names = " and ".join(
            metric.name for metric in optimizer.objectives if metric.of(row) is None
        )
        raise InputError(
            f"{argument('objective')}: this design has no {names}. Choose another figure.",
            code="no-such-metric",
            key="objective",
        )
    kind = (
        InputError if all(isinstance(t.error, InputError) for t in optimizer.trials) else SolveError
    )
    raise kind(
        f"none of the {len(optimizer.trials)} designs tried gets through its duty. Widen the "
        f"bounds, or lower the duty. The nearest is {row.name}. {row.note}",
        code="no-design-works",
        key="vary",
    )


def _confirmed(optimizer: Optimizer, team: Workers) -> tuple[Trial, Trial | None]:
    """The winner, and itself on a finer mesh. If that breaks a constraint, the next safe one."""
    best, feasible = optimizer.ranked()[0]
    levels = list(Level)
    finer = levels[levels.index(best.design.mesh.level) + 1 :]
    if not finer or not plate_key(best.design):
        return best, None
    allowance: Any = 0.0
    for attempts_left in reversed(range(REFINEMENTS)):
        (fine,) = evaluate_variants(
            team, optimizer.base, [{**best.changes, "mesh.level": finer[0].value}]
        )
        fine = replace(
            fine,
            row=replace(
                fine.row, name=best.row.name, _values=best.row._values, _written=best.row._written
            ),
        )
        if fine.row.failed:
            notices.warn(
                f"The best design could not be checked on a finer mesh. {fine.row.note}",
                code="not-refined",
                key="mesh.level",
            )
            return best, None
        coarse_excess, fine_excess = optimizer.excesses([best, fine])
        if not (feasible and attempts_left and (fine_excess > 0).any()):
            break
        allowance = np.fmax(allowance, 1.2 * (fine_excess - coarse_excess))
        safer, feasible = optimizer.ranked(allowance)[0]
        if not feasible:
            break
        best = safer
    return best, fine


def _start(optimizer: Optimizer, team: Workers) -> Row:
    own = tuple((axis.key, space.own_value(axis, optimizer.base)) for axis in optimizer.axes)
    same = (
        trial
        for trial in optimizer.trials
        if trial.design == optimizer.base and not trial.row.failed
    )
    trial = next(same, None) or evaluate_variants(team, optimizer.base, [{}])[0]
    return replace(trial.row, name=optimizer.base.name, _values=own)


def _limit(
    optimizer: Optimizer, constraint: Constraint, best: Trial, refined: Trial | None
) -> Limit:
    value, subject = optimizer.value(constraint, refined or best), constraint.subject
    name = subject if isinstance(subject, str) else subject.field
    return Limit(constraint.text, name, constraint.limit, value, constraint.is_met(value))


def _warn(optimizer: Optimizer, given: list[Axis], best: Trial, refined: Trial | None) -> None:
    notices.replay(best.row.warnings)
    if best.row.note:
        notices.warn(
            f"The best design uses {best.row.usable_share:.0%} of its SOC window. {best.row.note}",
            code="window-cut-short",
        )
    ends = [
        f"{axis.key} = {best.changes[axis.key]}"
        for axis in given
        if isinstance(axis, Span) and best.changes[axis.key] in (axis.at(0.0), axis.at(1.0))
    ]
    if ends:
        notices.warn(
            f"At the end of their range, so a wider one may do better: {', '.join(ends)}.",
            code="at-range-end",
            key="vary",
        )
    if failed := [trial.row for trial in optimizer.trials if trial.row.failed]:
        notices.warn(
            f"{len(failed)} of the {len(optimizer.trials)} designs tried failed, such as "
            f"{failed[0].name}. {failed[0].note}",
            code="trials-failed",
            key="vary",
        )
    if refined:
        change = (refined.row.system_efficiency or 0.0) - (best.row.system_efficiency or 0.0)
        if abs(change) > MESH_CHANGE:
            notices.warn(
                f"A finer mesh moves the system efficiency by {100 * change:+.2f} points, so the "
                "search may have followed the mesh's error. Raise mesh.level, and run it again.",
                code="mesh-dependent",
                key="mesh.level",
            )
