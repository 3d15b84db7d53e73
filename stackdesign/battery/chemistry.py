"""A design's electrochemistry at one temperature."""

from stackdesign.battery.mass_transport import MassTransport, mass_transport
from stackdesign.battery.plumbing import Plumbing
from stackdesign.battery.voltage import CellVoltage, cell_voltage
from stackdesign.design import Design
from stackdesign.electrochem import Crossover, Gassing, OpenCircuit, Properties


class Chemistry:
    """Every law of a cell whose coefficients follow the temperature. Pairs are negative first.

    A run asks `Battery.chemistry_at` for the one at its state's temperature.
    """

    def __init__(self, design: Design, plumbing: Plumbing, temperature_K: float) -> None:
        self.temperature_K = temperature_K
        self.liquids = (Properties(design, 0, temperature_K), Properties(design, 1, temperature_K))
        self.open_circuit = OpenCircuit(design, temperature_K)
        self.crossover = Crossover(design, temperature_K) if design.membrane.crossover else None
        self.gassing = Gassing(design, temperature_K) if design.electrode.gassing else None
        negative, positive = (mass_transport(design, plumbing, liquid) for liquid in self.liquids)
        self.transports: tuple[MassTransport, MassTransport] = (negative, positive)
        self.voltage: CellVoltage = cell_voltage(design, self.open_circuit)
