"""The stored cases: what each one describes, and how its reference values are computed."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Self

from . import store
from .cell import Cell
from .extrapolation import finest, richardson
from .flow import solve_flow
from .flow_summary import summarise
from .grid import Grid
from .materials import Materials
from .plate import Plate
from .store import Record

LEAST_LOSS_ERROR_MV = 0.3
UNITS = {
    "": 1.0,
    "um": 1e-6,
    "m2": 1.0,
    "m2/m3": 1.0,
    "m/s": 1.0,
    "S/m": 1.0,
    "mol/L": 1e3,
    "V": 1.0,
    "ohm cm2": 1e-4,
}
"""These are the units in which the stored designs pin their materials, with their SI values."""


@dataclass(frozen=True)
class VoltageCase:
    """A case of cell-voltage-3d.json, with its flow in m3/s and its current in A."""

    KEY: ClassVar[str] = "reference"
    """The computed values are stored under this key."""

    name: str
    plate: Plate
    materials: Materials
    flow: float
    current: float

    @classmethod
    def from_record(cls, record: Record, contents: Record) -> Self:
        """Read one of the cases in a file's contents."""
        plate, materials = Plate(**record["plate_mm"]), pinned_materials(record["design"])
        return cls(record["name"], plate, materials, record["flow_m3_per_s"], record["current_A"])

    def cell(self, level: float = 1) -> Cell:
        """Build the grid at a level, and solve the flow on it."""
        return Cell(self.plate, self.materials, level)

    def compute(self, levels: Sequence[float]) -> Record:
        """Return the reference values from grids at rising levels.

        The loss, the limiting current and the resistance are extrapolated, unless the grid is a
        staircase. The parts of the loss and the spread of the current are the finest grid's.
        """
        points, limits, resistances, areas, stirring = [], [], [], [], {}
        for level in levels:
            cell = self.cell(level)
            limit = cell.limiting_current(self.flow, charging=self.current < 0)
            point = cell.solve(self.flow, self.current) if abs(self.current) < limit else None
            if self.plate.grooves and not stirring:
                change = self._change_by_stirring(cell, limit, point.loss if point else None)
                stirring = {"with_stirred_grooves": change}
            points.append(point)
            limits.append(limit)
            resistances.append(cell.resistance)
            areas.append(cell.area)
            del cell  # The next grid needs the memory.

        estimate = finest if self.plate.outline else richardson
        limiting, resistance = estimate(levels, limits), estimate(levels, resistances)
        values = {
            "open_circuit_V": self.materials.open_circuit_voltage,
            "starved": not all(points),
            "limiting_current_A": limiting.value,
            "limiting_current_grid_error_A": limiting.error,
            "resistance_Pa_s_per_m3": resistance.value,
            "resistance_grid_error_Pa_s_per_m3": resistance.error,
        }
        if all(points):
            losses = [1e3 * point.loss for point in points]
            loss, error = estimate(levels, losses)
            if self.plate.outline and error is not None:
                # A staircase's area changes with the level, which can hide a change of the loss.
                at_one_area = [v * area / areas[-1] for v, area in zip(losses, areas, strict=True)]
                error = max(error, finest(levels, at_one_area).error)
            values |= {
                "loss_mV": loss,
                "loss_grid_error_mV": None if error is None else max(error, LEAST_LOSS_ERROR_MV),
                "parts_mV": {name: 1e3 * part for name, part in points[-1].parts.items()},
                "current_cov": points[-1].current_cov,
                "current_p5": points[-1].current_p5,
                "current_p95": points[-1].current_p95,
            }
        return store.rounded(values | stirring, 6)

    def _change_by_stirring(self, cell: Cell, limit: float, loss: float | None) -> Record:
        stirred = cell.with_stirred_grooves()
        stirred_limit = stirred.limiting_current(self.flow, charging=self.current < 0)
        change = None
        if loss is not None and abs(self.current) < stirred_limit:
            change = 1e3 * (stirred.loss(self.flow, self.current) - loss)
        return {"loss_change_mV": change, "limit_change": stirred_limit / limit - 1}


@dataclass(frozen=True)
class FlowCase:
    """A case of cell-3d.json, with its permeability in m2 and its viscosity in Pa s."""

    KEY: ClassVar[str] = "result"
    """The computed values are stored under this key."""

    name: str
    plate: Plate
    permeability: float
    viscosity: float
    cut_axis: str
    cut_mm: float

    @classmethod
    def from_record(cls, record: Record, contents: Record) -> Self:
        """Read one of the cases in a file's contents."""
        inlet, outlet = (
            [(record[port]["x"], y) for y in record[port]["y"]] for port in ("inlet", "outlet")
        )
        plate = Plate(
            size=(record["Lx"], record["Ly"]),
            felt=record["felt_thickness"],
            depth=record["channel_depth"],
            width=record["channel_width"],
            grooves=[
                [[(x0, y0), (x1, y0), (x1, y1), (x0, y1)]]
                for x0, y0, x1, y1 in record["channel_rectangles_x0_y0_x1_y1"]
            ],
            inlet=inlet,
            outlet=outlet,
        )
        permeability, viscosity = record["permeability_m2"], contents["viscosity_Pa_s"]
        cut = record["cut"]
        return cls(record["name"], plate, permeability, viscosity, cut["axis"], cut["at"])

    def compute(self, levels: Sequence[float]) -> Record:
        """Return the reference values, each extrapolated from grids at rising levels."""
        fields = (solve_flow(Grid(self.plate, level), self.permeability) for level in levels)
        grids = [summarise(field, self.viscosity, self.cut_axis, self.cut_mm) for field in fields]
        values = {key: richardson(levels, [grid[key] for grid in grids]).value for key in grids[0]}
        return store.rounded(values, 5)


def voltage_case(name: str, folder: Path = store.FOLDER) -> VoltageCase:
    """Return the case of cell-voltage-3d.json that has this name."""
    contents = store.read(folder / store.VOLTAGE_FILE)
    records = {record["name"]: record for record in contents["cases"]}
    if name not in records:
        raise ValueError(f"There is no case {name!r}. The cases are {', '.join(records)}.")
    return VoltageCase.from_record(records[name], contents)


def pinned_materials(design: str) -> Materials:
    """Return the materials that the TOML text of a design pins.

    The viscosity, the density, the diffusivity and the conductivity of the liquids are not read.
    They are those of `Materials`, which hold for 1.6 mol/L of vanadium at 25 °C.
    """
    tables = tomllib.loads(design)

    def value(table: str, key: str) -> float:
        number, _, unit = str(tables[table][key]).partition(" ")
        if unit not in UNITS:
            raise ValueError(f"{table}.{key}: the 3-D solver does not read the unit {unit!r}.")
        return float(number) * UNITS[unit]

    return Materials(
        soc=value("operation", "soc"),
        vanadium=value("electrolyte", "vanadium"),
        protons=value("electrolyte", "protons"),
        conductivity_ratio=value("electrolyte", "conductivity_ratio"),
        standard_potential=value("cell", "standard_potential"),
        porosity=value("electrode", "porosity"),
        fibre_diameter=value("electrode", "fibre_diameter"),
        specific_area=value("electrode", "specific_area"),
        permeability=value("electrode", "permeability"),
        felt_conductivity=value("electrode", "conductivity"),
        rate_constant=(
            value("electrode", "rate_constant_negative"),
            value("electrode", "rate_constant_positive"),
        ),
        mass_transfer=tables["electrode"]["mass_transfer"],
        mass_transfer_factor=tables["electrode"].get("mass_transfer_factor", 1.0),
        membrane_thickness=value("membrane", "thickness"),
        membrane_conductivity=value("membrane", "conductivity"),
        contact_resistance=value("cell", "contact_resistance"),
    )
