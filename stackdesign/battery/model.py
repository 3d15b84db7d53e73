"""A design made ready to run: its chemistry, its plumbing and its circuits, joined."""

import copy
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from stackdesign._base import notices
from stackdesign._base.errors import InputError
from stackdesign.battery.state import Feed, Supply
from stackdesign.battery.voltage import (
    CellVoltage,
    PhysicalVoltage,
    Relaxation,
    ResistiveVoltage,
)
from stackdesign.circuit import Circuit, design_circuit
from stackdesign.design import Design
from stackdesign.design.chemistry import LossModel, Mixing
from stackdesign.design.defaults import NOMINAL_FLOW_M_PER_S
from stackdesign.design.operation import Flow, Strategy
from stackdesign.design.plumbing import Routing
from stackdesign.electrochem import (
    FARADAY,
    Concentrations,
    Crossover,
    Gassing,
    OpenCircuit,
    Properties,
    Transfer,
    Values,
    liquid_at,
    warn_outside_range,
)
from stackdesign.electrochem.losses import Film, film
from stackdesign.flow import LumpedCell, lump
from stackdesign.network import CellLaw, FlowTable, Fluid, ShuntNetwork, solve_loop

ALIKE = 0.005
"""Without shunt currents, cells whose flows lie this close to the mean are run as one."""

HIGH_PRESSURE_PA = 3e5

WELL_FED = 0.7
"""Below this conversion at the limiting current, mass transfer costs points of efficiency."""

DESIGN_FLOW_FACTOR = 8.0
"""Stands in, at half charge, for a flow that varies, where one flow must be named in advance."""


class Battery:
    """One stack with its share of the tanks and pumps. It holds no state of charge.

    `lumped` is the cell from the FEM; it is looked up if not given. With `every_cell`, the cells
    are kept apart even if they are alike.
    """

    def __init__(
        self, design: Design, lumped: LumpedCell | None = None, every_cell: bool = False
    ) -> None:
        warn_outside_range(design)
        self.design = design
        self.cells = design.stack.cells
        self.static = design.operation.flow.strategy is Strategy.STATIC
        self.in_series = design.stack.routing is Routing.SERIES and self.cells > 1
        self.liquids = (Properties(design, 0), Properties(design, 1))
        self._join_chemistry()
        electrolyte, stacks = design.electrolyte, design.loop.stacks
        volumes = (electrolyte.volume, electrolyte.volume_positive or electrolyte.volume)
        self.tank_volumes = (volumes[0] / stacks, volumes[1] / stacks)
        self.shunts: ShuntNetwork | None = None
        self.holdup = 0.0
        self.alike = True
        if not self.static:
            self._join_plumbing(lump(design, lumped), every_cell)
        self.volumes = tuple(tank + self.cells * self.holdup for tank in self.tank_volumes)
        self.capacity_C = FARADAY * electrolyte.vanadium * min(self.volumes) / self.cells

    def _join_chemistry(self) -> None:
        design, cell = self.design, self.design.cell
        self.open_circuit = OpenCircuit(design)
        self.crossover = Crossover(design) if design.membrane.crossover else None
        self.gassing = Gassing(design) if design.electrode.gassing else None
        self.circuit: Circuit | None = None
        self.relaxation: Relaxation | None = None
        self.voltage: CellVoltage
        if cell.losses is LossModel.PHYSICAL:
            self.voltage = PhysicalVoltage(design, self.open_circuit)
        elif cell.losses is LossModel.RESISTANCE:
            resistances = (cell.charge_resistance or 0.0, cell.discharge_resistance or 0.0)
            self.voltage = ResistiveVoltage(self.open_circuit, *resistances)
        else:
            self.circuit = design_circuit(design)
            form = self.circuit.foster()
            self.voltage = ResistiveVoltage(self.open_circuit, *[form.resistance_ohm] * 2)
            self.relaxation = Relaxation(form)

    def _join_plumbing(self, lumped: LumpedCell, every_cell: bool) -> None:
        design = self.design
        self.lumped = lumped
        self.transfers = (Transfer(design, 0), Transfer(design, 1))
        pores = design.electrode.porosity * design.electrode.thickness * design.area_m2
        given = design.cell.holdup
        self.holdup = pores + lumped.groove_volume_m3 if given is None else given
        plug = design.cell.mixing is Mixing.PLUG and not self.in_series
        self.mean_over_outlet = 0.5 if plug else 1.0
        fluid = self.fluid(design.operation.soc)
        flow = self.typical_flow
        with notices.collect():  # the flow that is really used gives the warnings
            fit = lumped.fit(self.cell_flow(flow), fluid.viscosity_Pa_s, fluid.density_kg_per_m3)
        self.law = CellLaw(lumped.viscous_per_m3, fit.inertial_per_m4)
        self._pump_efficiency = design.pump.efficiency * design.pump.motor_efficiency
        self.table = FlowTable(design, self.law)
        if self.cells == design.loop.stacks == 1:
            return
        if design.stack.shunt_currents and self.cells > 1:
            self.shunts = ShuntNetwork(design)
        shares = self.table.shares(flow, fluid.viscosity_Pa_s, fluid.density_kg_per_m3)
        uneven = abs(shares * self.cells - 1).max() > ALIKE
        self.alike = not (every_cell or self.shunts or self.in_series or uneven)

    def require_flow(self, what: str) -> None:
        if self.static:
            raise InputError(
                f'operation.flow = "static": a cell without flow has no {what}. '
                "Use `simulate`, or give it a flow."
            )

    def warn_of_flow(self, flow: float) -> None:
        """Warn where this flow takes the cell, the stack or the loop outside its model's range."""
        if flow and not self.static:
            fluid = self.fluid(self.design.operation.soc)
            self.lumped.fit(self.cell_flow(flow), fluid.viscosity_Pa_s, fluid.density_kg_per_m3)
            loop = solve_loop(self.design, self.law, fluid, flow, self.table.piping)
            pressure = loop.cell_inlet_gauge_Pa
            if pressure > HIGH_PRESSURE_PA:
                notices.warn(
                    f"The cells run at up to {pressure / 1e5:.3g} bar, and most stacks are sealed "
                    "for 1 to 3. Check operation.flow and electrode.permeability."
                )
            if self.design.cell.losses is not LossModel.PHYSICAL:
                self._warn_of_unmodelled_transfer(self.cell_flow(flow), fluid)

    def _warn_of_unmodelled_transfer(self, cell_flow: float, fluid: Fluid) -> None:
        converted = self.conversion(0, cell_flow, fluid.viscosity_Pa_s)
        if converted < WELL_FED:
            notices.warn(
                f"This plate can convert only {converted:.0%} of the reactant that enters, but "
                f'cell.losses = "{self.design.cell.losses}" adds no loss for that. Unless the '
                "values were measured with this plate at this flow, the efficiency is too high. "
                'Rank layouts with cell.losses = "physical".'
            )

    @cached_property
    def mean_cell(self) -> "Battery":
        """The same battery with every cell as the average one, and no shunt currents."""
        if self.alike:
            return self
        twin = copy.copy(self)
        twin.alike, twin.shunts = True, None
        return twin

    def at_flow(self, flow: float) -> "Battery":
        """The same battery, run at this constant flow."""
        design = self.design
        operation = design.operation.model_copy(update={"flow": Flow(Strategy.CONSTANT, flow)})
        twin = copy.copy(self)
        twin.design = replace(design, operation=operation)
        twin.__dict__.pop("mean_cell", None)
        return twin

    @property
    def tank_at_duty(self) -> Concentrations:
        return liquid_at(self.design, self.design.operation.soc)

    @cached_property
    def typical_current(self) -> float:
        operation = self.design.operation
        return operation.power / (1.3 * self.cells) if operation.power else operation.current

    @property
    def typical_flow(self) -> float:
        """The design's flow if it is constant, else one of the size that its strategy gives."""
        flow = self.design.operation.flow
        if flow.strategy is Strategy.CONSTANT:
            return flow.value
        half_charged = FARADAY * self.design.electrolyte.vanadium / 2
        return (flow.value or DESIGN_FLOW_FACTOR) * self.cells * self.typical_current / half_charged

    @property
    def flow_cap(self) -> float:
        """The most that a strategy may choose: flow_max, or else far more than would pay."""
        nominal = NOMINAL_FLOW_M_PER_S * self.design.area_m2 * self.cells
        return self.design.operation.flow_max or 20 * max(nominal, self.typical_flow)

    @cached_property
    def leak_A(self) -> float:
        """The most that any one cell discharges by itself, near the top of the SOC range."""
        charged = liquid_at(self.design, 0.9)
        leak = 0.0
        if self.crossover:
            leak += FARADAY * max(self.crossover.rates(charged, 0.0, 0.0)[1:])
        return leak + self.shunt_leak_A

    @cached_property
    def shunt_leak_A(self) -> float:
        """The part of `leak_A` that flows through the manifolds."""
        if not self.shunts:
            return 0.0
        emf = np.full(self.cells, self.open_circuit.at_soc(0.5))
        negative, positive = (liquid.at(0.5)[1] for liquid in self.liquids)
        return float(self.shunts.respond(emf, 0 * emf, positive, negative)[0].max())

    def cell_flow(self, flow: float) -> float:
        """The mean flow through one cell."""
        return flow if self.in_series else flow / self.cells

    def fluid(self, soc: float, side: int = 0) -> Fluid:
        """One electrolyte; by default the negative one, which is the more viscous."""
        liquid = self.liquids[side]
        return Fluid(liquid.at(soc)[0], liquid.density)

    def conversion(self, side: int, cell_flow: Values, viscosity: float) -> Values:
        """The share of the incoming reactant that a cell converts at its limiting current."""
        transfer = self.transfers[side].coefficient(viscosity, self.liquids[side].density)
        return self.lumped.conversion(cell_flow, transfer)

    def total(self, values: Values) -> float:
        """The sum over all cells."""
        return float(self.cells * values if self.alike else values.sum())

    def supply(self, flow: float, tank: Concentrations) -> Supply:
        negative, pump_negative, gauge_negative = self._feed(0, flow, tank[1] / tank[0])
        positive, pump_positive, gauge_positive = self._feed(1, flow, tank[3] / tank[2])
        return Supply(
            flow, negative, positive, pump_negative + pump_positive, gauge_negative - gauge_positive
        )

    def _feed(self, side: int, flow: float, soc: float) -> tuple[Feed, float, float]:
        """One side's feed, its pump's power and its pressure in the cells."""
        liquid = self.liquids[side]
        viscosity, conductivity = liquid.at(soc)
        if self.static:  # stirred: the chamber is the tank, with no film on the electrode
            return Feed(math.inf, Film(0.0, 0.0), conductivity), 0.0, 0.0
        if not flow:
            still = 1 / (FARADAY * self.transfers[side].still_m3_per_s)
            exchange = 0.0 if self.holdup else math.inf
            return Feed(exchange, Film(still, still), conductivity), 0.0, 0.0
        table, density = self.table, liquid.density
        flows: Values = (
            self.cell_flow(flow) if self.alike else flow * table.shares(flow, viscosity, density)
        )
        exchange = flows / self.mean_over_outlet
        if self.alike and self.in_series:
            exchange *= 2 / (self.cells + 1)  # the middle cell of the chain
        surface = film(flows, self.conversion(side, flows, viscosity), self.mean_over_outlet)
        _, rise, gauge = table.pressures(flow, viscosity, density)
        return Feed(exchange, surface, conductivity), flow * rise / self._pump_efficiency, gauge

    def limiting_current_coefficient(self, side: int, flow: float, soc: float) -> float:
        """The worst cell's steady limiting current, in A for each mol/m3 of reactant fed."""
        if self.static:
            return math.inf
        if not flow:
            return 0.0
        liquid = self.liquids[side]
        viscosity = liquid.at(soc)[0]
        least = self.cell_flow(flow)
        if not self.alike:
            least = flow * max(
                float(self.table.shares(flow, viscosity, liquid.density).min()), 1e-9
            )
        converted = self.conversion(side, least, viscosity)
        upstream = self.cells - 1 if self.in_series else 0
        return float(FARADAY * least * converted / (1 + upstream * converted))
