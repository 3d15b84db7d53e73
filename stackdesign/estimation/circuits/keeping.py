"""The part of a fitted circuit that is fit to be used in a simulation."""

import dataclasses

from stackdesign.circuit import Circuit
from stackdesign.estimation.circuits.identifiability import (
    Assessment,
    ElementEstimate,
    has_magnitude,
)
from stackdesign.estimation.circuits.ladder import ladder_circuit, ladder_shape


def usable_circuit(assessment: Assessment) -> tuple[Circuit, dict[str, ElementEstimate]]:
    """The ladder and the verdicts on its elements.

    A pair that is too slow to be told from the OCV is left out, as its resistance could be
    anything. An inductance that does not show is zero.
    """
    ladder = assessment.fit.ladder
    shape = ladder_shape(assessment.fit.order, (True, True, ladder.elastance_per_F > 0))
    verdicts = assessment.parameters(shape)
    count = assessment.fit.order
    while count and assessment.too_slow(count - 1) and not has_magnitude(verdicts[f"R{count}"]):
        count -= 1
    usable = dataclasses.replace(
        ladder,
        inductance_H=ladder.inductance_H if has_magnitude(verdicts["L"]) else 0.0,
        resistances_ohm=ladder.resistances_ohm[:count],
        time_constants_s=ladder.time_constants_s[:count],
    )
    circuit = ladder_circuit(usable)
    return circuit, {name: verdicts[name] for name in circuit.values}
