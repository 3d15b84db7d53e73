"""Columns that several pages share."""

from stackdesign.report.page import Column, percent

FLOW = Column("Flow", "L/min", 6e4)
CELL_FLOW = Column("Flow through a cell", "mL/min", 6e7, 4)
PRESSURE_DROP = Column("Pressure drop", "kPa", 1e-3)
PUMP_POWER = Column("Both pumps", "W")
LIMITING_CURRENT = Column("Limiting current", "A")
CAPACITY = Column("Capacity", "Ah", digits=4)
SYSTEM_EFFICIENCY = percent("System efficiency")
ENERGY_EFFICIENCY = percent("Energy efficiency")
COULOMBIC_EFFICIENCY = percent("Coulombic efficiency")
FELT_SHARE = percent("Flow through the felt")
FELT_SPEED = Column("Felt speed", "mm/s", 1e3)
UNIFORMITY = Column("Uniformity", digits=2)
DEAD_AREA = percent("Dead area", 2)
CURRENT_SPREAD = percent("Spread of current", 2)
STARVED_AREA = percent("Starved area", 2)
RESISTANCE = Column("Resistance in creeping flow", "Pa s/m³", digits=4)

LOSS_NAMES = {
    "ohmic": "Ohmic",
    "activation": "Activation",
    "mass_transfer": "Mass transfer",
    "depletion": "Depletion in the cells",
    "shunt": "Shunt currents",
    "crossover": "Crossover",
    "gassing": "Gassing",
    "pumps": "Pumps",
}
