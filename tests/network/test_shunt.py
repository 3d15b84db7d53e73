import math
import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stackdesign.network import shunt_solver
from stackdesign.network.shunt_graph import GraphShunts


def test_two_cells_by_hand(make):
    network = shunt_solver(make(stack__cells=2))
    path_per_m = 2 * 0.15 / 8e-6 + 0.01 / (math.pi * 0.006**2)
    at_zero, per_ampere = network.respond(np.array([1.3, 1.4]), np.zeros(2), 30.0, 20.0)
    assert at_zero == approx([2 * 1.3 * 20 / path_per_m, 2 * 1.4 * 30 / path_per_m])
    assert per_ampere == approx([1, 1])


@given(
    cells=st.integers(1, 60),
    routing=st.sampled_from(["U", "Z", "series"]),
    feed=st.sampled_from(["0 mm", "5 mm", "400 mm"]),
    ohm=st.sampled_from([0.0, 1e-12, 1e-3, 10.0]),
    current=st.floats(-100, 100),
)
def test_meshes_agree_with_the_whole_graph(make, cells, routing, feed, ohm, current):
    network = shunt_solver(
        make(stack__cells=cells, stack__routing=routing, stack__feed_length=feed)
    )
    rng = np.random.default_rng(cells)
    emf, resistance = rng.uniform(1.2, 1.5, cells), ohm * rng.uniform(0.5, 1.5, cells)
    at_zero, per_ampere = network.respond(emf, resistance, 35.0, 22.0)
    currents = at_zero + current * per_ampere
    voltages = emf - resistance * currents
    ports = network.port_currents(voltages, 35.0, 22.0)
    leaving = np.zeros(cells + 1)
    leaving[1:] += ports["positive inlet"] + ports["positive outlet"]
    leaving[:-1] += ports["negative inlet"] + ports["negative outlet"]
    assert -np.diff([current, *currents, current]) == approx(leaving, abs=1e-8)
    assert voltages @ (currents - current) >= -1e-9


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize("routing", ["U", "Z", "series"])
@pytest.mark.parametrize("feed", ["0 mm", "80 mm"])
def test_resistors_in_ngspice(make, tmp_path, routing, feed):
    network = shunt_solver(make(stack__cells=8, stack__routing=routing, stack__feed_length=feed))
    emf, resistance = np.linspace(1.3, 1.4, 8), np.linspace(0.01, 0.05, 8)
    resistors = network.resistors(35.0, 22.0)
    assert all(re.fullmatch(r"\w+", a + b) and ohm > 0 for a, b, ohm in resistors)
    lines = ["stack", "Vg p0 0 0", "I1 p8 p0 5"]
    lines += [f"Rs{i} {a} {b} {ohm}" for i, (a, b, ohm) in enumerate(resistors)]
    for k in range(8):
        lines += [f"V{k} m{k} p{k} {emf[k]}", f"R{k} m{k} p{k + 1} {resistance[k]}"]
    lines += [".control", "set numdgt=12", "op", *(f"print i(V{k})" for k in range(8)), ".endc"]
    (tmp_path / "stack.cir").write_text("\n".join([*lines, ".end", ""]))
    run = subprocess.run(
        ["ngspice", "-b", "stack.cir"], cwd=tmp_path, capture_output=True, text=True
    )
    spice = [-float(value) for value in re.findall(r"i\(v\d+\) = (\S+)", run.stdout)]
    at_zero, per_ampere = network.respond(emf, resistance, 35.0, 22.0)
    assert at_zero + 5 * per_ampere == approx(spice, rel=1e-9)


@pytest.mark.parametrize("keys", [{"stack__cells": 1}, {"stack__shunt_currents": False}])
def test_no_leak(make, keys):
    design = make(**keys)
    network, ones = shunt_solver(design), np.ones(design.stack.cells)
    at_zero, per_ampere = network.respond(ones, ones, 30.0, 30.0)
    assert not at_zero.any() and (per_ampere == 1).all()
    assert network.resistors(30.0, 30.0) == []
    assert not any(port.any() for port in network.port_currents(ones, 30.0, 30.0).values())


@pytest.mark.parametrize("routing", ["U", "Z", "series"])
def test_the_graph_agrees_with_the_bands_and_equal_stacks_in_parallel_act_as_one(make, routing):
    design, rng = make(stack__cells=5, stack__routing=routing), np.random.default_rng(0)
    emf, ohms = rng.uniform(1.3, 1.5, 5), rng.uniform(0.01, 0.02, 5)
    at_zero, per_ampere = shunt_solver(design).respond(emf, ohms, 35.0, 22.0)
    on_graph = GraphShunts(design).respond(emf, ohms, 35.0, 22.0)
    assert np.array(on_graph) == pytest.approx(np.array([at_zero, per_ampere]), abs=1e-9)
    three = shunt_solver(design, stacks=3).respond(np.tile(emf, 3), np.tile(ohms, 3), 35.0, 22.0)
    assert np.array(three) == pytest.approx(np.tile([at_zero, per_ampere / 3], 3), abs=1e-9)


def test_two_single_cells_in_series_leak_through_their_hoses_by_ohms_law(make):
    design = make(stack__cells=1, loop__stacks=2)
    stack, loop = design.stack, design.loop
    runs = [
        (2 * stack.pitch, stack.manifold_diameter),
        (2 * loop.branch_length, loop.branch_diameter),
        (loop.stack_spacing, loop.pipe_diameter),
    ]
    per_m = sum(length / (np.pi * bore**2 / 4) for length, bore in runs)
    per_m += 2 * stack.feed_length / (stack.feed_width * stack.feed_depth)
    leaks = shunt_solver(design, 2, in_series=2).respond(np.array([1.4, 1.3]), np.zeros(2), 35, 22)
    assert leaks[0] == pytest.approx([2 * 1.4 * 22 / per_m, 2 * 1.3 * 35 / per_m])
