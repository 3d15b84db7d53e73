import math

import epanet_models as epanet
import fluids
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from stackdesign._base import notices
from stackdesign.network import CellLaw, Fluid, solve_stack
from stackdesign.network.layout import THETA_COMBINING, THETA_DIVIDING
from stackdesign.validation.network import checks

ACID = Fluid(0.004, 1350.0)
CELL = CellLaw(1e12, 1e10)
FLOW = 2e-3 / 60


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


def test_published_and_exact_references():
    found = list(checks())
    assert len(found) >= 16
    assert [check for check in found if not check.passed] == []


@pytest.mark.parametrize("routing", ["U", "Z"])
@pytest.mark.parametrize(("flow", "manifold"), [(2e-5, 0.005), (8e-5, 0.008), (6e-4, 0.02)])
def test_ladder_agrees_with_epanet(make, tmp_path, routing, flow, manifold):
    pytest.importorskip("wntr")
    cells, cell = 30, (0.4, 0.006 if flow > 1e-4 else 0.002, 2.0)
    design = make(
        stack__cells=cells,
        stack__routing=routing,
        stack__pitch="30 mm",
        stack__manifold_diameter=f"{manifold} m",
        stack__feed_length="0 mm",
        stack__junction_losses=False,
    )
    ours = solve_stack(design, CellLaw(*epanet.capillary(*cell)), ACID, flow)
    network = epanet.fed_ladder(ACID, flow, cells, routing, 0.03, manifold, *cell)
    heads, flows = epanet.run(network, tmp_path)
    assert ours.maldistribution > 0.05
    assert ours.pressure_drop_Pa == approx(heads["in"] * ACID.weight_Pa_per_m, rel=5e-3)
    assert ours.cell_flows_m3_per_s == approx([flows[f"c{k}"] for k in range(cells)], rel=5e-3)


def frictionless(make, routing):
    """A long stack whose manifolds have momentum alone, and a = rho v^2 / (2 dp) at its inlet."""
    design = make(
        stack__cells=2000,
        stack__routing=routing,
        stack__pitch="1e-9 m",
        stack__manifold_diameter="20 mm",
        stack__feed_length="0 mm",
    )
    flow, a = 5e-4, 0.3
    velocity_head = 1350 * (flow / (math.pi * 1e-4)) ** 2 / 2
    cell = CellLaw(velocity_head / a / (flow / 2000) / 0.004)
    return solve_stack(design, cell, ACID, flow).cell_flows_m3_per_s * 2000 / flow, a


def test_u_routing_follows_the_closed_form_of_the_momentum_balance(make):
    from scipy.optimize import brentq

    shares, a = frictionless(make, "U")  # -v' = c + a v^2, from v(0) = 1 to v(1) = 0
    c = brentq(lambda c: math.sqrt(c / a) * math.tan(math.sqrt(a * c)) - 1, 0.1, 1)
    x = (np.arange(2000) + 0.5) / 2000
    assert shares == approx(c / np.cos(math.sqrt(a * c) * (1 - x)) ** 2, rel=1e-3)


def test_z_routing_follows_the_momentum_balance(make):
    shares, a = frictionless(make, "Z")
    left = 1 - np.cumsum(shares) / 2000
    assert shares - shares[0] == approx(a * (1 - left**2) + 2 * a * (1 - left) ** 2, abs=2e-3)
    assert shares[-1] > 2 * shares[0]


def test_momentum_coefficients_are_near_those_of_crane_tees():
    side = 0.02
    change = 1 - (1 - side) ** 2
    dividing = 1 - fluids.K_run_diverging_Crane(0.05, 0.01, 1 - side, side) / change
    combining = 1 + fluids.K_run_converging_Crane(0.05, 0.01, 1 - side, side) / change
    assert approx((dividing, combining), rel=0.15) == (THETA_DIVIDING, THETA_COMBINING)


def test_momentum_vanishes_in_creeping_flow(make):
    slow, off = (
        solve_stack(make(stack__junction_losses=j), CELL, ACID, 1e-11) for j in (True, False)
    )
    assert slow.pressure_drop_Pa == approx(off.pressure_drop_Pa, rel=1e-6)
    assert slow.pressure_drop_Pa == approx(slow.resistance_Pa_s_per_m3 * 1e-11, rel=1e-6)


def test_series_routing_adds_the_cells(make):
    design = make(stack__routing="series", resistances__feed="1e8 Pa s/m3")
    stack = solve_stack(design, CELL, Fluid(0.005, 1350), 1e-6)
    manifolds = 21 * 128 * 0.005 * 0.01 / (math.pi * 0.012**4)
    assert stack.resistance_Pa_s_per_m3 == approx(20 * (5e9 + 2e8) + manifolds, rel=1e-10)
    assert (stack.cell_flows_m3_per_s == 1e-6).all() and stack.maldistribution == 0


def test_a_measured_cell_includes_its_feeds_unless_they_are_given(make):
    def parts(**keys):
        design = make(resistances__cell="4e9 Pa s/m3", **keys)
        return solve_stack(design, CELL, ACID, FLOW).pressure_by_part_Pa

    assert "feed_channels" not in parts()
    assert parts(stack__feed_length="100 mm")["feed_channels"] > 0


@settings(max_examples=80)
@given(
    cells=decades(0, 2.4).map(int),
    routing=st.sampled_from(["U", "Z", "series"]),
    manifold=decades(-2.7, -1),
    feed=st.sampled_from(["0 mm", "100 mm"]),
    viscous=decades(3, 14),
    inertial=st.just(0.0) | decades(6, 14),
    flow=decades(-10, -1),
)
def test_any_stack_solves_and_balances(
    make, cells, routing, manifold, feed, viscous, inertial, flow
):
    design = make(
        stack__cells=cells,
        stack__routing=routing,
        stack__manifold_diameter=f"{manifold} m",
        stack__feed_length=feed,
    )
    stack = solve_stack(design, CellLaw(viscous, inertial), ACID, flow)
    paths = 1 if routing != "series" else cells
    assert stack.cell_flows_m3_per_s.sum() == approx(flow * paths, rel=1e-8)
    assert sum(stack.pressure_by_part_Pa.values()) == approx(stack.pressure_drop_Pa, rel=1e-8)
    assert stack.pressure_drop_Pa >= stack.resistance_Pa_s_per_m3 * flow * (1 - 1e-8)


def test_cells_without_resistance_in_a_narrow_manifold(make):
    design = make(stack__cells=9, stack__manifold_diameter="2.1 mm", stack__feed_length="0 mm")
    flows = solve_stack(design, CellLaw(1.1e3), ACID, 2.9e-4).cell_flows_m3_per_s
    assert flows.sum() == approx(2.9e-4) and flows.min() > 0 and flows.argmax() == 0


def test_the_largest_stack(make):
    design = make(stack__cells=5000, stack__routing="Z")
    flow = design.operation.flow.value
    assert solve_stack(design, CELL, ACID, flow).cell_flows_m3_per_s.sum() == approx(flow)


def test_no_flow(make):
    stack = solve_stack(make(), CELL, ACID, 0.0)
    assert stack.pressure_drop_Pa == stack.maldistribution == 0 < stack.resistance_Pa_s_per_m3


def test_graph_survives_graphml_and_conserves_flow(make, tmp_path):
    stack = solve_stack(make(), CELL, ACID, FLOW)
    nx.write_graphml(stack.graph(), tmp_path / "stack.graphml")
    graph = nx.read_graphml(tmp_path / "stack.graphml")
    assert graph.nodes["inlet"]["pressure_Pa"] == approx(stack.pressure_drop_Pa)
    assert graph.edges["inlet manifold 3", "cell 3 inlet"]["length_m"] == approx(0.4)
    for node in set(graph) - {"inlet", "outlet"}:
        assert graph.in_degree(node, "flow_m3_per_s") == approx(
            graph.out_degree(node, "flow_m3_per_s")
        )


@pytest.mark.parametrize(
    ("manifold", "cell", "words"),
    [
        ("12 mm", CELL, ()),
        ("3 mm", CELL, ("m/s in the", "of the mean flow")),
        ("4.2 mm", CellLaw(1e10), ("between laminar and turbulent", "of the mean flow")),
    ],
)
def test_warnings(make, manifold, cell, words):
    with notices.collect() as seen:
        solve_stack(make(stack__manifold_diameter=manifold, stack__pitch="30 mm"), cell, ACID, FLOW)
    assert bool(seen.warnings) == bool(words)
    assert all(word in " ".join(seen.warnings) for word in words)
