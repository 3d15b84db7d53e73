"""References for the resolved cell's voltage: 3-D cells, a closed form and two measured cells."""

import json
import math
import tempfile
from collections.abc import Iterator
from importlib.resources import files
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from stackdesign.battery.model import Battery
from stackdesign.battery.reaction_field import ReactionField, reaction_field
from stackdesign.battery.state import State
from stackdesign.battery.stepping import steady
from stackdesign.design import Design
from stackdesign.electrochem import FARADAY
from stackdesign.electrochem.felt_electrode import FeltElectrode
from stackdesign.electrochem.porous import solve_cell
from stackdesign.flow import FeltZones
from stackdesign.flow.felt.zoning import TUBES, zoning
from stackdesign.flow.plate_flow import PlateFlow
from stackdesign.flow.zones import CLASSES, SLICES
from stackdesign.studies.designs import load_design
from stackdesign.validation.check import Check, Kind
from stackdesign.validation.flow import rectangle

SOURCE_3D = "3-D porous electrodes by finite volumes (simulated)"
HELD_OUT = "V-"
"""The start of the names of the 3-D cells that were not looked at while choosing the zones."""

_ONE_CLEAN_CELL = {"stack.cells": 1, "membrane.crossover": False, "electrode.gassing": False}


def cases_3d() -> list[dict[str, Any]]:
    content = files(__package__).joinpath("cell-voltage-3d.json").read_text("utf-8")
    return list(json.loads(content)["cases"])


def design_of(case: dict[str, Any]) -> Design:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{case['name']}.toml")
        path.write_text(case["design"], encoding="utf-8")
        return load_design(path)


def steady_loss(battery: Battery, current: float, flow: float) -> tuple[float, State]:
    """One cell's voltage below the tanks' open-circuit voltage, in V, at the design's SOC."""
    tank = battery.tank_at_duty
    state = steady(battery, tank, current, lambda *_: flow)
    return battery.chemistry.open_circuit.voltage(tank) - state.voltage / battery.cells, state


def checks() -> Iterator[Check]:
    yield from against_3d(cases_3d())
    yield from newman_tobias()
    yield from convergence()
    yield from dtu()
    yield from pnnl_stack()


def against_3d(cases: list[dict[str, Any]]) -> Iterator[Check]:
    """The loss and the spread of current of each cell, and the order of those of one family."""
    losses: dict[tuple[Any, ...], list[tuple[float, float]]] = {}
    for case in cases:
        name, reference, battery = case["name"], case["reference"], Battery(design_of(case))
        flow, current = case["flow_m3_per_s"], case["current_A"]
        kind = Kind.SOLVER if name.startswith(HELD_OUT) else Kind.TUNED
        if reference["starved"]:
            limit = battery.limiting_current_coefficient(0, flow, case["soc"])
            starves = float(limit * battery.tank_at_duty.charge_negative < current)
            yield Check(f"{name}: starves", SOURCE_3D, kind, 1, starves, "", 0)
            continue
        loss, state = steady_loss(battery, current, flow)
        allowed = 0.12 if "parallel" in name else 0.10 if name.startswith("G") else 0.05
        yield Check(
            f"{name}: loss", SOURCE_3D, kind, reference["loss_mV"], 1e3 * loss, "mV", allowed
        )
        field: ReactionField | None = reaction_field(battery, state)
        spread = field.current_spread if field else math.nan
        yield Check(
            f"{name}: spread of current",
            SOURCE_3D,
            kind,
            reference["current_cov"],
            spread,
            "",
            0.25,
        )
        family = (
            name[0],
            battery.design.area_m2,
            flow,
            current,
            case["soc"],
            battery.design.electrode.mass_transfer,
        )
        losses.setdefault(family, []).append((reference["loss_mV"], loss))
    pairs = [pair for family in losses.values() for pair in combinations(family, 2)]
    in_order = sum((a[0] - b[0]) * (a[1] - b[1]) > 0 for a, b in pairs)
    if pairs:
        name = "Pairs of layouts at one duty that are in the 3-D order"
        yield Check(name, SOURCE_3D, Kind.TUNED, len(pairs), in_order, "pairs", 0)


def newman_tobias() -> Iterator[Check]:
    """A small current, with so much flow and mass transfer that the pores' liquid is uniform.

    R A = t / (κ + σ) (1 + (2 + (σ/κ + κ/σ) cosh ν) / (ν sinh ν)),
    ν² = (1/κ + 1/σ) t² a i0 F / RT,   i0 = F k0 c / 2
    """
    for thickness_mm, rate in ((0.5, 2.6e-6), (3, 6.8e-7), (3, 2.6e-6), (6, 1e-5)):
        values = {
            "electrode.thickness": f"{thickness_mm} mm",
            "electrode.mass_transfer_factor": 1e4,
            "electrode.rate_constant_negative": f"{rate} m/s",
            "electrode.rate_constant_positive": f"{rate} m/s",
            "electrolyte.conductivity": "30 S/m",
        }
        battery = Battery(design := rectangle(50, 50, _ONE_CLEAN_CELL | values))
        felt, membrane, current = design.electrode, design.membrane, 0.01
        t, kappa, sigma = felt.thickness, 30 * felt.porosity**1.5, felt.conductivity
        per_volt = (
            felt.specific_area * FARADAY * rate * 800 / battery.chemistry.open_circuit.thermal_V
        )
        nu = t * math.sqrt(per_volt * (1 / kappa + 1 / sigma))
        shape = (2 + (sigma / kappa + kappa / sigma) * math.cosh(nu)) / (nu * math.sinh(nu))
        series = design.cell.contact_resistance * design.area_m2
        series += membrane.thickness / membrane.conductivity
        ours = (steady_loss(battery, current, 1e-3)[0] / current * design.area_m2 - series) / 2
        name = f"One {thickness_mm} mm electrode with k0 = {rate:g} m/s: area resistance"
        exact = 1e4 * t / (kappa + sigma) * (1 + shape)
        yield Check(name, "Newman and Tobias 1962", Kind.EXACT, exact, 1e4 * ours, "ohm cm2", 0.01)


def joined_loss(battery: Battery, zones: FeltZones, current: float, flow: float) -> float:
    """The loss in V of a battery's cell on other zones, solved with no table."""
    chemistry, design = battery.chemistry, battery.design
    socs, currents = np.array([design.operation.soc]), np.array([current])
    sides = [
        FeltElectrode(design, zones, liquid, chemistry.open_circuit) for liquid in chemistry.liquids
    ]
    negative, positive = (
        s.fed(s.equations(zones, socs, flow, 0.0), zones, flow, currents) for s in sides
    )
    series = sides[0].series_ohm * design.area_m2 / zones.class_areas_m2
    solution = solve_cell((negative, positive), series, current)
    return solution.loss_V if solution else math.nan


def convergence() -> Iterator[Check]:
    """The loss with twice the slices, and with twice the classes, on an interdigitated plate."""
    case = next(case for case in cases_3d() if case["name"] == "M-interdigitated")
    battery = Battery(design := design_of(case))
    field, duty = PlateFlow(design).field, (case["current_A"], case["flow_m3_per_s"])
    ours = 1e3 * steady_loss(battery, *duty)[0]
    for finer in ({"slices": 2 * SLICES}, {"classes": 2 * CLASSES}):
        loss = 1e3 * joined_loss(battery, zoning(field, tubes=2 * TUBES, **finer).zones, *duty)
        name = f"{case['name']}: loss, against twice the {next(iter(finer))}"
        yield Check(
            name, "The same model, finer and with no table", Kind.SOLVER, loss, ours, "mV", 0.02
        )


def dtu() -> Iterator[Check]:
    """The rise of a flow-through cell's DC resistance as the flow falls from 5 to 0.5 cm/s."""
    felt = {"electrode.thickness": "1.75 mm", "electrode.porosity": 0.9}
    battery, current = Battery(rectangle(22.5, 22.5, _ONE_CLEAN_CELL | felt)), 1e-3
    slow, fast = (steady_loss(battery, current, 23.625e-6 / 60 * u)[0] / current for u in (0.5, 5))
    name = "Rise of resistance at 0.5 cm/s, which chose the mass-transfer correlation"
    yield Check(name, "Liu, DTU, 2022", Kind.TUNED, 12.1, 1e3 * (slow - fast), "mohm", 0.25)


def pnnl_stack() -> Iterator[Check]:
    """The gain of a 780 cm2 interdigitated cell as its stack's flow goes from 1.2 to 3.6 L/min.

    Two measured series gained 25 and 42 mV. The sizes are the model constants of PNNL's cost tool.
    """
    values = {
        "channels.pattern": "interdigitated",
        "channels.width": "5 mm",
        "channels.depth": "2 mm",
        "channels.rib": "55 mm",
        "electrode.thickness": "1.9 mm",
        "electrode.porosity": 0.93,
        "electrode.permeability": "3.982e-10 m2",
        "electrolyte.vanadium": "2 mol/L",
        "electrolyte.viscosity": "6.6 cP",
        "stack.cells": 3,
    }
    battery = Battery(design := rectangle(300, 260, values))
    slow, fast = (steady_loss(battery, 1600 * design.area_m2, q / 6e4)[0] for q in (1.2, 3.6))
    name = "Gain from three times the flow at 160 mA/cm2, which chose the mass-transfer correlation"
    source = "PNNL's cost tool, the middle of two series"
    yield Check(name, source, Kind.TUNED, 33.5, 1e3 * (slow - fast), "mV", 16.5, relative=False)
