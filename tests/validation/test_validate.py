"""The references themselves are asserted beside the code that they check."""

import pkgutil
from importlib import import_module
from pathlib import Path

import pytest

from stackdesign import validation
from stackdesign.validation.check import Check, Kind


@pytest.mark.parametrize(
    ("ours", "cause", "code", "verdict"),
    [
        (1.005, "", 0, "met"),
        (1.02, "", 1, "FAILED"),
        (float("nan"), "", 1, "FAILED"),
        (1.02, "A misprint.", 0, "disagrees"),
    ],
)
def test_validate_fails_on_an_unexplained_miss(cli, monkeypatch, ours, cause, code, verdict):
    check = Check("A length", "a ruler", Kind.MEASURED, 1.0, ours, "m", 0.01, disagreement=cause)
    for found in pkgutil.iter_modules(validation.__path__):
        module = import_module(f"{validation.__name__}.{found.name}")
        if hasattr(module, "checks"):
            monkeypatch.setattr(module, "checks", lambda: [check])
    result = cli("validate", "--json", "--out", "out")
    assert (result.exit_code, result.json["passed"]) == (code, code == 0)
    assert Path("out/validation.csv").read_text(encoding="utf-8").splitlines()[1].endswith(verdict)
