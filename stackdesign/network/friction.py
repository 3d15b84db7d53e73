"""Wall friction in a straight duct, from creeping to turbulent flow."""

import math

import numpy as np
from fluids.friction import Clamond

from stackdesign._base.arrays import Floats

LAMINAR_BELOW = 2000.0
TURBULENT_ABOVE = 4000.0
MAX_RELATIVE_ROUGHNESS = 0.05


def rectangle_conductance_m4(width_m: float, depth_m: float) -> float:
    """Return G in m4, of Q = G Δp / (μ L), for a rectangular duct with these sides in m.

        G = (a b³ / 12) [1 − (192 b / (π⁵ a)) Σ tanh(n π a / 2b) / n⁵],  n odd,  a ≥ b

    It holds for developed laminar flow, at any ratio of the sides. It is the series solution of
    Poisson's equation, summed to 1e-8, and is checked against Blanc (2009), Appendix A.
    """
    a, b = max(width_m, depth_m), min(width_m, depth_m)
    series = sum(math.tanh(n * math.pi * a / (2 * b)) / n**5 for n in range(1, 100, 2))
    return a * b**3 / 12 * (1 - 192 * b / (math.pi**5 * a) * series)


def friction_ratio(reynolds: Floats, relative_roughness: Floats) -> tuple[Floats, Floats]:
    """Return the friction over its laminar value, f Re / 64, and the slope d ln f / d ln Re.

    All are dimensionless, and `reynolds` must be 2000 or more. From 4000, Darcy's f is Colebrook's
    (Blanc 2009, eq. 5.20), which holds to Re 1e8 and a relative roughness e of 0.05:

        1 / √f = −2 log10(e / 3.7 + 2.51 / (Re √f))

    From 2000 to 4000 no law is reliable. There f is assumed to be the cubic in Re that meets 64 /
    Re and Colebrook's law in value and slope, and is uncertain by about 30 %.
    """
    turbulent = np.maximum(reynolds, TURBULENT_ABOVE)
    factor = np.array(list(map(Clamond, turbulent.tolist(), relative_roughness.tolist())))
    root = np.sqrt(factor)
    smooth = 2.51 / (turbulent * root)
    weight = 2 / math.log(10) * root * smooth / (relative_roughness / 3.7 + smooth)
    exponent = -2 * weight / (1 + weight)

    span = TURBULENT_ABOVE - LAMINAR_BELOW
    t = np.minimum((reynolds - LAMINAR_BELOW) / span, 1.0)
    first = 64 / LAMINAR_BELOW
    first_slope = -first * span / LAMINAR_BELOW
    last_slope = factor * exponent * span / TURBULENT_ABOVE
    cubic = first_slope + last_slope - 2 * (factor - first)
    square = factor - first - first_slope - cubic
    blend = first + t * (first_slope + t * (square + t * cubic))
    blend_exponent = (first_slope + t * (2 * square + 3 * t * cubic)) * reynolds / (span * blend)
    return blend * reynolds / 64, np.where(t < 1, blend_exponent, exponent)
