"""`validate`: every reference, recomputed."""

import pkgutil
from dataclasses import dataclass
from importlib import import_module

from stackdesign import validation
from stackdesign._base import notices
from stackdesign._base.progress import track
from stackdesign.studies.result import Result, study
from stackdesign.validation.check import Check, Skipped


@dataclass(frozen=True, kw_only=True)
class ValidateResult(Result):
    """It has `passed` unless a check misses both its tolerance and any bounds of its own."""

    command = "validate"
    passed: bool
    checks: tuple[Check, ...]
    skipped: tuple[Skipped, ...] = ()

    def _failure(self) -> str | None:
        failed = [check.quantity for check in self.checks if check.failed]
        return f"out of tolerance: {'; '.join(failed)}" if failed else None


@study
def validate() -> ValidateResult:
    """Recompute every closed-form, 3-D, published and measured reference."""
    names = [module.name for module in pkgutil.iter_modules(validation.__path__)]
    modules = [import_module(f"{validation.__name__}.{name}") for name in sorted(names)]
    found: list[Check | Skipped] = []
    for module in track([m for m in modules if hasattr(m, "checks")], "References"):
        with notices.collect():  # the sources' cases are what they are
            found += module.checks()
    checks = tuple(item for item in found if isinstance(item, Check))
    skipped = tuple(item for item in found if isinstance(item, Skipped))
    for item in skipped:
        notices.warn(f"Skipped: {item.quantity}. {item.reason}", code="check-skipped")
    return ValidateResult(
        passed=not any(check.failed for check in checks), checks=checks, skipped=skipped
    )
