"""References for circuits and for their identification."""

import math
from collections.abc import Iterator

import numpy as np

from stackdesign.circuit import Circuit
from stackdesign.studies.identify import identify
from stackdesign.validation.check import Check, Kind


def checks() -> Iterator[Check]:
    yield _pulse()
    yield _ringing()
    yield from _recovered()


def _pulse() -> Check:
    circuit = Circuit("2rc", {"R0": 0.01, "R1": 0.02, "C1": 100, "R2": 0.03, "C2": 1000})
    time = [0, 0.3, 4, 10, 10.7, 13]
    exact = sum(
        5 * resistance * -math.expm1(-10 / tau) * math.exp(-3 / tau)
        for resistance, tau in ((0.02, 2.0), (0.03, 30.0))
    )
    ours = float(circuit.response(time, [5, 5, 5, 0, 0, 0])[-1])
    quantity = "Two RC pairs, 3 s after a pulse, at uneven steps"
    return Check(quantity, "sum of exponentials", Kind.EXACT, exact, ours, "V", 1e-12)


def _ringing() -> Check:
    resistance, inductance, capacitance, time = 2.0, 1e-3, 4e-3, 7e-3
    damping = 1 / (2 * resistance * capacitance)
    angular = math.sqrt(1 / (inductance * capacitance) - damping**2)
    exact = math.exp(-damping * time) * math.sin(angular * time) / (angular * capacitance)
    circuit = Circuit("p(R1,L1,C1)", {"R1": resistance, "L1": inductance, "C1": capacitance})
    ours = float(circuit.response([0, time], 1.0)[-1])
    return Check(
        "Step response of R, L and C in parallel",
        "damped sine",
        Kind.EXACT,
        exact,
        ours,
        "V",
        1e-10,
    )


def _recovered() -> Iterator[Check]:
    frequency = np.geomspace(1e-3, 1e5, 50)
    s = 2j * np.pi * frequency
    impedance = 0.012 + 1.2e-7 * s + 0.003 / (1 + 0.02 * s) + 0.004 / (1 + 9 * s)
    found = identify({"frequency_Hz": frequency, "impedance_ohm": impedance}).parameters
    for name, exact in (("L", 1.2e-7), ("R1", 0.003), ("C2", 2250.0)):
        quantity, source = f"{name} identified from a simulated spectrum", "its closed form"
        ours = found[name].value or math.nan
        yield Check(quantity, source, Kind.EXACT, exact, ours, found[name].unit, 1e-5)
