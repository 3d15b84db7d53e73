"""References for the flow and the transport in one cell."""

import json
import math
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

from stackdesign.design import Design
from stackdesign.flow import lump
from stackdesign.flow.plate_flow import PlateFlow
from stackdesign.geometry.plate import MM
from stackdesign.studies.designs import load_design
from stackdesign.validation.check import Check, Kind

SOURCE_3D = "3-D Stokes-Darcy finite volumes (simulated)"
LARGEST_STOKES_MM2 = 1000
"""With Stokes grooves, larger cases and thin felts take seconds, and are left to the tests."""


def reference_3d() -> dict[str, Any]:
    return dict(json.loads(files(__package__).joinpath("cell-3d.json").read_text("utf-8")))


def rectangle(width_mm: float, height_mm: float, values: dict[str, Any]) -> Design:
    """A plain rectangular cell, with `values` on top."""
    frame = {"frame.shape": "rectangle", "channels.pattern": "plain"}
    sizes = {"frame.width": f"{width_mm} mm", "frame.height": f"{height_mm} mm"}
    return load_design("square-serpentine", frame | sizes | values)


def design_3d(case: dict[str, Any], groove_model: str = "fast") -> Design:
    ports = {
        f"channels.{port}": [[case[port]["x"], y] for y in case[port]["y"]]
        for port in ("inlet", "outlet")
    }
    values = {
        "channels.pattern": "custom",
        "channels.depth": f"{case['channel_depth']} mm",
        "channels.rectangles": case["channel_rectangles_x0_y0_x1_y1"],
        "electrode.thickness": f"{case['felt_thickness']} mm",
        "electrode.permeability": f"{case['permeability_m2']} m2",
        "mesh.groove_model": groove_model,
    }
    return rectangle(case["Lx"], case["Ly"], values | ports)


def checks() -> Iterator[Check]:
    yield from _plain_felt()
    yield from _duct()
    yield from _against_3d()


def _plain_felt() -> Iterator[Check]:
    felt = {"electrode.thickness": "3 mm", "electrode.permeability": "1e-10 m2"}
    cell = lump(rectangle(80, 120, felt | {"cell.model": "lumped"}))
    section, flow, transfer = 0.08 * 0.003, 1e-6, 0.3
    darcy = 0.12 / (1e-10 * section)
    name = "Plain rectangle: resistance over viscosity"
    yield Check(name, "Darcy's law", Kind.EXACT, darcy, cell.viscous_per_m3, "1/m3", 1e-6)
    plug = -math.expm1(-transfer * (flow / section) ** 0.4 * section * 0.12 / flow)
    ours = cell.conversion(flow, transfer)
    name = "Plain rectangle: conversion"
    yield Check(name, "Plug flow, 1 − exp(−km a V / Q)", Kind.EXACT, plug, ours, "", 0.01)


def _duct() -> Iterator[Check]:
    """A groove over a felt so tight that it is a wall, at 1 m/s and 0.008 Pa s."""
    for model, level in (("fast", "normal"), ("stokes", "fine")):
        values = {
            "mesh.level": level,
            "channels.pattern": "custom",
            "channels.depth": "2 mm",
            "channels.rectangles": [[0, 1, 100, 3]],
            "channels.inlet": [[0, 1], [0, 3]],
            "channels.outlet": [[100, 1], [100, 3]],
            "electrode.permeability": "1e-15 m2",
            "mesh.groove_model": model,
        }
        drop = PlateFlow(rectangle(100, 4, values)).field.resistance / MM**3 * 0.008 * 4e-6
        name = f"2 × 2 × 100 mm duct, {model} grooves, {level} mesh: pressure drop"
        yield Check(name, "Blanc 2009, Appendix A", Kind.PUBLISHED, 5691, drop, "Pa", 0.002)


def _against_3d() -> Iterator[Check]:
    reference = reference_3d()
    for case in reference["cases"]:
        small = case["Lx"] * case["Ly"] <= LARGEST_STOKES_MM2 and case["felt_thickness"] >= 1
        expected = case["result"]["resistance_Pa_s_per_m3"]
        for model in ("fast", "stokes") if small else ("fast",):
            resistance = PlateFlow(design_3d(case, model)).field.resistance / MM**3
            name = (
                f"{case['Lx']} × {case['Ly']} mm {case['pattern']}, {case['felt_thickness']} mm "
                f"felt of {case['permeability_m2']:g} m2, {model} grooves: resistance"
            )
            ours = resistance * reference["viscosity_Pa_s"]
            yield Check(name, SOURCE_3D, Kind.SOLVER, expected, ours, "Pa s/m3", 0.06)
