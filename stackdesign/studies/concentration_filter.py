"""The electrolytes' state, sample by sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stackdesign._base import units
from stackdesign._base.arguments import number
from stackdesign._base.arrays import Floats
from stackdesign._base.errors import InputError
from stackdesign.battery.model import Battery
from stackdesign.design import Design
from stackdesign.electrochem import Concentrations, liquid_at
from stackdesign.estimation.concentrations import logs, plausibility
from stackdesign.estimation.concentrations.sensor import Sensor
from stackdesign.estimation.concentrations.tracker import QUANTITIES, Tracker, quantities
from stackdesign.studies.designs import DesignLike, Overrides, load_design

NOISE_RANGE_V = (1e-6, 0.1)
OFFSET_STD_RANGE_V = (0.0, 0.2)


@dataclass(frozen=True, kw_only=True)
class Composition:
    """The tanks' state. All but `soc` is None if only the cell's OCV is read."""

    soc: float
    """The mean of the two sides."""
    soc_negative: float | None = None
    soc_positive: float | None = None
    soc_imbalance: float | None = None
    """The positive side's SOC less the negative side's."""
    vanadium_positive_share: float | None = None
    v2_mol_per_m3: float | None = None
    v3_mol_per_m3: float | None = None
    v4_mol_per_m3: float | None = None
    v5_mol_per_m3: float | None = None


@dataclass(frozen=True, kw_only=True)
class Estimate(Composition):
    """The state at one time, with each quantity's standard deviation in `std`."""

    time_s: float
    imbalance_observable: bool
    on_track: bool
    """False while the readings do not fit, or need a far larger offset than was allowed for."""
    std: Composition


class ConcentrationFilter:
    """Tracks a battery's electrolytes sample by sample.

    `noise_V` and `offset_std_V` are the `noise` and `offset_std` of `estimate`, as numbers in V.
    `start_vanadium_mol_per_m3` is a first guess of the negative and the positive side's total, if
    not the design's. The SOCs need none, as the first readings give them. `offsets_V` are the two
    offsets that `estimate` found in a log: this filter learns only small ones by itself.

    What a study would list in its `warnings` is issued as a `StackDesignWarning`.
    """

    def __init__(
        self,
        design: DesignLike,
        *,
        overrides: Overrides = None,
        reference: str | float = "V3.5",
        noise_V: float = 1e-3,
        offset_std_V: float = 0.01,
        offsets_V: Sequence[float] = (0.0, 0.0),
        start_vanadium_mol_per_m3: Sequence[float] | None = None,
    ) -> None:
        self._offsets_V = _pair("offsets_V", offsets_V, -3.0, 3.0)
        self._reference_V, self._reference_known = _reference(reference)
        self._noise_V = number(noise_V, "noise_V", *NOISE_RANGE_V)
        self._offset_std_V = number(offset_std_V, "offset_std_V", *OFFSET_STD_RANGE_V)
        loaded = load_design(design, overrides)
        self._guess = _guess(loaded, start_vanadium_mol_per_m3)
        with loaded.naming_source():
            self._battery = Battery(loaded)
        self._tracker: Tracker | None = None
        self._negative_sign = 1.0
        self._last: tuple[float, float] | None = None

    def update(
        self,
        time_s: float,
        current_A: float,
        *,
        ocv_negative_V: float | None = None,
        ocv_positive_V: float | None = None,
        ocv_V: float | None = None,
    ) -> Estimate:
        """Take one sample, and return the state at its time. Positive current is discharge.

        Give both half cells, or else one cell's `ocv_V`, and the same at every call. After the
        first sample, one with no voltage, or with NaN, only counts the charge.
        """
        time, current = number(time_s, "time_s"), number(current_A, "current_A")
        if self._last and time < self._last[0]:
            raise InputError(
                f"time_s must not fall: {time:g} follows {self._last[0]:g}.",
                code="time-falls",
                key="time_s",
            )
        readings = self._readings(ocv_negative_V, ocv_positive_V, ocv_V)
        if self._tracker is None:
            self._tracker = self._begin(readings)
        tracker = self._tracker
        if self._last and (span := time - self._last[0]):
            charge_std = math.sqrt(logs.charge_variance(span, current - self._last[1]))
            tracker.run(span, (current + self._last[1]) / 2, charge_std)
        if readings is not None:
            readings[0] *= self._negative_sign
            tracker.read(readings)
        self._last = (time, current)
        mean, covariance = tracker.belief()
        values, stds = quantities(self._battery, mean[None], covariance[None])
        return Estimate(**estimate_fields(time, values[0], stds[0], tracker))

    def _readings(self, *given: float | None) -> Floats | None:
        """The negative and the positive half cell, or the cell, or None if they are missing."""
        names = ("ocv_negative_V", "ocv_positive_V", "ocv_V")
        negative, positive, cell = (
            None if value is None or value != value else number(value, name)
            for name, value in zip(names, given, strict=True)
        )
        halves = None if negative is None or positive is None else np.array([negative, positive])
        whole = None if cell is None else np.array([cell])
        if self._tracker is None:
            return whole if halves is None else halves
        wanted, other = (halves, whole) if self._tracker.sensor.half_cells else (whole, halves)
        if wanted is None and other is not None:
            raise InputError(
                "give the same voltages as in the first sample: half cells, or ocv_V.",
                code="other-voltages",
                key="ocv_V",
            )
        return wanted

    def _begin(self, readings: Floats | None) -> Tracker:
        if readings is None:
            raise InputError(
                "the first sample needs ocv_negative_V and ocv_positive_V, or ocv_V.",
                code="no-voltage",
                key="ocv_V",
            )
        half_cells = len(readings) == 2
        sign = plausibility.negative_sign(self._battery, *readings) if half_cells else 1.0
        cell_V = readings[1] - sign * readings[0] if half_cells else readings[0]
        plausibility.check_voltage(self._battery, cell_V, "The first sample")
        self._negative_sign = sign
        return self._tracker_for(self._sensor(half_cells, self._noise_V))

    def _sensor(self, half_cells: bool, noise_V: float) -> Sensor:
        return Sensor(
            self._battery.chemistry.open_circuit,
            half_cells,
            noise_V,
            self._reference_V,
            self._offsets_V,
        )

    def _tracker_for(self, sensor: Sensor) -> Tracker:
        known = self._reference_known or not sensor.half_cells
        return Tracker(self._battery, sensor, self._guess, self._offset_std_V, known)


def observable(half_cells: bool) -> Sequence[str]:
    return QUANTITIES if half_cells else QUANTITIES[:1]


def estimate_fields(time: float, values: Floats, stds: Floats, tracker: Tracker) -> dict[str, Any]:
    """The attributes of an `Estimate`."""
    half_cells = tracker.sensor.half_cells
    value, std = (
        dict(zip(observable(half_cells), a.tolist(), strict=False)) for a in (values, stds)
    )
    return value | {
        "time_s": time,
        "imbalance_observable": half_cells,
        "on_track": tracker.on_track,
        "std": Composition(**std),
    }


def _reference(reference: str | float) -> tuple[float | None, bool]:
    """The reference's potential, None for V3.5+ electrolyte, and whether it is known."""
    if not isinstance(reference, str):
        return number(reference, "reference", -3.0, 3.0), True
    word = reference.strip().lower().removesuffix("+")
    if word in ("v3.5", "unknown"):
        return None, word != "unknown"
    try:
        return _reference(units.to_unit(reference, "V"))
    except units.UnitError:
        raise InputError(
            f'reference {reference!r}: write "V3.5", "unknown", or its potential against the '
            'standard hydrogen electrode, such as "197 mV".',
            code="bad-argument",
            key="reference",
        ) from None


def _guess(design: Design, totals: Sequence[float] | None) -> Concentrations:
    fresh = liquid_at(design, 0.5 - abs(design.electrolyte.imbalance) / 2)
    if totals is None:
        return fresh
    negative, positive = _pair("start_vanadium_mol_per_m3", totals, fresh[0] / 3, 3 * fresh[0])
    return Concentrations(
        negative, negative * fresh.soc_negative, positive, positive * fresh.soc_positive
    )


def _pair(name: str, values: Sequence[float], least: float, most: float) -> tuple[float, float]:
    try:
        negative, positive = values
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be two numbers, the negative side's first.", code="bad-argument", key=name
        ) from None
    return number(negative, name, least, most), number(positive, name, least, most)
