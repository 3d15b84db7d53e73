"""The figures by which cell-3d.json describes the flow field in a rectangular plate."""

import numpy as np

from .flow import FlowField
from .grid import FELT, GROOVE, MM, X, Y, Z


def summarise(field: FlowField, viscosity: float, cut_axis: str, cut_mm: float) -> dict[str, float]:
    """Return the figures by their keys in the file, for a viscosity in Pa s."""
    grid = field.grid
    volume = grid.volume[grid.kind == FELT]
    velocity = field.felt_velocity()
    by_layer = volume.reshape(grid.felt_layers, -1)
    columns = by_layer.sum(axis=0)
    in_plane = (velocity[[X, Y]].reshape(2, *by_layer.shape) * by_layer).sum(axis=1) / columns
    plan_mean, plan_spread = _mean_and_spread(np.linalg.norm(in_plane, axis=0), columns)
    mean, spread = _mean_and_spread(np.linalg.norm(velocity, axis=0), volume)
    low = grid.faces[Z]
    mouths = (grid.kind[low] == FELT) & (grid.kind[low + grid.strides[Z]] == GROOVE)
    return {
        "resistance_Pa_s_per_m3": field.resistance * viscosity,
        "felt_share_at_cut": _felt_share(field, {"x": X, "y": Y}[cut_axis], cut_mm * MM),
        "inflow_to_felt_over_Q": float(np.maximum(-field.shares[Z][mouths], 0).sum()),
        "mean_depthavg_inplane_speed_over_Q_per_m2": plan_mean,
        "cov_depthavg_inplane_speed": plan_spread,
        "mean_3d_speed_over_Q_per_m2": mean,
        "cov_3d_speed": spread,
    }


def _mean_and_spread(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Return the weighted mean, and the weighted standard deviation over that mean."""
    mean = np.average(values, weights=weights)
    return float(mean), float(np.sqrt(np.average((values / mean - 1) ** 2, weights=weights)))


def _felt_share(field: FlowField, axis: int, position: float) -> float:
    """Return the share of the flow that crosses a plane within the felt, at a position in m."""
    grid = field.grid
    in_felt = grid.kind[grid.faces[axis]] == FELT
    plane = np.unravel_index(grid.faces[axis][in_felt], grid.shape)[axis]
    crossing = np.bincount(plane, field.shares[axis][in_felt], grid.shape[axis])
    return float(np.interp(position, np.cumsum(grid.widths[axis]), crossing))
