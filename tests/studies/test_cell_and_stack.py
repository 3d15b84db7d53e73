import networkx as nx
import numpy as np
import pytest
from batteries import bench

import stackdesign

DARCY = """
[frame]
shape = "rectangle"
width = "40 mm"
height = "90 mm"
[electrode]
thickness = "3 mm"
permeability = "2e-10 m2"
mass_transfer_factor = 5
[electrolyte]
viscosity = "5 cP"
[stack]
cells = 4
[operation]
flow = "240 mL/min"
"""


def test_a_plain_cell_obeys_darcy_at_its_share_of_the_flow(design_file):
    result = stackdesign.cell(design_file(DARCY))
    resistance = 5e-3 * 0.09 / (2e-10 * 0.04 * 0.003)
    assert result.resistance_Pa_s_per_m3 == pytest.approx(resistance, rel=1e-6)
    assert result.pressure_drop_Pa == pytest.approx(resistance * 1e-6, rel=1e-6)
    assert result.limiting_current_A == pytest.approx(96485 * 800 * 1e-6, rel=1e-3)


def test_the_stack_obeys_kirchhoff_and_accounts_for_every_watt():
    result = stackdesign.stack(bench())
    currents, voltages = np.array(result.cell_currents_A), np.array(result.cell_voltages_V)
    assert sum(result.cell_flows_m3_per_s) == pytest.approx(result.flow_m3_per_s)
    assert voltages.sum() == pytest.approx(result.voltage_V)
    assert currents @ voltages == pytest.approx(result.power_W + result.shunt_power_W)
    assert currents[2] > currents[0] > 8
    tank_voltage = 1.32 + 2 * 0.0256926 * np.log(4.8)
    spent = tank_voltage * currents.sum() + result.losses_W.crossover + result.losses_W.gassing
    assert result.chemical_power_W == pytest.approx(spent, rel=5e-4)
    assert nx.is_weakly_connected(result.graph())


def test_a_starved_stack_keeps_its_hydraulics_and_gives_no_voltages():
    result = stackdesign.stack(bench(flow="6 mL/min"))
    assert result.pressure_drop_Pa == pytest.approx(result.resistance_Pa_s_per_m3 * 1e-7, 1e-3)
    assert (result.starved, result.cell_voltages_V) == (True, None)
    assert "limiting current" in result.warnings[-1]


def test_blancs_stack_through_the_command():
    result = stackdesign.stack("blanc-2009")
    assert result.resistance_Pa_s_per_m3 == pytest.approx(14_186_843, rel=1e-4)
    assert result.shunt_power_W == 0


def test_the_five_kilowatt_stack_is_one():
    row = stackdesign.compare("stack-5kw").designs[0]
    assert 5000 < row.net_power_W < 5800
    assert row.usable_share == pytest.approx(1, abs=0.01)


def test_export_writes_a_graph_that_reads_back(tmp_path):
    result = stackdesign.export(bench())
    result.save(tmp_path)
    assert set(result.files) == {"spice", "graphml"}
    assert nx.read_graphml(tmp_path / "network.graphml").number_of_edges() > 4 * 6
    with pytest.raises(stackdesign.InputError, match="no geometry"):
        stackdesign.export(bench(), formats="dxf")


def test_the_pumps_are_shared_by_the_stacks():
    liquid = {"electrolyte.viscosity": "5 cP", "loop.stacks": 3}
    each = stackdesign.stack(bench(liquid)).pump_power_W
    assert 3 * each == pytest.approx(2 * stackdesign.pump(bench(liquid)).electric_power_W, 1e-3)


def test_drawn_grooves_need_no_pattern_and_are_never_dropped_silently(design_file):
    grooves = '[channels]\nunit = "mm"\nrectangles = [[19, 0, 21, 90]]\n'
    ports = "inlet = [[19, 0], [21, 0]]\noutlet = [[19, 90], [21, 90]]\n"
    path = design_file(DARCY + grooves + ports)
    assert stackdesign.load_design(path).value("channels.pattern") == "custom"
    assert "not used" in stackdesign.cell(path, overrides={"channels.pattern": "plain"}).warnings[0]


def test_a_measured_resistance_keeps_the_grooves_mass_transfer():
    small = stackdesign.load_design("square-parallel", {"frame.area": "9 cm2"})
    measured = {"resistances.cell": "1e9 Pa s/m3", "electrolyte.viscosity": "5 cP"}
    result = stackdesign.cell(small, overrides=measured)
    assert result.pressure_drop_Pa == pytest.approx(1e9 * result.cell_flow_m3_per_s)
    assert result.limiting_conversion < 0.2
    assert result.felt_share == stackdesign.cell(small).felt_share


def test_of_several_stacks_the_one_with_least_flow_sets_the_limit():
    header = {"loop.stacks": 8, "loop.pipe_diameter": "5 mm", "loop.branch_diameter": "8 mm"}
    worst = stackdesign.stack(bench(header, flow="0.3 L/min"))
    alone = stackdesign.stack(bench(flow=f"{worst.flow_m3_per_s} m3/s"))
    assert worst.flow_m3_per_s < 0.7 * 0.3e-3 / 60
    assert worst.limiting_current_A == pytest.approx(alone.limiting_current_A, rel=0.03)


def test_the_limiting_current_can_nearly_be_drawn_despite_large_shunt_currents():
    long = {"stack.cells": 40, "stack.manifold_diameter": "12 mm", "operation.flow": "0.5 L/min"}
    limit = stackdesign.stack(bench(long, soc=0.15)).limiting_current_A
    assert not stackdesign.stack(bench(long, soc=0.15, current=f"{0.95 * limit} A")).starved


@pytest.mark.parametrize("command", ["stack", "simulate", "compare"])
def test_a_loop_that_no_pump_can_feed_is_warned_of(command):
    design = bench({"loop.suction_diameter": "1 mm"})
    assert any("CAVITATION" in w for w in getattr(stackdesign, command)(design).warnings)


def test_a_pressure_that_no_seal_holds_is_warned_of():
    result = stackdesign.stack(bench({"resistances.cell": "1e12 Pa s/m3"}))
    assert any("sealed" in warning for warning in result.warnings)
