import math

import epanet_models as epanet
import networkx as nx
import numpy as np
import pytest
from pytest import approx

from stackdesign import InputError
from stackdesign._base import notices
from stackdesign.measurements import PumpTable
from stackdesign.network import (
    CellLaw,
    FlowTable,
    Fluid,
    solve_loop,
    solve_stack,
)
from stackdesign.pumps.curves import PumpCurve
from stackdesign.pumps.duty_point import duty_point

ACID = Fluid(0.004, 1350.0)
CELL = CellLaw(1e12, 1e10)
FLOW = 2e-3 / 60
FILTER = {"kind": "filter", "pressure_drop": "1 kPa", "flow": "2 L/min", "line": "suction"}


@pytest.mark.parametrize(("scale", "laminar"), [(1e-5, True), (2e-3, False)])
def test_pumped_loop_agrees_with_epanet(make, tmp_path, scale, laminar):
    """On water, where the curve needs no correction. EPANET gets each K at our duty's Re."""
    pytest.importorskip("wntr")
    water, cells = Fluid(1.002e-3, 998.2), 12
    bore, cell = (0.006, (0.5, 0.002)) if laminar else (0.0254, (0.5, 0.1, 3e4))
    shutoff, lift = (0.4, 0.1) if laminar else (12.0, 2.0)
    design = make(
        stack__cells=cells,
        stack__manifold_diameter=f"{bore} m",
        stack__feed_length="0 mm",
        stack__junction_losses=False,
        loop__pipe_diameter=f"{bore} m",
        loop__suction_length="1 m",
        loop__delivery_length="3 m",
        loop__return_length="4 m",
        loop__roughness="0.01 mm",
        loop__suction_fittings=["entrance"],
        loop__delivery_fittings={"elbow": 4, "globe valve": 1},
        loop__return_fittings=["exit"],
        loop__loss_coefficient=2.5,
        loop__liquid_level="1 m",
        loop__lift=f"{lift} m",
    )
    law = CellLaw(*epanet.capillary(*cell))
    points = [(x * scale, shutoff * (1 - 0.8 * x * x)) for x in (0.0, 0.5, 1.0)]
    flows, heads = np.transpose(points)
    curve = PumpCurve(PumpTable(name="test", flow_m3_per_s=flows, head_m=heads))
    duty = duty_point(curve, lambda q: solve_loop(design, law, water, q).pressure_rise_Pa, water)
    ours = solve_loop(design, law, water, duty.flow_m3_per_s)

    speed = duty.flow_m3_per_s / (math.pi * bore**2 / 4)
    reynolds, size = 998.2 * speed * bore / 1.002e-3, (bore / 0.0254) ** -0.3
    assert reynolds < 2000 if laminar else reynolds > 2e4
    k = (4 * 800 + 1500) / reynolds + 4 * 0.14 * (1 + 4 * size) + 1.7 * (1 + 3.6 * size) + 2.5
    network = epanet.model(water)
    network.add_reservoir("tank", base_head=1.0)
    network.add_reservoir("spout", base_head=1.0 + lift)
    epanet.add_pipe(network, "a", "tank", "eye", 1.0, bore, 160 / reynolds + 0.5, 1e-5)
    epanet.add_pipe(network, "b", "nozzle", "in", 3.0, bore, k, 1e-5)
    epanet.add_ladder(network, cells, "U", 0.01, bore, *cell)
    epanet.add_pipe(network, "d", "out", "spout", 4.0, bore, 1.0, 1e-5)
    network.add_curve("curve", "HEAD", points)
    network.add_pump("pump", "eye", "nozzle", "HEAD", "curve")
    heads, flows = epanet.run(network, tmp_path)
    assert duty.flow_m3_per_s == approx(flows["pump"], rel=0.01)
    assert ours.head_m == approx(heads["nozzle"] - heads["eye"], rel=0.01)
    assert ours.pump_inlet_gauge_Pa == approx(heads["eye"] * water.weight_Pa_per_m, rel=0.01)
    assert ours.cell_inlet_gauge_Pa == approx(heads["s0"] * water.weight_Pa_per_m, rel=0.01)


def test_budget_sums_and_holds_the_stack(make):
    design = make(loop__equipment=[FILTER], loop__lift="0.3 m")
    loop = solve_loop(design, CELL, ACID, FLOW)
    assert sum(loop.pressure_by_part_Pa.values()) == approx(loop.pressure_rise_Pa)
    assert loop.pressure_by_part_Pa["filter"] == approx(4000)
    assert loop.pressure_by_part_Pa["lift"] == approx(1350 * 9.80665 * 0.3)
    assert loop.stack_pressure_drop_Pa == approx(
        solve_stack(design, CELL, ACID, FLOW).pressure_drop_Pa
    )


def test_heights_move_pressures_but_not_the_pump(make):
    low, high = (
        solve_loop(make(loop__liquid_level=level, loop__stack_height=cells), CELL, ACID, FLOW)
        for level, cells in (("0.5 m", "0 m"), ("2.5 m", "1 m"))
    )
    assert high.pressure_rise_Pa == approx(low.pressure_rise_Pa)
    assert high.npsh_available_m(298.15) - low.npsh_available_m(298.15) == approx(2)
    assert high.cell_mean_gauge_Pa - low.cell_mean_gauge_Pa == approx(1350 * 9.80665)


def test_npsh_at_rest(make):
    loop = solve_loop(make(loop__liquid_level="-1 m", loop__tank_pressure="2 kPa"), CELL, ACID, 0)
    expected = (101325 + 2000 - 3170) / (1350 * 9.80665) - 1
    assert loop.npsh_available_m(298.15) == approx(expected, rel=1e-4)


def test_parallel_stacks_share_the_flow_and_the_nearest_gets_most(make):
    loop = solve_loop(make(loop__stacks=4), CELL, ACID, FLOW)
    assert loop.flow_m3_per_s == approx(4 * FLOW) == loop.stack_flows_m3_per_s.sum()
    assert (np.diff(loop.stack_flows_m3_per_s) < 0).all()
    assert sum(loop.pressure_by_part_Pa.values()) == approx(loop.pressure_rise_Pa)


def test_graph_is_a_closed_loop_with_gauge_pressures(make, tmp_path):
    design = make(loop__stacks=2, loop__lift="0.2 m", loop__stack_height="0.1 m")
    loop = solve_loop(design, CELL, ACID, FLOW)
    nx.write_graphml(loop.graph(), tmp_path / "loop.graphml")
    graph = nx.read_graphml(tmp_path / "loop.graphml")
    gauge = nx.get_node_attributes(graph, "pressure_Pa")
    assert nx.is_strongly_connected(graph)
    assert gauge["tank"] == approx(0, abs=1e-8)
    assert gauge["pump inlet"] == approx(loop.pump_inlet_gauge_Pa)
    assert gauge["pump outlet"] - gauge["pump inlet"] == approx(loop.pressure_rise_Pa)
    assert max(p for n, p in gauge.items() if "cell" in n) == approx(loop.cell_inlet_gauge_Pa)


@pytest.mark.parametrize(("cells", "area"), [(1, "10 cm2"), (20, "100 cm2"), (40, "1500 cm2")])
def test_default_loops_are_believable_at_any_size(make, cells, area):
    design = make(stack__cells=cells, frame__area=area)
    flow = design.operation.flow.value
    with notices.collect() as seen:
        loop = solve_loop(design, CellLaw(2e4 / (0.004 * flow / cells)), ACID, flow)
    assert 100 < loop.pressure_rise_Pa - loop.stack_pressure_drop_Pa < 5000
    assert seen.warnings == ()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"loop__suction_diameter": "1.5 mm"}, "CAVITATION"),
        ({"loop__stack_height": "2 m"}, "below ambient"),
        ({"loop__stack_height": "20 m"}, "siphon"),
        ({"loop__roughness": "1.5 mm"}, "loop.roughness"),
        ({"loop__stacks": 6, "loop__pipe_diameter": "10 mm"}, "stacks' flows differ"),
    ],
)
def test_warnings(make, keys, words):
    with notices.collect() as seen:
        solve_loop(make(**keys), CELL, ACID, FLOW)
    assert words in " ".join(seen.warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"loop__delivery_fittings": ["elbw"]}, "delivery_fittings.*Did you mean 'elbow'"),
        ({"loop__return_fittings": {"elbow": -1}}, "return_fittings.*whole number"),
        ({"loop__return_fittings": 3}, "write a list"),
        ({"loop__equipment": [{"kind": "filter", "flow": "1 L/s"}]}, "pressure_drop.*missing"),
        ({"loop__stacks": 50, "stack__cells": 1000}, "Lower loop.stacks"),
    ],
)
def test_bad_input(make, keys, words):
    with pytest.raises(InputError, match=words):
        solve_loop(make(**keys), CELL, ACID, FLOW)


def test_a_total_k_replaces_the_default_fittings(make):
    design = make(loop__loss_coefficient=4, loop__pipe_diameter="10 mm")
    budget = solve_loop(design, CELL, ACID, FLOW).pressure_by_part_Pa
    speed = FLOW / (math.pi * 0.25e-4)
    assert sum(v for k, v in budget.items() if "fittings" in k) == approx(2 * 1350 * speed**2)


@pytest.mark.parametrize(
    ("keys", "cell"),
    [
        ({"stack__routing": "Z", "loop__lift": "0.2 m", "loop__tank_pressure": "1 kPa"}, CELL),
        ({"loop__stacks": 2, "stack__cells": 5, "stack__manifold_diameter": "9 mm"}, CELL),
        (  # nothing but friction in one rough bore: the sharpest transition there is
            {
                "stack__cells": 1,
                "stack__feed_length": "0 mm",
                "loop__pipe_diameter": "9 mm",
                "loop__delivery_length": "100 m",
                "loop__roughness": "0.45 mm",
                "loop__loss_coefficient": 0,
            },
            CellLaw(1e6),
        ),
    ],
)
def test_table_matches_the_direct_solve_across_the_transition(make, keys, cell):
    design = make(**keys)
    table, rng = FlowTable(design, cell), np.random.default_rng(0)
    for reynolds in (
        1e-3,
        50,
        *np.linspace(1900, 2200, 16),
        3000,
        *np.linspace(3800, 4200, 9),
        1e5,
    ):
        fluid = Fluid(rng.uniform(2e-3, 8e-3), rng.uniform(1200, 1600))
        flow = reynolds * math.pi * 0.009 / 4 * fluid.viscosity_Pa_s / fluid.density_kg_per_m3
        state = flow, fluid.viscosity_Pa_s, fluid.density_kg_per_m3
        loop = solve_loop(design, cell, fluid, flow)
        stack = solve_stack(design, cell, fluid, loop.stack_flows_m3_per_s.min())
        exact = loop.stack_pressure_drop_Pa, loop.pressure_rise_Pa, loop.cell_mean_gauge_Pa
        assert table.pressures(*state) == approx(exact, rel=1e-3)
        assert table.shares(*state) == approx(stack.cell_flows_m3_per_s / flow, rel=1e-3)


def test_table_rises_smoothly(make):
    table = FlowTable(make(), CELL)
    flows = np.geomspace(FLOW / 2, 4 * FLOW, 3000)
    slopes = np.diff(np.log([table.pressures(q, 0.004, 1350.0)[1] for q in flows]))
    assert slopes.min() > 0 and np.abs(np.diff(slopes)).max() < 0.005 * slopes.mean()


def test_table_at_rest_and_in_series(make):
    table = FlowTable(make(loop__lift="1 m"), CELL)
    assert table.pressures(0.0, 0.004, 1350.0) == (0, 0, 0)
    assert table.shares(0.0, 0.004, 1350.0).sum() == approx(1)
    assert (FlowTable(make(stack__routing="series"), CELL).shares(FLOW, 0.004, 1350.0) == 1).all()
