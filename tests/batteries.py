"""Small designs that need no FEM solve, for the tests of the coupled model."""

import functools
import tempfile
from pathlib import Path

import stackdesign
from stackdesign.battery.model import Battery

BENCH = """
[frame]
area = "100 cm2"

[resistances]
cell = "2e9 Pa s/m3"

[stack]
cells = 6
feed_length = "60 mm"
manifold_diameter = "6 mm"
"""

LUMPED = {"cell.model": "lumped", "electrode.mass_transfer": "jirabovornwisut-2018"}
"""Quicker, for tests that vary the materials many times and do not turn on the cell's voltage."""
LOSS_MODELS = {
    "resolved": {},
    "lumped": LUMPED,
    "resistance": {
        "cell.charge_resistance": "1.4 ohm cm2",
        "cell.discharge_resistance": "1.6 ohm cm2",
    },
    "circuit": {
        "cell.circuit": "2rc",
        "cell.elements": {
            "L": "200 nH",
            "R0": "8 mohm",
            "R1": "3 mohm",
            "C1": "0.1 F",
            "R2": "4 mohm",
            "C2": "5000 F",
        },
    },
}
CLEAN = {"membrane.crossover": False, "electrode.gassing": False, "stack.shunt_currents": False}


@functools.cache
def _bench():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bench.toml")
        path.write_text(BENCH)
        return stackdesign.load_design(path)


def bench(*changes, **operation):
    """Six cells with large shunt currents and uneven flows; keywords are [operation] keys."""
    merged = {key: value for change in changes for key, value in change.items()}
    return _bench().with_values(merged | {f"operation.{k}": v for k, v in operation.items()})


def battery(*changes, **operation):
    return Battery(bench(*changes, **operation))
