"""The properties of the felt, the membrane and the electrolytes at 25 °C, in SI units."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

FARADAY = 96485.33212
TEMPERATURE = 298.15
THERMAL_VOLTAGE = 8.314462618 * TEMPERATURE / FARADAY
NEGATIVE, POSITIVE = SIDES = range(2)
CORRELATIONS = ("jirabovornwisut-2018", "measured-felt")

# The viscosities are Hoffmann's (2018), as quoted second-hand, for 1.6 mol/L of vanadium.
VISCOSITY_SOCS = (0.15, 0.5, 0.85)
VISCOSITIES_MPA_S = ((4.44, 4.18, 3.72), (3.98, 3.79, 3.35))
# The positive liquid's conductivities, in S/m, are Wandschneider's (2014), as quoted second-hand.
CONDUCTIVITY_TEMPERATURES = (293, 298, 303, 308)
CONDUCTIVITIES_EMPTY_AND_FULL = ((27.5, 30.8, 33.6, 37.0), (41.3, 45.4, 49.2, 53.0))


@dataclass(frozen=True)
class Materials:
    """The materials of a cell. Each pair holds the negative side's value, then the positive's.

    Attributes:
        soc: The tanks' state of charge.
        vanadium: The concentration of vanadium on each side, in mol/m3.
        protons: The concentration of protons on the positive side at SOC 0, in mol/m3.
        density: The liquids' density, in kg/m3.
        diffusivity: The free diffusivity of the vanadium ions, in m2/s.
        conductivity_ratio: The negative liquid's conductivity over the positive's.
        standard_potential: The cell's formal potential, in V.
        porosity: The share of the felt's volume that is liquid.
        fibre_diameter: The fibres' diameter, in m.
        specific_area: The fibres' surface per volume of felt, in 1/m.
        permeability: The felt's permeability, in m2.
        felt_conductivity: The dry felt's conductivity, in S/m.
        rate_constant: The standard rate constants, in m/s.
        mass_transfer: The name of the correlation for mass transfer to the fibres.
        mass_transfer_factor: A factor on that correlation.
        membrane_thickness: The membrane's thickness, in m.
        membrane_conductivity: The membrane's conductivity, in S/m.
        contact_resistance: The resistance of both contacts together under an even current, times
            the cell's area, in Ω m2.
    """

    soc: float = 0.5
    vanadium: float = 1600.0
    protons: float = 4000.0
    density: float = 1337.09
    diffusivity: tuple[float, float] = (2.4e-10, 3.9e-10)
    conductivity_ratio: float = 0.65
    standard_potential: float = 1.32
    porosity: float = 0.9
    fibre_diameter: float = 1e-5
    specific_area: float = 4e4
    permeability: float = 1.0642e-10
    felt_conductivity: float = 460.0
    rate_constant: tuple[float, float] = (2.6e-6, 6.8e-7)
    mass_transfer: str = "jirabovornwisut-2018"
    mass_transfer_factor: float = 1.0
    membrane_thickness: float = 127e-6
    membrane_conductivity: float = 7.3
    contact_resistance: float = 0.3e-4

    def __post_init__(self) -> None:
        if not 0 < self.soc < 1:
            raise ValueError(f"The state of charge is {self.soc:g}, and must be between 0 and 1.")
        if self.mass_transfer not in CORRELATIONS:
            raise ValueError(
                f"There is no mass transfer {self.mass_transfer!r}. Use one of {CORRELATIONS}."
            )

    @property
    def charged(self) -> float:
        """This is the tanks' concentration of V(II), and of V(V), in mol/m3."""
        return self.vanadium * self.soc

    @property
    def bruggeman(self) -> float:
        """The felt multiplies diffusivity and conductivity by ε^1.5, with ε its porosity."""
        return self.porosity**1.5

    @property
    def membrane_resistance(self) -> float:
        """This is the membrane's resistance times its area, in Ω m2."""
        return self.membrane_thickness / self.membrane_conductivity

    @property
    def open_circuit_voltage(self) -> float:
        """Nernst's equation gives E° + 2RT/F ln(H SOC / (1 − SOC)) in V, with H in mol/L."""
        acid = (self.protons + self.charged) / 1000
        activity = self.soc / (1 - self.soc) * acid
        return self.standard_potential + 2 * THERMAL_VOLTAGE * math.log(activity)

    @cached_property
    def viscosity(self) -> tuple[float, ...]:
        """Each liquid's viscosity, in Pa s, lies on the parabola through three states of charge."""
        parabolas = (np.polyfit(VISCOSITY_SOCS, values, 2) for values in VISCOSITIES_MPA_S)
        return tuple(1e-3 * float(np.polyval(parabola, self.soc)) for parabola in parabolas)

    @cached_property
    def pore_conductivity(self) -> tuple[float, float]:
        """Each liquid's conductivity within the felt, in S/m, is linear in the state of charge."""
        empty, full = (
            float(np.polyval(np.polyfit(CONDUCTIVITY_TEMPERATURES, values, 1), TEMPERATURE))
            for values in CONDUCTIVITIES_EMPTY_AND_FULL
        )
        positive = (empty + (full - empty) * self.soc) * self.bruggeman
        return self.conductivity_ratio * positive, positive

    def mass_transfer_coefficient(self, side: int, speed: np.ndarray) -> np.ndarray:
        """Return km, in m/s, between the pores and the fibres at a superficial speed u in m/s.

        With the fibres' diameter d, the free diffusivity D, Re = ρ u d / μ and Sc = μ / (ρ D):

            jirabovornwisut-2018    km = 7 (D ε^1.5 / d) Re^0.4
            measured-felt           km = 0.07 (D / d) Re^0.66 Sc^0.45

        The first is that of Jirabovornwisut's model (2018). The second was fitted to a vanadium
        cell (Batteries 2023, 9(5), 253, doi:10.3390/batteries9050253). It is taken from that
        paper's abstract, and the choice of d, u and D is ours. Neither has a floor at rest.
        """
        diffusivity, viscosity = self.diffusivity[side], self.viscosity[side]
        reynolds = self.density * speed * self.fibre_diameter / viscosity + 1e-30
        if self.mass_transfer == "measured-felt":
            sherwood = 0.07 * reynolds**0.66 * (viscosity / (self.density * diffusivity)) ** 0.45
        else:
            sherwood = 7 * self.bruggeman * reynolds**0.4
        return self.mass_transfer_factor * sherwood * diffusivity / self.fibre_diameter
