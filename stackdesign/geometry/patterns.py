"""Parallel, serpentine and interdigitated grooves, as a cutter's paths inside an outline.

Rows run along x at the exact pitch, centred on the frame. Headers and turns follow the outline,
half a rib inside it. The inlet is at the lower left, and the outlet at the top.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry, LineString, Polygon, affinity, box

from stackdesign._base import notices
from stackdesign._base.arrays import Floats
from stackdesign._base.errors import InputError
from stackdesign.design.plate import Channels, Pattern
from stackdesign.geometry.plate import (
    MM,
    TOLERANCE,
    Plate,
    edge_within,
    left_normals,
    polygons,
    segments,
)

MAX_ROWS = 2000
SHORTEST_ROW = 0.35
"""A row must be this share of the longest, or it would leave slivers at a circle's poles."""
MITRE_LIMIT = 1.45
"""Just past a right angle's √2, so that only sharper corners are cut off."""
STRAIGHT_PORT_DEG = 50
"""A row runs straight on to its port if it meets the outline at this angle or more."""


class _NoRoomError(Exception):
    """The pattern does not fit between these rows' ends."""


@dataclass(frozen=True)
class _Rows:
    """The ends of the rows' centre lines, from the bottom up."""

    left: Floats
    right: Floats
    width: float
    rib: float

    @property
    def pitch(self) -> float:
        return self.width + self.rib

    def cut(self, *path: Floats) -> Polygon:
        line = LineString(np.vstack(path))
        return line.buffer(
            self.width / 2, cap_style="flat", join_style="mitre", mitre_limit=MITRE_LIMIT
        )


def patterned_plate(outline: Polygon, channels: Channels, tilt: float = 0.0) -> Plate:
    """Cut a standard pattern. With `tilt`, rows follow a rhombus's side from corner to corner."""
    level = affinity.rotate(outline, -tilt, origin=(0, 0), use_radians=True)
    width, rib = channels.width / MM, channels.rib / MM
    try:
        grooves, stubs, count = _fitted(level, channels, diagonal=bool(tilt))
    except _NoRoomError:
        paths = channels.pattern is Pattern.SERPENTINE and channels.paths > 1
        raise InputError(
            f"channels.width, channels.rib: {channels.pattern} grooves of {width:g} mm with ribs "
            f"of {rib:g} mm{f' in {channels.paths} paths' * paths} do not fit this frame. Make "
            f"them narrower{', lower channels.paths,' * paths} or enlarge the frame."
            + " An outline with notches needs a custom pattern."
            * (outline.area < 0.999 * outline.convex_hull.area),
            code="grooves-do-not-fit",
            key="channels.width",
        ) from None
    bare = 1 - count * (width + rib) / (level.bounds[3] - level.bounds[1])
    if bare > 0.25:
        notices.warn(
            f"A whole number of passes leaves {bare:.0%} of the frame's height without grooves. "
            "Other values of channels.width, channels.rib or channels.paths may fill it.",
            code="bare-frame",
            key="channels.width",
        )
    grooves, *stubs = (
        affinity.rotate(shape, tilt, origin=(0, 0), use_radians=True) for shape in (grooves, *stubs)
    )
    whole = polygons(shapely.union_all([grooves, *stubs]).intersection(outline))
    inlet, outlet = (edge_within(outline, stub) for stub in stubs)
    return Plate(outline, whole, inlet, outlet, width, rib)


def _fitted(
    outline: Polygon, channels: Channels, diagonal: bool
) -> tuple[Geometry, list[Polygon], int]:
    """The grooves with the most rows that fit, the stubs to their ports, and the rows' number."""
    width, rib = channels.width / MM, channels.rib / MM
    track = outline.buffer(-(width + rib) / 2 + 1e-9, join_style="mitre")
    if track.is_empty:
        raise _NoRoomError
    low, high = _usable_span(track)
    most = int((high - low) / (width + rib) + 1e-6) + 1
    if most > MAX_ROWS:
        raise InputError(
            f"channels.width, channels.rib: {most} grooves are past the limit of {MAX_ROWS}. "
            "Widen them, and check their unit.",
            code="too-many-grooves",
            key="channels.width",
        )
    counts = range(most, 1, -1)
    if channels.pattern is Pattern.SERPENTINE:
        passes = most // channels.paths
        passes -= diagonal and passes % 2 == 0  # an odd number ends at the opposite corner
        counts = range(passes * channels.paths, channels.paths, -channels.paths * (1 + diagonal))
    for count in counts[:12]:
        heights = (low + high) / 2 + (width + rib) * (np.arange(count) - (count - 1) / 2)
        try:
            rows = _Rows(*_row_ends(track, heights), width, rib)
            return *_grooves(outline, rows, channels), count
        except _NoRoomError:
            continue
    raise _NoRoomError


def _chords(track: Polygon, heights: Floats) -> np.ndarray:
    left, bottom, right, top = track.bounds
    inside = np.clip(heights, bottom + 1e-9, top - 1e-9)
    return shapely.intersection(
        shapely.linestrings([[(left - 1, y), (right + 1, y)] for y in inside]), track
    )


def _usable_span(track: Polygon) -> tuple[float, float]:
    heights = np.linspace(track.bounds[1], track.bounds[3], 201)
    lengths = shapely.length(_chords(track, heights))
    usable = heights[lengths >= SHORTEST_ROW * lengths.max()]
    return usable[0], usable[-1]


def _row_ends(track: Polygon, heights: Floats) -> tuple[Floats, Floats]:
    bounds = shapely.bounds(_chords(track, heights))
    if np.isnan(bounds).any():
        raise _NoRoomError
    return np.column_stack([bounds[:, 0], heights]), np.column_stack([bounds[:, 2], heights])


def _grooves(outline: Polygon, rows: _Rows, channels: Channels) -> tuple[Geometry, list[Polygon]]:
    if (rows.right[:, 0] - rows.left[:, 0]).min() < rows.pitch:
        raise _NoRoomError
    ends_right = True
    if channels.pattern is Pattern.SERPENTINE:
        cuts = _serpentine(rows, channels.paths)
        ends_right = len(rows.left) // channels.paths % 2 == 1
    else:
        cuts = _parallel(rows) if channels.pattern is Pattern.PARALLEL else _interdigitated(rows)
    body = shapely.union_all(cuts, grid_size=TOLERANCE / 1000)
    if body.difference(outline).area > rows.width**2:
        raise _NoRoomError
    last = (rows.right[-1], 1) if ends_right else (rows.left[-1], -1)
    stubs = [_stub(outline, rows, *end) for end in ((rows.left[0], -1), last)]
    if stubs[0].distance(stubs[1]) < rows.rib / 2:
        raise _NoRoomError
    return body.intersection(outline.buffer(-rows.rib / 4, join_style="mitre")), stubs


def _stub(outline: Polygon, rows: _Rows, end: Floats, side: int) -> Polygon:
    """The groove from a row's end out through the outline."""
    edges = segments(shapely.orient_polygons(outline))
    outward = -left_normals(edges)
    facing = outward[:, 0] * side > 1e-9
    gaps = shapely.distance(shapely.Point(end), shapely.linestrings(edges[facing]))
    direction, reach = outward[facing][gaps.argmin()], gaps.min() + rows.width
    if abs(direction[0]) >= math.sin(math.radians(STRAIGHT_PORT_DEG)):
        direction, reach = np.array([side, 0.0]), reach / abs(direction[0])
    return rows.cut(end - (side * rows.width / 2, 0), end, end + direction * reach)


def _parallel(rows: _Rows) -> list[Polygon]:
    start = (rows.left[0] + rows.right[0]) / 2
    rim = rows.cut(start, rows.right, rows.left[::-1], (start + rows.right[0]) / 2)
    return [rim, *map(rows.cut, rows.left[1:-1], rows.right[1:-1])]


def _interdigitated(rows: _Rows) -> list[Polygon]:
    headers = [_header(rows, ends) for ends in (rows.left, rows.right)]
    clearances = [header.buffer(rows.rib, join_style="mitre") for header in headers]
    combs = [[header] for header in headers]
    for row, (left, right) in enumerate(zip(rows.left, rows.right, strict=True)):
        own = row % 2
        half = rows.width / 2 - TOLERANCE
        lane = box(left[0], left[1] - half, right[0], left[1] + half)
        blocked = lane.intersection(clearances[1 - own]).bounds
        root, tip = (right, blocked[2]) if own else (left, blocked[0])
        if (root[0] - tip if own else tip - root[0]) > rows.width:
            combs[own].append(rows.cut(root, np.array([tip, root[1]])))
    feeding, draining = (shapely.union_all(comb) for comb in combs)
    if min(map(len, combs)) < 2 or feeding.distance(draining) < 0.95 * rows.rib:
        raise _NoRoomError
    return [feeding, draining]


def _header(rows: _Rows, ends: Floats) -> Polygon:
    """A groove through the ends of rows, cut off flush with the outer ones."""
    first, last = ends[0] - ends[1], ends[-1] - ends[-2]
    before, after = (step * rows.width / 2 / np.linalg.norm(step) for step in (first, last))
    return rows.cut(ends[0] + before, ends, ends[-1] + after)


def _serpentine(rows: _Rows, paths: int) -> list[Polygon]:
    """A bundle of grooves, whose turns nest one pitch inside each other."""
    count = len(rows.left)
    ends = np.stack([rows.left, rows.right])
    for turn, first in enumerate(range(0, count - paths, paths)):
        side, bundle = (turn + 1) % 2, slice(first, first + 2 * paths)
        low, high = ends[side, bundle][[0, -1]]
        slant = np.linalg.norm(high - low) / (high[1] - low[1])
        depth = np.minimum(np.arange(2 * paths), np.arange(2 * paths)[::-1])
        inward = (1 - 2 * side) * depth * rows.pitch * slant
        ends[side, bundle, 0] = np.linspace(low[0], high[0], 2 * paths) + inward
    if (ends[1, :, 0] - ends[0, :, 0]).min() < rows.pitch:
        raise _NoRoomError
    cuts = []
    for path in range(paths):
        passes = []
        for number, first in enumerate(range(0, count, paths)):
            back = number % 2
            passes.append(ends[:: 1 - 2 * back, first + (paths - 1 - path if back else path)])
        cuts.append(rows.cut(*passes))
    if paths > 1:
        last_side = count // paths % 2
        cuts += [_header(rows, ends[0, :paths]), _header(rows, ends[last_side, -paths:])]
    return cuts


def rhombus_tilt(angle: float) -> float:
    """The slope of the side that leaves the inlet's corner to the right."""
    return (math.pi - angle) / 2
