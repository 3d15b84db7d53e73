"""`validate`: every reference, recomputed."""

import pkgutil
from dataclasses import dataclass
from importlib import import_module

from stackdesign import validation
from stackdesign._base import notices
from stackdesign._base.progress import track
from stackdesign.studies.result import Result, study
from stackdesign.validation.check import Check


@dataclass(frozen=True, kw_only=True)
class ValidateResult(Result):
    """`passed` unless a check is out of tolerance with no known cause."""

    command = "validate"
    passed: bool
    checks: tuple[Check, ...]

    def _failure(self) -> str | None:
        failed = [check.quantity for check in self.checks if check.failed]
        return f"out of tolerance: {'; '.join(failed)}" if failed else None


@study
def validate() -> ValidateResult:
    """Recompute every closed-form, 3-D, published and measured reference."""
    names = [module.name for module in pkgutil.iter_modules(validation.__path__)]
    modules = [import_module(f"{validation.__name__}.{name}") for name in sorted(names)]
    checks: list[Check] = []
    for module in track([m for m in modules if hasattr(m, "checks")], "References"):
        with notices.collect():  # the sources' cases are what they are
            checks += module.checks()
    return ValidateResult(passed=not any(check.failed for check in checks), checks=tuple(checks))
