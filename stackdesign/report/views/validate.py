"""The page of `validate`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from stackdesign.report.page import Column, Page, Picture, Table, number
from stackdesign.report.style import BLUE, GREY, RED, subplots
from stackdesign.validation.check import Check, Kind
from stackdesign.validation.validate import ValidateResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LIMITS = (
    "No measurement validates the pressure drop of grooved plates, the flow distribution in a "
    "stack or the shunt currents. They agree with other solvers and with closed forms.",
    "A tuned reference set one of the model's constants, and so validates nothing.",
    "A published model shows that its equations are solved rightly, not that they are true.",
)


def page(result: ValidateResult) -> Page:
    checks = result.checks
    missed = [check for check in checks if not check.passed]
    failed = sum(check.failed for check in checks)
    answer = f"{len(checks) - len(missed)} of {len(checks)} references are met."
    if len(missed) > failed:
        answer += f" {len(missed) - failed} are known disagreements, each with its cause."
    blocks: list[Table | Picture] = [
        _by_kind(checks),
        Picture("errors", "Each error against its tolerance", lambda: _errors(checks)),
        Table("validation", "Every reference", _HEADS, [_row(c) for c in checks], abridged=False),
    ]
    if missed:
        causes = [(c.quantity, _cause(c)) for c in missed]
        heads = (Column("Quantity"), Column("Cause"))
        blocks.insert(2, Table("misses", "Out of tolerance", heads, causes, abridged=False))
    if result.skipped:
        answer += " Others were skipped, as their data are absent."
        reasons = [(item.quantity, item.reason) for item in result.skipped]
        columns = (Column("Quantity"), Column("Reason"))
        blocks.insert(1, Table("skipped", "Skipped", columns, reasons, abridged=False))
    alarms = [f"{failed} references are out of tolerance."] if failed else []
    return Page("Validation", answer, blocks, alarms=alarms, limits=LIMITS)


_HEADS = (
    Column("Quantity"),
    Column("Reference", digits=5),
    Column("Ours", digits=5),
    Column("Unit"),
    Column("Error"),
    Column("Allowed"),
    Column("Kind"),
    Column("Source"),
    Column("Verdict"),
)


def _error_unit(check: Check) -> tuple[int, str]:
    """Return the factor and the unit with which a check's error is shown."""
    return (100, "%") if check.relative else (1, "points" if check.unit == "%" else check.unit)


def _cause(check: Check) -> str:
    if check.bounds is None:
        return "Unexplained."
    scale, unit = _error_unit(check)
    least, most = (scale * bound for bound in check.bounds)
    span = f"{least:.3g} to {most:.3g} {unit}"
    if check.failed:
        return f"Unexplained: its known cause accounts for an error of {span} only."
    return f"{check.disagreement} It fails unless its error stays from {span}."


def _row(check: Check) -> tuple[object, ...]:
    scale, unit = _error_unit(check)
    return (
        check.quantity,
        float(check.reference),
        float(check.ours),
        check.unit,
        f"{'−' if check.error < 0 else ''}{number(abs(scale * check.error), 2)} {unit}",
        f"{scale * check.tolerance:.3g} {unit}",
        check.kind.value,
        check.source,
        "met" if check.passed else "FAILED" if check.failed else "disagrees",
    )


def _by_kind(checks: Sequence[Check]) -> Table:
    groups = {kind: [check for check in checks if check.kind is kind] for kind in Kind}
    rows = [(k.value, len(g), sum(check.passed for check in g)) for k, g in groups.items()]
    return Table("kinds", "By kind", (Column("Kind"), Column("References"), Column("Met")), rows)


def _errors(checks: Sequence[Check]) -> "Figure":
    figure, axes = subplots(size=(8.5, 3.2))
    kinds = list(Kind)
    for met, colour, marker, label in ((True, BLUE, "o", "Met"), (False, RED, "X", "Missed")):
        chosen = [(index, check) for index, check in enumerate(checks) if check.passed == met]
        ratios = [abs(check.error) / (check.tolerance or 1e-300) for _, check in chosen]
        places = [kinds.index(check.kind) + (index % 9 - 4) / 16 for index, check in chosen]
        shown = [min(max(ratio, 1e-3), 100) for ratio in ratios]
        axes.plot(shown, places, marker, color=colour, alpha=0.7, markersize=5, label=label)
    axes.axvline(1, color=GREY, linewidth=1)
    axes.set_yticks(range(len(kinds)), [kind.value for kind in kinds])
    axes.set(xscale="log", xlabel="Error over tolerance (smaller than 0.001 is drawn there)")
    axes.invert_yaxis()
    figure.legend(loc="outside right upper")
    return figure
