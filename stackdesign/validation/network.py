"""References for the stack's plumbing and its shunt currents."""

import json
import math
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np

from stackdesign.design import Design
from stackdesign.network import CellLaw, Fluid, shunt_solver, solve_stack
from stackdesign.studies.designs import load_design
from stackdesign.validation.check import Check, Kind

BLANC_FLUID = Fluid(0.008, 1620.0)
TABLE_5_8 = {
    "cell": 33_670_584 + 34_098_014,
    "manifold_inlet": 142_644,
    "manifold_outlet": 115_770,
    "terminal_inlet": 620_027,
    "terminal_outlet": 576_055,
}
TABLE_5_10 = {  # cells: by the network, and by FEM of the whole stack
    2: (34_439_119, 33_945_552),
    4: (17_482_305, 17_320_120),
    8: (9_297_406, 9_110_837),
    12: (6_783_584, 6_752_628),
    16: (5_666_633, 5_643_070),
}
_OHM = "Pa s/m3"


def checks() -> Iterator[Check]:
    blanc = load_design("blanc-2009")
    yield from _blanc(blanc)
    cases = files(__package__).joinpath("shunt-single-manifold.json").read_text(encoding="utf-8")
    for case in json.loads(cases):
        yield _shunt(blanc, case)


def _cell(design: Design) -> CellLaw:
    return CellLaw(design.value("resistances.cell") / design.resistances.viscosity)


def _resistance(design: Design) -> float:
    return solve_stack(design, _cell(design), BLANC_FLUID, 0.0).resistance_Pa_s_per_m3


def _blanc(blanc: Design) -> Iterator[Check]:
    parts = {f"resistances.{name}": f"{value} {_OHM}" for name, value in TABLE_5_8.items()}
    for cells, (ladder, whole) in TABLE_5_10.items():
        ours = _resistance(blanc.with_values({**parts, "stack.cells": cells}))
        quantity, source = f"Flow resistance of {cells} cells", "Blanc 2009, Table 5.10"
        yield Check(quantity, f"{source}, network", Kind.PUBLISHED, ladder, ours, _OHM, 1e-4)
        yield Check(quantity, f"{source}, 3-D FEM", Kind.SOLVER, whole, ours, _OHM, 0.025)
    yield Check(
        "Flow resistance of 19 cells",
        "Blanc 2009, Figure B.2",
        Kind.PUBLISHED,
        14_186_843,
        _resistance(blanc),
        _OHM,
        1e-4,
    )


def _shunt(base: Design, case: dict[str, Any]) -> Check:
    """One manifold: the positive pair, each of twice its resistance, with the negative dry."""
    cells, side_m, diameter_m = case["N"], 1e-3, 1e-2
    design = base.with_values(
        {
            "stack.cells": cells,
            "stack.shunt_currents": True,
            "stack.manifold_diameter": f"{diameter_m} m",
            "stack.pitch": f"{2 * case['R_manifold_ohm'] * math.pi * diameter_m**2 / 4!r} m",
            "stack.feed_width": f"{side_m} m",
            "stack.feed_depth": f"{side_m} m",
            "stack.feed_length": f"{2 * case['R_port_ohm'] * side_m**2!r} m",
        }
    )
    emf, resistance = np.full(cells, case["V_lin_V"]), np.full(cells, case["R_lin_ohm"])
    at_zero, per_ampere = shunt_solver(design).respond(emf, resistance, 1.0, 0.0)
    ours = (at_zero + case["I_discharge_A"] * (per_ampere - 1))[1:]
    exact = -np.array(case["i_manifold_A"])
    worst = np.abs(ours / exact - 1).argmax()
    return Check(
        f"Shunt current in one manifold of {cells} cells, worst segment",
        "Closed form of the ladder",
        Kind.EXACT,
        float(exact[worst]),
        float(ours[worst]),
        "A",
        1e-8,
    )
