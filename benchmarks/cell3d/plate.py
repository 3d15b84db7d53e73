"""The geometry of one half-cell, in millimetres."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Point = Sequence[float]
Region = Sequence[Sequence[Point]]
"""A region is a list of closed contours. A contour within another one is a hole."""


@dataclass(frozen=True)
class Plate:
    """A felt under a plate that may have grooves. Both half-cells have the same plate.

    Attributes:
        size: The extent along x and y of a box with its lower left corner at the origin.
        felt: The felt's thickness.
        depth: The grooves' depth.
        width: The grooves' width. It also sets the size of the cells of a plate without grooves.
        grooves: The regions whose union is cut into the plate.
        inlet: The two ends of the inlet. It feeds the grooves, or the felt if there are none.
        outlet: The two ends of the outlet.
        outline: The felt's outline, if the felt does not fill the box.
    """

    size: Point
    felt: float
    depth: float
    width: float
    grooves: Sequence[Region]
    inlet: Sequence[Point]
    outlet: Sequence[Point]
    outline: Region | None = None

    def corners(self) -> np.ndarray:
        """Return the corners of the grooves and the ends of the ports, as rows of x and y."""
        contours = [contour for region in self.grooves for contour in region]
        return np.vstack([*contours, self.inlet, self.outlet])


def contains(region: Region, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return which points lie in a region, by counting the edges that a ray along x crosses."""
    odd = np.zeros(x.shape, bool)
    for contour in region:
        for (x0, y0), (x1, y1) in zip(contour, [*contour[1:], contour[0]], strict=True):
            if y0 != y1:
                odd ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return odd


def beside(port: Sequence[Point], x: np.ndarray, y: np.ndarray, reach: float) -> np.ndarray:
    """Return which points lie between a port's ends, and within `reach` of its chord."""
    start, end = (complex(*point) for point in port)
    place = (x + 1j * y - start) / (end - start)
    return (place.real > 0) & (place.real < 1) & (abs(place.imag * (end - start)) < reach)
