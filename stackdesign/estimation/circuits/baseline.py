"""The open-circuit voltage under a log: a known curve, or a smooth function of charge and time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import least_squares

from stackdesign._base.arguments import argument
from stackdesign._base.arrays import Bools, Floats
from stackdesign._base.errors import InputError


@dataclass(frozen=True, eq=False)
class OcvCurve:
    """The open-circuit voltage at the terminals against rising SOC, and the charge from 0 to 1."""

    soc: Floats
    voltage_V: Floats
    capacity_C: float | None = None

    @classmethod
    def sampled(
        cls, voltage_at: Callable[[Floats], Floats], capacity_C: float | None
    ) -> "OcvCurve":
        soc = 1 / (1 + np.exp(-np.linspace(-8, 8, 1601)))
        return cls(soc, np.asarray(voltage_at(soc), float), capacity_C)

    def at(self, soc: Floats) -> Floats:
        return np.interp(soc, self.soc, self.voltage_V)

    def slope_at(self, soc: Floats) -> Floats:
        centre = np.clip(soc, self.soc[0] + 1e-3, self.soc[-1] - 1e-3)
        return (self.at(centre + 1e-3) - self.at(centre - 1e-3)) / 2e-3

    def tangent(self, soc: float) -> tuple[float, float]:
        """Voltage and slope at one SOC. Beyond its ends the curve goes on straight."""
        upper = min(max(int(self.soc.searchsorted(soc)), 1), len(self.soc) - 1)
        low, high = self.soc[upper - 1 : upper + 1].tolist()
        low_V, high_V = self.voltage_V[upper - 1 : upper + 1].tolist()
        slope = (high_V - low_V) / (high - low)
        return low_V + slope * (soc - low), slope

    def soc_at(self, voltage_V: float) -> float:
        return float(np.interp(voltage_V, np.maximum.accumulate(self.voltage_V), self.soc))


@dataclass(frozen=True, eq=False)
class Placement:
    """Where on its curve a log lies."""

    curve: OcvCurve
    start_soc: float
    capacity_C: float

    def soc(self, charge_C: Floats) -> Floats:
        return self.start_soc - charge_C / self.capacity_C


@dataclass(frozen=True)
class Baseline:
    """OCV = the placed curve, if any, plus polynomials in charge and in time.

    A charge degree of -1 leaves out even the constant. `leak_A` is the self-discharge that makes
    the cycles of a long log line up.
    """

    charge_degree: int = 1
    time_degree: int = 1
    leak_A: float = 0.0
    placement: Placement | None = None

    def stored_charge(self, time_s: Floats, charge_C: Floats) -> Floats:
        return charge_C + self.leak_A * (time_s - time_s[0])

    def known(self, charge_C: Floats) -> Floats:
        if self.placement is None:
            return np.zeros_like(charge_C)
        return self.placement.curve.at(self.placement.soc(charge_C))

    def columns(self, time_s: Floats, charge_C: Floats, seen: Bools) -> Floats:
        """What may be added to the known part: the charge terms, the time terms, then the rest."""
        columns = [
            _polynomials(charge_C, seen, self.charge_degree),
            _polynomials(time_s, seen, self.time_degree)[:, 1:],
        ]
        if self.placement:
            slope = self.placement.curve.slope_at(self.placement.soc(charge_C))
            columns.append(slope[:, None])
            if self.placement.curve.capacity_C is None:
                columns.append((slope * charge_C)[:, None])
        return np.hstack(columns)


def _polynomials(values: Floats, seen: Bools, degree: int) -> Floats:
    """Chebyshev polynomials over the range that was seen, continued as straight lines."""
    if degree < 0:
        return np.empty((len(values), 0))
    low, high = values[seen].min(), values[seen].max()
    scaled = (2 * values - low - high) / ((high - low) or 1.0)
    inside = np.clip(scaled, -1, 1)
    orders = np.arange(degree + 1)
    columns = chebyshev.chebvander(inside, degree)
    beyond = scaled != inside
    columns[beyond] *= 1 + np.outer(abs(scaled[beyond]) - 1, orders**2)
    return columns


def place(curve: OcvCurve, charge_C: Floats, ocv_V: Floats, name: str) -> Placement:
    """The starting SOC, and the capacity if the curve has none, that best give this OCV."""
    every = max(1, len(charge_C) // 500)
    charge, ocv = charge_C[::every], ocv_V[::every]
    low, high, typical = curve.voltage_V.min(), curve.voltage_V.max(), float(np.median(ocv))
    if not low <= typical <= high:
        raise InputError(
            f"{name}: its open-circuit voltage is about {typical:.4g} V, but the given curve runs "
            f"from {low:.4g} to {high:.4g} V. Check {argument('cells')}, or leave the curve out.",
            code="ocv-curve-mismatch",
            key="cells",
        )
    span = float(np.ptp(charge)) or 1.0
    travel = curve.soc_at(ocv[charge.argmin()]) - curve.soc_at(ocv[charge.argmax()])
    capacity = curve.capacity_C or span / max(travel, 1e-4)
    start = curve.soc_at(typical) + float(np.median(charge)) / capacity

    def placed(x: Floats) -> Placement:
        return Placement(curve, float(x[0]), curve.capacity_C or capacity * float(np.exp(x[1])))

    best = least_squares(
        lambda x: (curve.at(placed(x).soc(charge)) - ocv) / (high - low),
        [start, 0.0],
        bounds=([-np.inf, -5], [np.inf, 5]),
    )
    return placed(best.x)
