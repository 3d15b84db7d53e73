"""How one electrolyte carries its reactant from a cell's inlet to the fibres."""

import math
from typing import Protocol

from stackdesign.battery.plumbing import Plumbing, PumpedLoop
from stackdesign.battery.state import Feed
from stackdesign.design import Design
from stackdesign.design.chemistry import Mixing
from stackdesign.electrochem import FARADAY, Properties, Transfer, Values
from stackdesign.electrochem.losses import Film, film


class MassTransport(Protocol):
    """One side of a cell. Flows are one cell's, in m3/s, and `soc` is the tank's."""

    def conversion(self, flows: Values, soc: float) -> Values:
        """The share of the incoming reactant that a cell converts at its limiting current."""

    def feed(self, flows: Values, soc: float) -> Feed:
        """How the liquid serves the cells at these flows, which are zero with the pumps off."""


class StirredTransport:
    """A static cell: its chamber is the tank, with no film on the electrode (Lee 2018)."""

    def __init__(self, liquid: Properties) -> None:
        self._liquid = liquid

    def conversion(self, flows: Values, soc: float) -> Values:
        return 1.0

    def feed(self, flows: Values, soc: float) -> Feed:
        return Feed(math.inf, Film(0.0, 0.0), self._liquid.at(soc)[1])


class LumpedTransport:
    """One mean concentration in the cell, and the plate's limiting conversion behind it.

    In plug flow the mean lies half way from inlet to outlet, and the exchange with the tank is
    2 Q. In a mixed cell, and in series routing, the mean is the outlet's and the exchange is Q
    (Blanc 2009, section 3.3).
    """

    def __init__(self, design: Design, loop: PumpedLoop, liquid: Properties) -> None:
        self._lumped, self._liquid = loop.lumped, liquid
        self._transfer = Transfer(design, liquid.side, liquid.temperature_K)
        self._mean_over_outlet = mean_over_outlet(design, loop)
        self._still_exchange = 0.0 if loop.holdup(design) else math.inf

    def conversion(self, flows: Values, soc: float) -> Values:
        transfer = self._transfer.coefficient(self._liquid.at(soc)[0], self._liquid.density)
        return self._lumped.conversion(flows, transfer)

    def feed(self, flows: Values, soc: float) -> Feed:
        viscosity, conductivity = self._liquid.at(soc)
        if isinstance(flows, float) and not flows:
            still = 1 / (FARADAY * self._transfer.still_m3_per_s)
            return Feed(self._still_exchange, Film(still, still), conductivity)
        transfer = self._transfer.coefficient(viscosity, self._liquid.density)
        surface = film(flows, self._lumped.conversion(flows, transfer), self._mean_over_outlet)
        return Feed(flows / self._mean_over_outlet, surface, conductivity)


def mean_over_outlet(design: Design, plumbing: Plumbing) -> float:
    """Where cell.mixing puts a cell's mean concentration, from inlet (0) to outlet (1)."""
    return 0.5 if design.cell.mixing is Mixing.PLUG and not plumbing.in_series else 1.0


def mass_transport(design: Design, plumbing: Plumbing, liquid: Properties) -> MassTransport:
    if isinstance(plumbing, PumpedLoop):
        return LumpedTransport(design, plumbing, liquid)
    return StirredTransport(liquid)
