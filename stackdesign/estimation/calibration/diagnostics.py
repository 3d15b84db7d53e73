"""When a fit is rejected, and what its user is warned of."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from stackdesign._base.arguments import argument
from stackdesign._base.notices import warn
from stackdesign.battery.model import Battery
from stackdesign.electrochem.constants import ZERO_CELSIUS_K
from stackdesign.estimation.calibration.goodness_of_fit import LogFit
from stackdesign.estimation.calibration.identifiability import FittedKey
from stackdesign.measurements import Log

GOOD_V, WORST_V = 0.015, 0.03
"""A cell's rms miss beyond the log's noise brings a warning, and a rejection, above these."""
GOOD_CAPACITY, WORST_CAPACITY = 0.02, 0.1
GOOD_EFFICIENCY = 0.01
TEMPERATURE_K = 3.0


def failures(
    settled: bool, fitted_keys: Mapping[str, FittedKey], logs: Sequence[LogFit]
) -> tuple[str, ...]:
    found = []
    for key, fitted in fitted_keys.items():
        if fitted.on_bound:
            value = f"{fitted.value:.4g} {fitted.unit}".strip()
            found.append(
                f"{key} ended on its bound, at {value}. Widen that with {argument('bounds')}, or "
                f"hold the key with {argument('hold')}, or look for a value in the design that is "
                "wrong."
            )
    for log in logs:
        if misses := list(_misses(log, WORST_V, WORST_CAPACITY, 1.0)):
            found.append(
                f"The fit misses {log.name} by {' and '.join(misses)}. Check the design's cells, "
                "volume and flow against the test's, or fit more keys."
            )
    if not settled:
        found.append(
            f"The search did not settle. Fit fewer keys, or give more {argument('starts')}."
        )
    return tuple(found)


def _misses(log: LogFit, voltage_V: float, capacity: float, efficiency: float) -> Iterator[str]:
    """Describe each miss that is beyond its limit. The cycles' misses count by their rms."""
    if not log.rmse_V**2 <= voltage_V**2 + log.noise_V**2:
        yield f"{1e3 * log.rmse_V:.0f} mV rms a cell"
    capacities = [
        cycle.fitted_capacity_Ah / cycle.measured_capacity_Ah - 1
        for cycle in log.cycles
        if cycle.fitted_capacity_Ah is not None
    ]
    if _rms(capacities) > capacity:
        yield f"{100 * _rms(capacities):.1f} % in capacity"
    efficiencies = [
        cycle.fitted_energy_efficiency - cycle.measured_energy_efficiency
        for cycle in log.cycles
        if cycle.fitted_energy_efficiency and cycle.measured_energy_efficiency
    ]
    if _rms(efficiencies) > efficiency:
        yield f"{100 * _rms(efficiencies):.1f} points of energy efficiency"


def _rms(values: Sequence[float]) -> float:
    return float(np.sqrt(np.mean(np.square(values)))) if values else 0.0


def warn_of_doubts(
    battery: Battery,
    logs: Sequence[Log],
    fitted_keys: Mapping[str, FittedKey],
    summaries: Sequence[LogFit],
) -> None:
    for log, summary in zip(logs, summaries, strict=True):
        _warn_of_temperature(battery, log)
        if misses := list(_misses(summary, GOOD_V, GOOD_CAPACITY, GOOD_EFFICIENCY)):
            warn(f"{log.name} is fitted only within {' and '.join(misses)}.", code="poor-fit")
    if open_keys := [key for key, fitted in fitted_keys.items() if not fitted.determined]:
        warn(
            f"The logs do not determine {', '.join(open_keys)}. These values repeat the logs only "
            "together: do not quote one, or carry it alone to another design.",
            code="undetermined-keys",
            key="fit",
        )
    currents = [cycle.current_A for summary in summaries for cycle in summary.cycles]
    if currents and max(currents) < 1.3 * min(currents) and open_keys:
        warn(
            "The logs hold one current, which hardly tells the losses apart. Add cycles at a "
            "current two or three times as large or small before trusting others.",
            code="one-current",
        )
    if potential := fitted_keys.get("cell.standard_potential"):
        middle = float(battery.chemistry.open_circuit.at_soc(0.5))
        shift = potential.value - potential.initial
        cells = round(battery.cells * (1 + shift / middle))
        if abs(shift) > 0.045 and cells != battery.cells:
            warn(
                f"cell.standard_potential moved by {1e3 * shift:.0f} mV, as if the stack had "
                f"{cells} cells and not {battery.cells}. Check stack.cells.",
                code="cell-count-doubtful",
                key="stack.cells",
            )


def _warn_of_temperature(battery: Battery, log: Log) -> None:
    if log.temperature_K is None or np.isnan(log.temperature_K).all():
        return
    logged, given = float(np.nanmean(log.temperature_K)), battery.design.electrolyte.temperature
    if abs(logged - given) > TEMPERATURE_K:
        warn(
            f"{log.name} was taken at {logged - ZERO_CELSIUS_K:.0f} °C, and is fitted at the "
            f"design's {given - ZERO_CELSIUS_K:.0f} °C. Set electrolyte.temperature.",
            code="log-temperature",
            key="electrolyte.temperature",
        )
