"""Which format a design has, and what follows from it."""

import json
from pathlib import Path

import pytest

import stackdesign

SMALL = '[frame]\narea = "6 cm2"\n[channels]\npattern = "serpentine"\n[mesh]\nlevel = "coarse"\n'
RELEASE_1 = Path(__file__).parent / "1"
NUMBERS = json.loads((RELEASE_1 / "predictions.json").read_text())


def defaults(design):
    contact = design.value("cell.contact_resistance") * design.area_m2 * 1e4
    return design.value("cell.model"), design.value("electrode.mass_transfer"), contact


@pytest.mark.parametrize("case", NUMBERS, ids=lambda case: case["name"])
def test_a_format_1_design_gives_the_first_releases_numbers(design_file, case):
    path = design_file(case["design"])
    cycle, point = stackdesign.simulate(path).cycles[0], stackdesign.stack(path)
    for key, value in case["cycle"].items():
        assert getattr(cycle, key) == pytest.approx(value, rel=2e-5), key
    for key, value in case["stack"].items():
        assert getattr(point, key) == pytest.approx(value, rel=2e-5), key


def test_format_1_is_inherited_from_a_users_file_and_is_written_back(design_file):
    design_file("format = 1\n" + SMALL, "old.toml")
    for heading in ("", "format = 2\n"):
        design = stackdesign.load_design(design_file(f'{heading}extends = "old.toml"'))
        assert defaults(design) == ("lumped", "jirabovornwisut-2018", pytest.approx(0.3))
        assert design.with_values({"stack.cells": 2}).to_toml().startswith("format = 1\n")


def test_any_other_design_is_resolved_with_its_contact_on_the_ribs(design_file):
    design = stackdesign.load_design(design_file(SMALL))
    share = stackdesign.battery.model.Battery(design).loop.lumped.zones.rib_share
    assert defaults(design) == ("resolved", "measured-felt", pytest.approx(0.3 / share, rel=1e-3))
    assert design.to_toml().startswith("format = 2\n")
    assert defaults(design.with_values({"channels.pattern": "plain"}))[2] == pytest.approx(0.3)


def test_a_key_of_the_lumped_cell_chooses_it(design_file):
    path = design_file(SMALL + '[cell]\nmodel = "resolved"\n')
    shallow, deep = (
        stackdesign.stack(path, overrides={"electrode.reaction_depth": depth})
        for depth in (0.1, 0.5)
    )
    assert shallow.voltage_V > deep.voltage_V + 0.03
    assert "lumped-by-key" in [warning.code for warning in deep.warnings]
    both = {"electrode.reaction_depth": 0.1, "cell.model": "resolved"}
    assert "unused-key" in [
        warning.code for warning in stackdesign.stack(path, overrides=both).warnings
    ]


def test_ranking_with_the_lumped_cell_is_warned_of(design_file):
    path = design_file("format = 1\n" + SMALL)
    for result in (stackdesign.compare(path), stackdesign.sweep(path, {"stack.cells": [1, 2]})):
        (warning,) = [w for w in result.warnings if w.code == "lumped-ranking"]
        assert "format = 2" in warning


def test_the_first_releases_sweep_of_a_bundled_design_opens(tmp_path):
    stored = (RELEASE_1 / "bundled-journal.jsonl").read_text()
    (tmp_path / "journal.jsonl").write_text(stored)
    result = stackdesign.sweep("jirabovornwisut-2018", {"stack.cells": "1,2"}, out=tmp_path)
    assert result.resumed_rows == 2 and "another release" in result.warnings[0]
