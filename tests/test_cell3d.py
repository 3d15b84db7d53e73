"""The 3-D reference solver in benchmarks/cell3d, against closed forms and its stored cases."""

import dataclasses
import math
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.cell3d import Cell, ConvergenceError, Materials, Plate, store, voltage_case
from benchmarks.cell3d.__main__ import main, stored_cases
from benchmarks.cell3d.cases import FlowCase
from benchmarks.cell3d.extrapolation import finest, richardson
from benchmarks.cell3d.flow import solve_flow
from benchmarks.cell3d.grid import Grid
from benchmarks.cell3d.materials import FARADAY, THERMAL_VOLTAGE

SIDE = 0.02
"""The plain cells below are squares with this side, in m."""


def plain(felt_mm):
    """A square that is fed along the whole of one edge."""
    return Plate((20, 20), felt_mm, 2, 2, [], [(0, 0), (20, 0)], [(0, 20), (20, 20)])


def order(error_at_level_1, error_at_level_2):
    return math.log2(abs(error_at_level_1 / error_at_level_2))


def test_plain_felt_follows_darcy():
    field = solve_flow(Grid(plain(3), 1), 1e-10)
    assert field.resistance == pytest.approx(SIDE / (1e-10 * SIDE * 3e-3), rel=1e-7)


def test_a_groove_over_tight_felt_is_a_square_duct():
    groove = [[(0, 1), (20, 1), (20, 3), (0, 3)]]
    plate = Plate((20, 20), 1, 2, 2, [groove], [(0, 1), (0, 3)], [(20, 1), (20, 3)])
    # A square duct has f Re = 56.908, so that its resistance is 28.454 L / a^4.
    exact = 28.454 * 0.02 / 2e-3**4
    assert solve_flow(Grid(plate, 1), 1e-16).resistance == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("correlation", ["jirabovornwisut-2018", "measured-felt"])
def test_the_limiting_current_converges_to_plug_flow_at_second_order(correlation):
    materials, speed, felt = Materials(soc=0.3, mass_transfer=correlation), 0.03, 1e-3
    viscosity, diffusivity = materials.viscosity[0], 2.4e-10
    reynolds, schmidt = 1337.09 * speed * 1e-5 / viscosity, viscosity / (1337.09 * diffusivity)
    sherwood = {
        "jirabovornwisut-2018": 7 * 0.9**1.5 * reynolds**0.4,
        "measured-felt": 0.07 * reynolds**0.66 * schmidt**0.45,
    }[correlation]
    flow = speed * SIDE * felt
    converted = -math.expm1(-sherwood * diffusivity / 1e-5 * 4e4 * SIDE / speed)
    cells = [Cell(plain(1), materials, level) for level in (1, 2)]
    for charging, reactant in ((False, 480), (True, 1120)):
        exact = FARADAY * flow * reactant * converted
        errors = [cell.limiting_current(flow, charging) / exact - 1 for cell in cells]
        assert abs(errors[0]) < 1e-3
        assert order(*errors) == pytest.approx(2, abs=0.3)


def newman_tobias(felt, liquid, fibres, exchange):
    """The resistance of a porous electrode with linear kinetics, in Ω m2.

    The thickness is in m, the conductivities are in S/m, and `exchange` is in S/m3.
    """
    nu = felt * math.sqrt(exchange * (1 / liquid + 1 / fibres))
    mixed = 2 + (fibres / liquid + liquid / fibres) * math.cosh(nu)
    return felt / (liquid + fibres) * (1 + mixed / (nu * math.sinh(nu)))


@pytest.mark.parametrize(("felt_mm", "current"), [(0.5, 4e-3), (3, 4e-3), (3, -4e-3)])
def test_the_loss_converges_to_newman_and_tobias_at_second_order(felt_mm, current):
    # The small current keeps the kinetics linear, and the fast flow leaves no film or depletion.
    materials = Materials(mass_transfer_factor=1e6)
    electrodes = sum(
        newman_tobias(1e-3 * felt_mm, liquid, 460, FARADAY * 4e4 * rate * 800 / THERMAL_VOLTAGE)
        for liquid, rate in zip(materials.pore_conductivity, (2.6e-6, 6.8e-7), strict=True)
    )
    exact = (electrodes + 0.3e-4 + 127e-6 / 7.3) * current / SIDE**2
    losses = [Cell(plain(felt_mm), materials, level).loss(1e-3, current) for level in (1, 2)]
    errors = [loss / exact - 1 for loss in losses]
    assert (4 * losses[1] - losses[0]) / 3 == pytest.approx(exact, rel=1e-3)
    assert order(*errors) == pytest.approx(2, abs=0.1)


def test_a_felt_within_an_outline_is_the_felt_that_fills_its_box():
    def within(box, x, y):
        a, b, c, d = (x, y), (x + 20, y), (x + 20, y + 20), (x, y + 20)
        plate = Plate((box, box), 1, 2, 8, [], [a, b], [d, c], outline=[[a, b, c, d]])
        return Cell(plate, Materials()).solve(1e-7, 0.6)

    filled, inset = within(20, 0, 0), within(32, 4, 8)
    assert inset.loss == pytest.approx(filled.loss, rel=1e-4)
    assert inset.current_cov == pytest.approx(filled.current_cov, rel=0.01)
    assert inset.imbalance < 1e-3


def test_a_charge_through_grooves_conserves_current_and_matches_its_stored_case():
    case = voltage_case("M-serpentine-charge")
    point = case.cell(level=1).solve(case.flow, case.current)
    assert point.imbalance < 1e-4
    assert point.current_p5 < 1 < point.current_p95
    assert all(part < 0 for part in point.parts.values())
    assert sum(point.parts.values()) == pytest.approx(point.loss)
    # The stored value is extrapolated, and level 1 alone is 1.4 % from it.
    assert 1e3 * point.loss == pytest.approx(stored(case.name)["reference"]["loss_mV"], rel=0.02)


def test_impossible_points_are_refused():
    cell = Cell(plain(0.5), Materials(), level=0.5)
    with pytest.raises(ValueError, match="flow"):
        cell.loss(0, 1)
    with pytest.raises(ValueError, match="current"):
        cell.loss(1e-7, 0)
    with np.errstate(all="ignore"), pytest.raises(ConvergenceError):
        cell.loss(1e-8, 2 * cell.limiting_current(1e-8))
    with pytest.raises(ValueError, match="measured-felt"):
        dataclasses.replace(cell.materials, mass_transfer="measured")


@pytest.mark.parametrize("power", [1, 1.4, 2])
def test_extrapolation_recovers_the_limit_of_a_power_law(power):
    levels = (1, 1.5, 2)
    assert richardson(levels, [5 + 3 / n**power for n in levels]).value == pytest.approx(5)


def test_extrapolation_from_few_or_rough_grids():
    assert richardson([1], [7.0]) == (7.0, None)
    assert richardson([1, 1.5], [8.0, 7.0]) == pytest.approx((5, 2))
    assert richardson([1, 1.5, 2], [8.0, 7.0, 7.5]) == pytest.approx((9, 1.5))
    assert finest([1, 1.5, 2], [8.0, 7.0, 7.5]) == (7.5, 1)


def stored(name, folder=store.FOLDER):
    return next(record for _, record, case in stored_cases(folder) if case.name == name)


def test_the_command_remakes_a_stored_case_and_touches_no_other(tmp_path, capsys):
    path = Path(shutil.copy(store.FOLDER / store.VOLTAGE_FILE, tmp_path))
    before = path.read_text().splitlines()
    assert main(["C-plain", "--write", "--folder", str(tmp_path)]) == 0
    assert "loss_mV" in capsys.readouterr().out
    new, old = stored("C-plain", tmp_path)["reference"], stored("C-plain")["reference"]
    for key in ("loss_mV", "loss_grid_error_mV", "parts_mV", "limiting_current_A", "current_cov"):
        assert new[key] == pytest.approx(old[key], rel=1e-4)
    after = path.read_text().splitlines()
    assert all('"C-plain"' in b for a, b in zip(before, after, strict=True) if a != b)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("words", [["nothing"], ["--write"], ["C-plain", "--levels", "1.2"]])
def test_the_command_refuses_bad_arguments(words):
    with pytest.raises(SystemExit, match="2"):
        main(words)


def test_the_flow_matches_a_stored_case():
    contents = store.read(store.FOLDER / store.FLOW_FILE)
    record = next(case for case in contents["cases"] if case["name"] == "A_serpentine_t3_K6e-10")
    values = FlowCase.from_record(record, contents).compute([1, 1.5, 2])
    assert values == pytest.approx(record["result"], rel=0.008)
