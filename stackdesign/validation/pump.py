"""Pump sizing, through `pump`, against Blanc's worst case and a closed form."""

import math
from collections.abc import Iterator

from stackdesign.studies.pump import pump
from stackdesign.validation.check import Check, Kind

SOURCE = "Blanc 2009, section 6.3.1"


def checks() -> Iterator[Check]:
    # The thesis gives neither its reserve nor its fittings: each was set by one of these figures.
    flow = pump("blanc-2009", overrides={"operation.flow": "minimal"}).flow_m3_per_s
    yield Check("Maximal flow", SOURCE, Kind.TUNED, 1.97, flow * 1e3, "L/s", 0.01)
    power = pump("blanc-2009", overrides={"operation.flow": "1.97 L/s"}).both_pumps.shaft_power_W
    yield Check("Shaft power of both pumps as sized", SOURCE, Kind.TUNED, 1720, power, "W", 0.01)

    flow, viscosity, length, bore = 5e-5, 0.008, 4.46, 0.02
    laminar = {"operation.flow": f"{flow} m3/s", "loop.loss_coefficient": 0}
    exact = flow * (14_186_843 + 128 * viscosity * length / (math.pi * bore**4))
    yield Check(
        "Pump pressure of a laminar loop",
        "Hagen-Poiseuille, with the stack's published resistance",
        Kind.EXACT,
        exact,
        pump("blanc-2009", overrides=laminar).pressure_drop_Pa,
        "Pa",
        1e-4,
    )
