"""Physical constants, and the laws of temperature."""

import math

FARADAY = 96485.33212  # C/mol
GAS_CONSTANT = 8.314462618  # J/(mol K)
REFERENCE_TEMPERATURE_K = 298.15
ZERO_CELSIUS_K = 273.15
MOLAR = 1000.0  # mol/m3


def thermal_voltage(temperature_K: float) -> float:
    """R T / F in V, at a temperature in K."""
    return GAS_CONSTANT * temperature_K / FARADAY


def arrhenius(activation_energy_J_per_mol: float, temperature_K: float) -> float:
    """A rate over its value at 25 °C, by Arrhenius's law.

        k(T) / k(298.15 K) = exp(Ea / R (1 / 298.15 K − 1 / T))

    with Ea in J/mol and T in K. Ea is taken as constant, and a positive one speeds a warm rate up.
    """
    inverse = 1 / REFERENCE_TEMPERATURE_K - 1 / temperature_K
    return math.exp(activation_energy_J_per_mol / GAS_CONSTANT * inverse)
