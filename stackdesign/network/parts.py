"""The liquid, and the things that it flows through, each with its law of pressure drop."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from fluids import fittings as tables

from stackdesign.design.plumbing import Equipment, EquipmentKind
from stackdesign.flow import InertialCurve
from stackdesign.network.friction import MAX_RELATIVE_ROUGHNESS, rectangle_conductance_m4

GRAVITY_M_PER_S2 = 9.80665

_THREE_K = {
    "elbow": "Elbow, 90°, threaded, standard, (r/D = 1)",
    "long-elbow": "Elbow, 90°, threaded, long radius, (r/D = 1.5)",
    "mitre-elbow": "Elbow, 90°, mitered, 1 weld, (90°)",
    "elbow-45": "Elbow, 45°, threaded standard, (r/D = 1)",
    "return-bend": "Elbow, 180°, threaded, close-return bend, (r/D = 1)",
    "tee-run": "Tee, Run-through, threaded, (r/D = 1)",
    "tee-branch": "Tee, Through-branch, (as elbow), threaded, (r/D = 1)",
    "ball-valve": "Valve, Ball valve, standard, β = 1",
    "gate-valve": "Valve, Gate valve, standard, β = 1",
    "plug-valve": "Valve, Plug valve, straight through",
    "diaphragm-valve": "Valve, Diaphragm, dam type",
    "angle-valve": "Valve, Angle valve, 90°, full line size, β = 1",
    "globe-valve": "Valve, Globe valve, standard, β = 1",
    "swing-check-valve": "Valve, Swing check",
    "lift-check-valve": "Valve, Lift check",
}
_TWO_K = {"butterfly-valve": "Valve, Butterfly,"}
_TANK_ENDS = {"entrance": (160.0, 0.5), "exit": (0.0, 1.0)}
_VISCOUS_SHARE = {
    EquipmentKind.FILTER: 1.0,
    EquipmentKind.HEAT_EXCHANGER: 0.2,
    EquipmentKind.VALVE: 0.0,
}


@dataclass(frozen=True)
class Fluid:
    viscosity_Pa_s: float
    density_kg_per_m3: float

    @property
    def weight_Pa_per_m(self) -> float:
        """The pressure of one metre of head."""
        return self.density_kg_per_m3 * GRAVITY_M_PER_S2


@dataclass(frozen=True)
class CellLaw:
    """A half-cell's dp = μ R Q + ρ C Q|Q|, in Pa, with R in 1/m3 and C in 1/m4."""

    viscous_per_m3: float
    inertial_per_m4: float = 0.0
    inertial_curve: InertialCurve | None = None
    """A part of C that varies with the flow."""

    def inertial_at(self, flow_m3_per_s: float, fluid: Fluid) -> float:
        """The whole of C at a flow."""
        if not self.inertial_curve:
            return self.inertial_per_m4
        scaled = fluid.density_kg_per_m3 * flow_m3_per_s / fluid.viscosity_Pa_s
        return self.inertial_per_m4 + float(self.inertial_curve.at(scaled))


@dataclass(frozen=True, eq=False)
class Part:
    """An edge's law: dp = mu (viscous + wall * friction_ratio) Q + rho inertial Q|Q|.

    The friction ratio is taken at Re = reynolds_per_m * rho |Q| / mu. An `area_m2` of 0 means
    that the part is known by its resistance only. `name` is its line in the pressure budget.
    """

    name: str
    viscous_per_m3: float = 0.0
    inertial_per_m4: float = 0.0
    wall_per_m3: float = 0.0
    reynolds_per_m: float = 0.0
    relative_roughness: float = 0.0
    area_m2: float = 0.0
    geometry: Mapping[str, float] = field(default_factory=dict)
    inertial_curve: InertialCurve | None = None

    @property
    def ionic_per_m(self) -> float:
        """Ionic resistance times conductivity: length over section."""
        return self.geometry["length_m"] / self.area_m2


def circle_area_m2(diameter_m: float) -> float:
    return math.pi * diameter_m**2 / 4


def velocity_head_per_m4(area_m2: float) -> float:
    """The inertial coefficient of K = 1, that is, of dp = rho v^2 / 2."""
    return 1 / (2 * area_m2**2)


def pipe(name: str, length_m: float, diameter_m: float, roughness_m: float = 0.0) -> Part:
    """A round pipe in developed flow: dp = f (L / D) rho v^2 / 2 (Blanc 2009, eq. 5.14)."""
    area = circle_area_m2(diameter_m)
    return Part(
        name,
        wall_per_m3=128 * length_m / (math.pi * diameter_m**4),
        reynolds_per_m=diameter_m / area,
        relative_roughness=min(roughness_m / diameter_m, MAX_RELATIVE_ROUGHNESS),
        area_m2=area,
        geometry={"length_m": length_m, "diameter_m": diameter_m},
    )


def channel(name: str, length_m: float, width_m: float, depth_m: float, k: float = 0.0) -> Part:
    """A smooth rectangular channel with a loss coefficient `k`.

    Laminar friction is exact. Beyond it the pipe's law holds, at the Reynolds number for which
    the laminar f would be 64 / Re (the laminar-equivalent diameter).
    """
    area, conductance = width_m * depth_m, rectangle_conductance_m4(width_m, depth_m)
    hydraulic_diameter = 2 * area / (width_m + depth_m)
    return Part(
        name,
        inertial_per_m4=k * velocity_head_per_m4(area),
        wall_per_m3=length_m / conductance,
        reynolds_per_m=32 * conductance / (hydraulic_diameter * area**2),
        area_m2=area,
        geometry={"length_m": length_m, "width_m": width_m, "depth_m": depth_m},
    )


def fittings(
    name: str, counts: Iterable[tuple[str, int]], diameter_m: float, k: float = 0.0
) -> Part:
    """Named fittings, fully open, and a further constant `k`: K = K1 / Re + K∞ in all.

    The constants are those of Darby's 3-K and Hooper's 2-K method, as given by `fluids`, which
    hold in laminar and turbulent flow. The bore stands in for the nominal size.
    """
    laminar = 0.0
    for fitting, count in counts:
        k1, k_turbulent = _constants(fitting, diameter_m / 0.0254)
        laminar += count * k1
        k += count * k_turbulent
    area = circle_area_m2(diameter_m)
    return Part(
        name,
        viscous_per_m3=laminar / (2 * area * diameter_m),
        inertial_per_m4=k * velocity_head_per_m4(area),
        area_m2=area,
        geometry={"diameter_m": diameter_m, "loss_coefficient": k},
    )


def _constants(fitting: str, inches: float) -> tuple[float, float]:
    if fitting in _TANK_ENDS:
        return _TANK_ENDS[fitting]

    def k(reynolds: float) -> float:
        if fitting in _TWO_K:
            return float(tables.Hooper2K(Di=inches, Re=reynolds, name=_TWO_K[fitting]))
        return float(tables.Darby3K(NPS=inches, Re=reynolds, name=_THREE_K[fitting]))

    return k(1.0) - k(math.inf), k(math.inf)


def change_of_bore(name: str, from_m: float, to_m: float) -> Part:
    """A sudden expansion or contraction, with K from `fluids` at the speed in the smaller bore."""
    law = tables.diffuser_sharp if to_m >= from_m else tables.contraction_sharp
    return fittings(name, (), min(from_m, to_m), law(from_m, to_m))


def rated(item: Equipment) -> Part:
    """Equipment through its rated point: a share of the drop scales as mu Q, the rest as rho Q²."""
    share = _VISCOUS_SHARE[item.kind] if item.viscous_share is None else item.viscous_share
    return Part(
        item.kind.value.replace("-", " "),
        viscous_per_m3=share * item.pressure_drop / (item.viscosity * item.flow),
        inertial_per_m4=(1 - share) * item.pressure_drop / (item.density * item.flow**2),
    )
