"""What a buyer must know before ordering: cavitation, pumps that will not do, doubtful figures."""

from collections.abc import Iterator, Sequence

from stackdesign._base.notices import Notice, warn
from stackdesign.design.operation import Strategy
from stackdesign.pumps.candidates import Candidate, Verdict, cavitates
from stackdesign.pumps.sizing import PumpSizing

# Rules of thumb, which only decide whether a warning is given.
HIGH_CELL_PRESSURE_PA = 2e5
LEAST_SPECIFIC_SPEED = 5.0
FLATTERING_EFFICIENCY = 1.25
SMALL_PUMP_M3_PER_S = 2e-3
_MORE_NPSH = "Widen loop.suction_diameter, shorten that pipe, or raise loop.liquid_level."


def pump_alarms(sizing: PumpSizing, candidates: Sequence[Candidate]) -> Iterator[Notice]:
    """Yield the warnings that must be settled before a pump is ordered."""
    pump, available = sizing.design.pump, sizing.order.npsh_available_m
    best = candidates[0].verdict if candidates else None
    if best is not Verdict.SUITABLE and available < pump.npsh_required + pump.npsh_margin:
        need = (
            f"and a pump is assumed to need {pump.npsh_required:g} m (pump.npsh_required) and a "
            f"margin of {pump.npsh_margin:g} m"
            if available > 0
            else "so the liquid would boil before it reaches any pump"
        )
        yield Notice(
            f"CAVITATION RISK: NPSH available is {available:.3g} m at the order's flow, "
            f"{need}. {_MORE_NPSH}",
            "cavitation",
            "pump.npsh_required",
        )
    for candidate in candidates:
        yield from _cavitation(candidate, sizing)
    if best not in (None, Verdict.SUITABLE):
        verdicts = "; ".join(f"{c.name}: {c.verdict.value}" for c in candidates)
        yield Notice(f"None of the pumps will do ({verdicts}).", "no-suitable-pump", "curves")


def _cavitation(candidate: Candidate, sizing: PumpSizing) -> Iterator[Notice]:
    pump = sizing.design.pump
    points = {
        "at the duty": candidate.at_duty,
        "at the order's flow": candidate.at_order,
        "if it runs unthrottled at its curve's speed": candidate.at_curve_speed,
    }
    for where, point in points.items():
        if point and cavitates(point, sizing):
            need = f"is assumed to need {pump.npsh_required:g} m"
            if point.npsh_required_m is not None:
                need = f"needs {point.npsh_required_m:.3g} m"
            yield Notice(
                f"CAVITATION RISK for pump {candidate.name} {where}: it {need} of NPSH and a "
                f"margin of {pump.npsh_margin:g} m, and {point.npsh_available_m:.3g} m is "
                f"available. {_MORE_NPSH}",
                "cavitation",
                f"curves.{candidate.name}",
            )
            return


def warn_of_assumptions(sizing: PumpSizing, candidates: Sequence[Candidate]) -> None:
    """Warn of defaults that the order rests on, and of duties that suit no usual pump."""
    design = sizing.design
    if not any(key.startswith("loop.") for key in design._source.entries):
        warn(
            "The design has no [loop], so its pipes and fittings are defaults, with no filter. "
            "Describe your own before you order.",
            code="default-loop",
            key="loop",
        )
    if design.loop.liquid_level < 0:
        warn(
            "The pump stands above the liquid, so it must be self-priming, or be primed.",
            code="priming",
            key="loop.liquid_level",
        )
    if (gauge := max(map(sizing.cell_pressure, sizing.corners))) > HIGH_CELL_PRESSURE_PA:
        warn(
            f"The cells see {gauge / 1e3:.0f} kPa above ambient. Check that the stack's seals "
            "are rated for it, and that the electrode's permeability is right.",
            code="high-cell-pressure",
            key="operation.flow",
        )
    if sizing.order.specific_speed < LEAST_SPECIFIC_SPEED:
        warn(
            "This is too little flow for its head to suit a one-stage centrifugal pump (specific "
            f"speed {sizing.order.specific_speed:.2g}). Look at displacement pumps: peristaltic, "
            "diaphragm or gear.",
            code="low-specific-speed",
        )
    if (strategy := design.operation.flow.strategy) in (Strategy.DYNAMIC, Strategy.ONLINE):
        warn(
            f'The "{strategy}" flow is planned over time, and is sized here as "optimal". Set '
            "operation.flow_max to the flow shown, so that it never asks for more.",
            code="planned-flow",
            key="operation.flow_max",
        )
    _warn_of_efficiency(sizing, candidates)


def _warn_of_efficiency(sizing: PumpSizing, candidates: Sequence[Candidate]) -> None:
    design = sizing.design
    best = next((c.at_duty for c in candidates if c.verdict is Verdict.SUITABLE), None)
    assumed = design.pump.efficiency
    if best and best.efficiency:
        if assumed > FLATTERING_EFFICIENCY * best.efficiency:
            warn(
                f"pump.efficiency is {assumed:.2g}, but pump {candidates[0].name} reaches "
                f"{best.efficiency:.2g} at the duty. Set it to that: the duty's powers, the "
                "strategies and the optimal flow rest on it.",
                code="optimistic-pump-efficiency",
                key="pump.efficiency",
            )
    elif not design._gives("pump.efficiency") and sizing.order.flow_m3_per_s < SMALL_PUMP_M3_PER_S:
        warn(
            f"pump.efficiency is the default, {assumed:g}, and a pump this small may reach half "
            f"of that or less. Give the vendor's figure: the powers, the motor's rating and the "
            "optimal flow all rest on it.",
            code="default-pump-efficiency",
            key="pump.efficiency",
        )
