"""What a plate's solution depends on."""

import hashlib
import json
from functools import cache

from stackdesign._base.source_digest import source_digest
from stackdesign._base.version import VERSION
from stackdesign.design import Design
from stackdesign.design.chemistry import Electrode

_SOURCES = ("flow/", "geometry/", "design/plate.py")


def permeability(electrode: Electrode) -> float:
    """The felt's permeability in m2: the one given, or else that of Kozeny and Carman.

        k = d² ε³ / (K (1 − ε)²)

    with the fibre diameter d in m, the porosity ε below 1, and the constant K (Jirabovornwisut
    2018, eq. 4.27). For a real felt it can be off by a factor of several, so a measured value is
    better.
    """
    solid = 1 - electrode.porosity
    return electrode.permeability or (
        electrode.fibre_diameter**2 * electrode.porosity**3 / (electrode.kozeny_constant * solid**2)
    )


def geometry_key(design: Design) -> str:
    """A digest that two designs share if one FEM solution serves them both."""
    electrode, drawing = design.electrode, design.frame.drawing
    inputs = [
        _code_digest(),
        design.frame.model_dump(exclude={"drawing"}),
        hashlib.sha256(drawing.content).hexdigest() if drawing else None,
        design.channels.model_dump(),
        design.mesh.model_dump(),
        [electrode.thickness, permeability(electrode), electrode.forchheimer],
        design.is_resolved,
    ]
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:32]


@cache
def _code_digest() -> str:
    return VERSION + source_digest(_SOURCES)
