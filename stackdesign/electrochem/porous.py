"""Porous electrodes on a felt's zones, solved by Newton's method.

Each class of the plan is a one-dimensional porous electrode (Newman and Tobias 1962). A zone of
volume V passes the current

    j = F a V k0 (c E − (c_total − c) / E) / (1 + (k0 / km) (E + 1 / E)),   E = exp(F η / 2RT)

which is Butler and Volmer's law with both coefficients one half, behind a film. c is the charged
ion in the zone's pores, which the flow ties to the currents of the zones upstream. η is what the
plate's potential leaves after the drops in the liquid and the fibres, which are tied to the
currents of the same class. Current in the plane of the liquid is left out. Positive is discharge.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stackdesign._base.arrays import Bools, Floats
from stackdesign.flow import FeltZones

MOST_ITERATIONS = 40
SETTLED = 0.03
"""Newton's method stops at this change of F η / 2RT, which leaves an error of about 50 µV."""


class Electrodes(NamedTuple):
    """Electrodes to be solved side by side. Arrays have a row for each, then an axis of zones.

    Concentrations are shares of the total vanadium, so that currents in A are rates too.
    """

    soc: Floats
    """The SOC of the liquid that enters, as a column. It lies strictly between 0 and 1."""
    kinetics: Floats
    """F c_total k0 a V, in A."""
    film: Floats
    """F c_total km a V, in A."""
    depletion: Floats
    """The fall of each zone's SOC for an ampere in each zone."""
    resistance: Floats
    """The drop in each zone, in V, for an ampere in each zone."""
    thermal_V: float
    interaction_V: float
    acid: float
    """The protons at SOC 0 over the vanadium on the positive side, and infinite on the negative."""

    def rows(self, chosen: Bools | slice) -> "Electrodes":
        return Electrodes._make(v[chosen] if isinstance(v, np.ndarray) else v for v in self)


@lru_cache(maxsize=16)
def felt_resistances(zones: FeltZones) -> tuple[Floats, Floats, Floats]:
    """The matrices of the drops in the liquid and in the fibres, in 1/m, and in series, in 1/m2.

    Divided by a conductivity in S/m, or multiplied by an area resistance, each gives ohms. A drop
    is its mean over the slice. That of the fibres includes their constriction towards the ribs,

        (p / π) Σ sinc²(n f) / (n tanh(2π n t / p))

    for an even current into ribs that take the share f of the pitch p, through the thickness t.

    The sum is the Fourier series of conduction in the felt's section, with p and t in m.
    """
    slices, pitch, n = zones.slices_m, zones.pitch_m, np.arange(1, 200)
    depths, thickness = np.cumsum(slices) - slices / 2, slices.sum()
    terms = np.sinc(n * zones.rib_share) ** 2 / n / np.tanh(2 * np.pi * n * thickness / pitch)
    liquid, fibres = (
        np.minimum.outer(path, path) - np.diag(slices) / 6 for path in (depths, thickness - depths)
    )
    by_class = np.diag(1 / zones.class_areas_m2)
    return (
        np.kron(by_class, liquid),
        np.kron(by_class, fibres + pitch / np.pi * terms.sum()),
        np.kron(by_class, np.ones_like(liquid)),
    )


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.matmul(matrices, vectors[..., None])[..., 0]


def _linearised(
    cell: Electrodes, currents: Floats, losses: Floats, drives: Floats
) -> tuple[Floats, Floats]:
    """F η / 2RT in each zone, and Newton's changes of the currents.

    The first column of changes is at the present `losses` of the zones' plates. The others are
    for a volt more on the zones that each column of `drives` marks.
    """
    per_volt = 0.5 / cell.thermal_V
    soc = cell.soc - _times(cell.depletion, currents)
    held = np.minimum(np.maximum(soc, 0), 1)
    exponent = 0.5 * np.log(1 / cell.soc - 1) + per_volt * (
        losses - _times(cell.resistance, currents) + cell.interaction_V * (held - cell.soc)
    )
    forward = np.exp(np.minimum(np.maximum(exponent, -30), 30))
    forward *= 1 + (held - cell.soc) / (cell.acid + cell.soc)
    backward, ratio = 1 / forward, cell.kinetics / cell.film
    hindered = 1 + ratio * (forward + backward)
    rate = cell.kinetics / hindered
    by_exponent = rate * (held * forward + (1 - held) * backward + 2 * ratio) / hindered
    by_soc = rate * (forward + backward)
    by_soc += by_exponent * (held == soc) * (1 / (cell.acid + held) + per_volt * cell.interaction_V)
    by_volt = (per_volt * by_exponent)[..., None]
    jacobian = by_volt * cell.resistance
    jacobian += by_soc[..., None] * cell.depletion
    np.einsum("bii->bi", jacobian)[:] += 1
    residual = rate * (soc * forward - (1 - soc) * backward) - currents
    loads = np.concatenate([residual[..., None], by_volt * drives], axis=-1)
    return exponent, np.linalg.solve(jacobian, loads)


def _damping(cell: Electrodes, exponent: Floats, change: Floats) -> Floats:
    """The share of a step to take. Zones that the film limits may move freely."""
    beyond = np.maximum(abs(exponent) - 4 - np.log1p(cell.film / cell.kinetics), 0)
    room = 1.5 + np.where(exponent * change > 0, 9, 1) * beyond
    return np.minimum(1, (room / (abs(change) + 1e-30)).min(axis=1, keepdims=True))


def solve_electrodes(
    cell: Electrodes, total: Floats, currents: Floats, losses: Floats
) -> tuple[Floats, Floats, Bools]:
    """Each electrode alone at its `total` current, from a guess of its zones' currents and loss.

    `total` and `losses` are columns. Returns the currents in A, the losses in V from the potential
    of the liquid that enters, and which electrodes have settled.
    """
    currents, losses = currents.copy(), losses.copy()
    open_rows, drive = np.arange(len(total)), np.ones((currents.shape[1], 1))
    for _ in range(MOST_ITERATIONS):
        now = currents[open_rows]
        exponent, changes = _linearised(cell, now, losses[open_rows], drive)
        sums = changes.sum(axis=1)
        rise = (total[open_rows] - now.sum(axis=1, keepdims=True) - sums[:, :1]) / sums[:, 1:]
        change = changes[..., 0] + changes[..., 1] * rise
        shift = (rise - _times(cell.resistance, change)) / (2 * cell.thermal_V)
        step = _damping(cell, exponent, shift)
        currents[open_rows] += step * change
        losses[open_rows] += step * rise
        moving = ~(abs(shift).max(axis=1) < SETTLED)
        open_rows = open_rows[moving]
        if not len(open_rows):
            break
        cell = cell if moving.all() else cell.rows(moving)
    return currents, losses, ~np.isin(np.arange(len(total)), open_rows)


class CellSolution(NamedTuple):
    """Both electrodes of a cell. Arrays are indexed by side, class and slice."""

    loss_V: float
    currents_A: Floats
    pore_socs: Floats
    fibre_socs: Floats


def solve_cell(
    sides: tuple[Electrodes, Electrodes], series_ohm: Floats, total: float
) -> CellSolution | None:
    """Both electrodes, joined through the membrane, or None if they cannot carry `total` amperes.

    Each class passes one current through both its electrodes and its `series_ohm`, which are the
    membrane and the contacts. All classes have the same voltage.
    """
    classes = len(series_ohm)
    drives = np.eye(classes).repeat(sides[0].film.shape[1] // classes, axis=0)
    currents, losses = np.zeros((2, len(drives))), np.zeros((2, classes))
    for _ in range(MOST_ITERATIONS):
        found = [
            _linearised(side, j[None], (drives @ loss)[None], drives)
            for side, j, loss in zip(sides, currents, losses, strict=True)
        ]
        changes = np.concatenate([change for _, change in found])
        ohms = np.linalg.inv(drives.T @ changes[..., 1:])
        free = (currents + changes[..., 0]) @ drives
        offset = (_times(ohms, free) - losses).sum(axis=0)
        loads = np.column_stack([np.ones(classes), offset])
        per_volt, at_zero = np.linalg.solve(ohms.sum(axis=0) + np.diag(series_ohm), loads).T
        loss = (total - at_zero.sum()) / per_volt.sum()
        rises = _times(ohms, at_zero + loss * per_volt - free)
        change = changes[..., 0] + _times(changes[..., 1:], rises)
        shifts = [
            (drives @ rise - side.resistance @ dj) / (2 * side.thermal_V)
            for side, rise, dj in zip(sides, rises, change, strict=True)
        ]
        step = min(_damping(sides[s], found[s][0], shifts[s]).item() for s in (0, 1))
        currents, losses = currents + step * change, losses + step * rises
        if abs(np.array(shifts)).max() < SETTLED:
            pores = np.array(
                [s.soc[0] - s.depletion[0] @ j for s, j in zip(sides, currents, strict=True)]
            )
            fibres = pores - currents / np.concatenate([side.film for side in sides])
            shape = (2, classes, -1)
            return CellSolution(float(loss), *(v.reshape(shape) for v in (currents, pores, fibres)))
        if not abs(losses).max() < 5:
            break
    return None
