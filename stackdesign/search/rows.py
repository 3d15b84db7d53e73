"""One variant of a design as a row: the values of the varied keys, and how it performs."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stackdesign._base import notices
from stackdesign._base.errors import InputError
from stackdesign._base.json_data import plain
from stackdesign._base.progress import track
from stackdesign.battery.loss_budget import Losses
from stackdesign.battery.model import Battery
from stackdesign.design import Design
from stackdesign.operation.best_flow import BestFlow, best_constant_flow
from stackdesign.operation.performance import Performance, evaluate
from stackdesign.search.axes import label, si_value, variant
from stackdesign.search.parallel.jobs import JobOutcome, Task
from stackdesign.search.parallel.workers import Workers

MOST_WARNINGS = 12


@dataclass(frozen=True, kw_only=True)
class Tuned(Performance):
    best_flow: BestFlow | None = None


@dataclass(frozen=True, kw_only=True)
class Row(Tuned):
    """row["stack.cells"] is a varied key's value, in SI if it is a quantity."""

    warnings: tuple[str, ...] = ()
    _values: tuple[tuple[str, Any], ...] = ()
    _written: tuple[tuple[str, Any], ...] = ()

    def __getitem__(self, key: str) -> Any:
        return {**vars(self), **dict(self._values)}[key]

    def to_dict(self) -> dict[str, Any]:
        return {**plain(dict(self._values)), **plain(self)}


@dataclass(frozen=True)
class Trial:
    changes: Mapping[str, Any]
    design: Design
    """The variant or, if that was refused, the design that it was to be made from."""
    row: Row
    error: Exception | None


def evaluate_and_tune(battery: Battery) -> Tuned:
    return Tuned(**vars(evaluate(battery)), best_flow=best_constant_flow(battery))


def performance_of(outcome: JobOutcome[Any], design: Design) -> Performance:
    """What was computed, or a failed row with the reason."""
    if outcome.value is not None:
        return outcome.value  # type: ignore[no-any-return]
    verdict = "Refused" if isinstance(outcome.error, InputError) else "Not solved"
    reason = str(outcome.error).removeprefix(f"{design._source.label}: ")
    return Performance(name=design.name, failed=True, note=f"{verdict}: {reason}")


def trials(
    team: Workers, task: Task[Any], base: Design, changes: Iterable[tuple[int, Mapping[str, Any]]]
) -> Iterator[tuple[int, Trial]]:
    """The numbered variants as they finish. One that is refused is a trial with a failed row."""
    under_way: dict[int, tuple[Mapping[str, Any], Design]] = {}
    refused: list[tuple[int, Trial]] = []

    def variants() -> Iterator[tuple[int, Design]]:
        for number, values in changes:
            try:
                design = variant(base, values, base.name)
            except InputError as error:
                refused.append(
                    (number, _trial(values, base, JobOutcome(None, InputError(str(error)))))
                )
            else:
                under_way[number] = values, design
                yield number, design

    for number, outcome in team.run(task, variants()):
        yield number, _trial(*under_way.pop(number), outcome)
        while refused:
            yield refused.pop()
    yield from refused


def evaluate_variants(
    team: Workers, base: Design, changes: Sequence[Mapping[str, Any]], bar: str = ""
) -> list[Trial]:
    """The variants in their order, with a progress bar if it has a label."""
    finished = trials(team, evaluate, base, enumerate(changes))
    made = dict(track(finished, bar, len(changes)) if bar else finished)
    return [made[number] for number in range(len(changes))]


def _trial(changes: Mapping[str, Any], design: Design, outcome: JobOutcome[Any]) -> Trial:
    values = tuple((key, si_value(design, key, value)) for key, value in changes.items())
    fields = {**vars(performance_of(outcome, design)), "name": label(changes) or design.name}
    row = Row(**fields, warnings=outcome.warnings, _values=values, _written=tuple(changes.items()))
    return Trial(changes, design, row, outcome.error)


def restored(stored: Mapping[str, Any], changes: Mapping[str, Any]) -> Row:
    """The inverse of `Row.to_dict`."""
    fields = dict(stored)
    values = tuple((key, fields.pop(key)) for key in changes)
    for name, kind in (("loss_shares", Losses), ("best_flow", BestFlow)):
        fields[name] = fields[name] and kind(**fields[name])
    fields["warnings"] = tuple(fields["warnings"])
    return Row(**fields, _values=values, _written=tuple(changes.items()))


def why_unranked(row: Performance) -> tuple[str, ...]:
    """A warning, or none if the row has a system efficiency."""
    if row.system_efficiency is not None:
        return ()
    if row.failed:
        return (row.note,)
    return (f"It {'starves' if row.starved else 'is not ranked'}. {row.note}",)


def warn_of_rows(warned: Iterable[tuple[str, Iterable[str]]], total: int) -> None:
    """From names with their warnings: each kind once, with how many designs it concerns."""
    kinds: dict[str, tuple[str, str, int]] = {}
    for name, warnings in warned:
        for warning in warnings:
            kind = re.sub(r"[-+]?\d[\d.e+-]*", "#", warning)
            first, example, count = kinds.get(kind, (name, warning, 0))
            kinds[kind] = first, example, count + 1
    for name, warning, count in list(kinds.values())[:MOST_WARNINGS]:
        others = f", and {count - 1} more of the {total} designs" * (count > 1)
        notices.warn(f"{name}{others}: {warning}")
    if len(kinds) > MOST_WARNINGS:
        notices.warn(f"The rows hold {len(kinds) - MOST_WARNINGS} more kinds of warning.")
