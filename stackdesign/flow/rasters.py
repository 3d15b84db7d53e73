"""The solved fields, sampled on pixels so that the cache can keep them without the mesh."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from stackdesign._base.arrays import Floats
from stackdesign.flow.fluxes import Fluxes
from stackdesign.flow.linear import Probe
from stackdesign.flow.maps import SHAPES
from stackdesign.flow.plate_flow import PlateFlow
from stackdesign.geometry.plate import MM, paths

PIXELS = (150, 420)
PIXELS_PER_PITCH = 6


def rasters(
    problem: PlateFlow, streams: Fluxes, log_groups: Floats, concentrations: Floats
) -> dict[str, np.ndarray]:
    """Pressure over the drop, speed and velocity over the mean speed, and ln(−ln c)."""
    plate, field, mesh = problem.plate, problem.field, streams.mesh
    x, y = _pixels(problem)
    inside = shapely.contains_xy(plate.outline, x, y)
    points = np.array([x[inside], y[inside]])
    centroids = mesh.p[:, mesh.t].mean(axis=1)
    tree = KDTree(centroids.T, balanced_tree=False, compact_nodes=False)
    nearby = tree.query(points.T, k=4)[1].T
    offsets = points[:, None] - centroids[:, nearby]
    weights = 1 / 3 + np.einsum("kicn,icn->kcn", streams.gradients[:, :, nearby], offsets)
    best = weights.min(axis=0).argmax(axis=0), np.arange(points.shape[1])
    triangles, weights = nearby[best], np.maximum(weights[:, *best], 0)
    weights /= weights.sum(axis=0)
    corners = mesh.t[:, triangles]

    cells = triangles % problem.mesh.nelements
    probe = Probe(problem.layers.basis, (mesh.p[:, corners] * weights).sum(axis=1), cells)
    flux, _, leak = field.fluxes(probe, cells)
    mean = np.average(
        problem.layers.felt_speed(streams.felt_flux, streams.leak), weights=streams.areas
    )
    concentration = np.einsum("gkn,kn->gn", concentrations[:, corners], weights)

    def image(values: Floats) -> np.ndarray:
        pixels = np.full((*values.shape[:-1], *inside.shape), np.nan, np.float16)
        pixels[..., inside] = np.clip(values, -6e4, 6e4)
        return pixels

    left, bottom, right, top = plate.outline.bounds
    arrays = {
        "extent": np.array([left, right, bottom, top]) * MM,
        "pressure": image(np.clip(probe.value(field.felt_pressure) / field.resistance, 0, 1)),
        "speed": image(problem.layers.felt_speed(flux, leak) / mean),
        "velocity": image(flux / problem.thickness / mean),
        "log_groups": log_groups,
        "log_depletion": image(np.log(-np.log(np.clip(concentration, 1e-60, 1 - 1e-12)))),
    }
    for name in SHAPES:
        lines = paths(getattr(plate, name))
        arrays[name] = np.concatenate([np.empty((0, 2)), *lines]) * MM
        arrays[f"{name}_ends"] = np.cumsum([len(line) for line in lines], dtype=int)
    return arrays


def _pixels(problem: PlateFlow) -> tuple[Floats, Floats]:
    plate = problem.plate
    left, bottom, right, top = plate.outline.bounds
    longest = max(right - left, top - bottom)

    size = longest / np.clip(PIXELS_PER_PITCH * longest / plate.pitch, *PIXELS)

    def centres(low: float, high: float) -> Floats:
        count = max(8, round((high - low) / size))
        return low + (np.arange(count) + 0.5) * (high - low) / count

    x, y = np.meshgrid(centres(left, right), centres(bottom, top))
    return x, y
