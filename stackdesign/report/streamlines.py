"""Lines along the flow in the plane of a felt, traced over the pixels of its maps."""

import numpy as np

from stackdesign._base.arrays import Floats
from stackdesign.flow import CellMaps

SEEDS = 11


def streamlines(maps: CellMaps) -> Floats:
    """Lines through a grid of seeds: short ones under grooves, and long ones in a plain frame."""
    low, size = _box(maps)
    grid = (np.arange(SEEDS) + 0.5) / SEEDS
    across, up = (grid, grid) if maps.grooves else (grid, np.array([0.5]))
    seeds = low + size * np.reshape(np.meshgrid(across, up), (2, -1))
    steps, step = (10, size.max() / 200) if maps.grooves else (110, size.max() / 150)
    return traced(maps, seeds, steps, step)


def traced(maps: CellMaps, seeds: Floats, steps: int, step_m: float) -> Floats:
    """The lines downstream of (2, n) seeds and then those upstream, as (2 n, steps + 1, 2).

    A line stands still at the outline, or where the flow turns back: there it leaves the felt.
    """
    low, size = _box(maps)
    field = np.pad(np.nan_to_num(maps.velocity_m_per_s), ((0, 0), (1, 1), (1, 1)))
    counts = np.array(maps.speed_m_per_s.shape[::-1])[:, None]

    def heading(points: Floats) -> Floats:
        places = np.floor((points - low) / size * counts) + 1
        column, row = np.minimum(np.maximum(places, 0), counts + 1).astype(int)
        velocity = field[:, row, column]
        return velocity / (np.hypot(*velocity) + 1e-300)

    stride = np.repeat([step_m, -step_m], seeds.shape[1])
    trail = [np.tile(seeds, 2)]
    for _ in range(steps):
        first = heading(trail[-1])
        middle = heading(trail[-1] + stride * first / 2)
        stride = stride * ((first * middle).sum(axis=0) > 0)
        trail.append(trail[-1] + stride * middle)
    return np.transpose(trail, (2, 0, 1))


def _box(maps: CellMaps) -> tuple[Floats, Floats]:
    """The lower left corner and the size of the maps, as columns."""
    left, right, bottom, top = maps.extent_m
    return np.array([[left], [bottom]]), np.array([[right - left], [top - bottom]])
