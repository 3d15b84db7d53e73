"""How one electrolyte carries its reactant from a cell's inlet to the fibres."""

import math
from typing import Protocol

from stackdesign.battery.plumbing import Plumbing, PumpedLoop
from stackdesign.battery.state import Feed
from stackdesign.design import Design
from stackdesign.design.chemistry import Mixing
from stackdesign.electrochem import FARADAY, Properties, Transfer, Values
from stackdesign.electrochem.liquid import larger
from stackdesign.electrochem.loss_tables import LossTables
from stackdesign.electrochem.losses import Film, film
from stackdesign.flow.lumped import SPEED_EXPONENT


class MassTransport(Protocol):
    """One side of a cell. Flows are one cell's, in m3/s, and `soc` is the tank's."""

    def conversion(self, flows: Values, soc: float) -> Values:
        """The share of the incoming reactant that a cell converts at its limiting current."""

    def feed(self, flows: Values, viscosity: float, conductivity: float) -> Feed:
        """How the liquid serves the cells at these flows, which are zero with the pumps off.

        The viscosity is in Pa s, and the conductivity in S/m.
        """


class StirredTransport:
    """A static cell, whose chamber is its tank (Lee 2018). It is assumed to have no film."""

    def conversion(self, flows: Values, soc: float) -> Values:
        return 1.0

    def feed(self, flows: Values, viscosity: float, conductivity: float) -> Feed:
        return Feed(math.inf, Film(0.0, 0.0), conductivity)


class LumpedTransport:
    """One mean concentration in the cell, and the plate's limiting conversion behind it.

    In plug flow the mean lies half way from inlet to outlet (Blanc 2009, eq. 3.11), and the
    exchange with the tank is 2 Q. In a mixed cell (eq. 3.12), and in series routing, the mean is
    the outlet's and the exchange is Q.
    """

    def __init__(self, design: Design, loop: PumpedLoop, liquid: Properties) -> None:
        assert loop.lumped.reaction is not None
        self._lumped, self._liquid = loop.lumped, liquid
        self._transfer = transfer = Transfer(design, liquid.side, liquid.temperature_K)
        self._excess = transfer.exponent - SPEED_EXPONENT
        self._speed_ratio = (
            loop.lumped.reaction.speed_ratio(transfer.exponent) if self._excess else 1
        )
        self._mean_over_outlet = mean_over_outlet(design, loop)
        self._still_exchange = 0.0 if loop.holdup(design) else math.inf

    def sink(self, flows: Values, viscosity: float) -> Values:
        """The km a / u^0.4, in SI, that gives the felt the correlation's ∫ km a dV."""
        coefficient = self._transfer.coefficient(viscosity, self._liquid.density)
        return (
            coefficient * self._speed_ratio * flows**self._excess if self._excess else coefficient
        )

    def conversion(self, flows: Values, soc: float) -> Values:
        return self._lumped.conversion(flows, self.sink(flows, self._liquid.at(soc)[0]))

    def feed(self, flows: Values, viscosity: float, conductivity: float) -> Feed:
        if isinstance(flows, float) and not flows:
            still = 1 / (FARADAY * self._transfer.still_m3_per_s(viscosity, self._liquid.density))
            return Feed(self._still_exchange, Film(still, still), conductivity)
        converted = self._lumped.conversion(flows, self.sink(flows, viscosity))
        surface = film(flows, converted, self._mean_over_outlet)
        return Feed(flows / self._mean_over_outlet, surface, conductivity)


class ResolvedTransport:
    """The exchange and the film that, in series, give the resolved felt's limiting current.

        1 / (Q X) = 1 / g + 1 / (km a V)

    X is the limiting conversion, and g, in m3/s, the exchange between the hold-up and the liquid
    upstream. In series routing the hold-up is the next cell's feed, so there g is Q.
    """

    def __init__(self, design: Design, loop: PumpedLoop, tables: LossTables) -> None:
        self.tables, self._electrode, self._in_series = tables, tables.electrode, loop.in_series
        self._still_exchange = 0.0 if loop.holdup(design) else math.inf

    def conversion(self, flows: Values, soc: float) -> Values:
        electrode = self._electrode
        units = electrode.film_m3_per_s(flows, electrode.liquid.at(soc)[0]) / flows
        return 1 / (1 / units + electrode.lag(units))

    def feed(self, flows: Values, viscosity: float, conductivity: float) -> Feed:
        transfer, alike = self._electrode.film_m3_per_s(flows, viscosity), isinstance(flows, float)
        place = self.tables.place(flows if alike else float(flows.sum()) / len(flows))
        mean = limiting = 1 / (FARADAY * transfer)
        if alike and not flows:
            return Feed(self._still_exchange, Film(mean, limiting), conductivity, 0.0, place)
        exchange = flows / self._electrode.lag(transfer / flows)
        if self._in_series:
            limiting = larger(mean + (1 / exchange - 1 / flows) / FARADAY, 1e-6 * mean)
            exchange = flows
        return Feed(exchange, Film(mean, limiting), conductivity, 1 / (FARADAY * exchange), place)


def mean_over_outlet(design: Design, plumbing: Plumbing) -> float:
    """Where cell.mixing puts a cell's mean concentration, from inlet (0) to outlet (1)."""
    return 0.5 if design.cell.mixing is Mixing.PLUG and not plumbing.in_series else 1.0
