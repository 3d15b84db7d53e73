"""The resolved cell against 3-D cells, a closed form and measured cells."""

import pytest

from stackdesign.validation import cell_voltage

FAMILIES = sorted({case["name"][0] for case in cell_voltage.cases_3d()})


@pytest.mark.parametrize("family", FAMILIES)
def test_loss_spread_and_order_are_those_of_the_3d_cells(family):
    cases = [case for case in cell_voltage.cases_3d() if case["name"].startswith(family)]
    checks = list(cell_voltage.against_3d(cases))
    assert len(checks) >= len(cases)
    assert [check for check in checks if not check.passed] == []


@pytest.mark.parametrize("name", ["newman_tobias", "convergence", "dtu", "pnnl_stack"])
def test_the_other_references(name):
    checks = list(getattr(cell_voltage, name)())
    assert checks and [check for check in checks if not check.passed] == []
