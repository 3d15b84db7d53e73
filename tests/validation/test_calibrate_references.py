from stackdesign.validation import jirabovornwisut, pnnl


def test_jirabovornwisut_from_one_column():
    checks = list(jirabovornwisut.checks())
    assert [check for check in checks if check.failed] == []
    assert [check for check in checks if check.passed and check.disagreement] == []
    assert all(c.passed for c in checks if "Table 6.3" in c.source or c.unit == "case")


def test_pnnl_at_both_currents(data):
    checks = list(pnnl.two_currents(data / "pnnl-vanadium"))
    assert len(checks) == 7 and [check for check in checks if not check.passed] == []


def test_pnnl_fade_holds_for_five_cycles_and_is_within_six_per_cent_at_fifty(data):
    first, *later = pnnl.fade(data / "pnnl-vanadium")
    assert first.passed and all(abs(check.error) < 0.06 for check in later)
    assert [check for check in later if check.failed] == []
