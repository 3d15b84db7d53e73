"""The frame's outline, and the ports and headers of a frame without grooves."""

import math

import numpy as np
import shapely
from shapely import MultiLineString, MultiPolygon, Polygon, affinity, box

from stackdesign._base.errors import InputError
from stackdesign.design.plate import Frame, Shape
from stackdesign.geometry.plate import MM, TOLERANCE, Plate, edge_within, lines, polygons

CIRCLE_SIDES = 96
PORT_OVER_SIZE = 0.2
HEADER_REACH = 0.25
"""The part of the frame's height that a header climbs along a slanted or curved edge."""


def standard_outline(frame: Frame) -> Polygon:
    """A square, rectangle, rhombus or circle of the exact area, with its lower left at 0, 0."""
    if frame.shape is Shape.RECTANGLE:
        assert frame.width and frame.height
        return box(0, 0, frame.width / MM, frame.height / MM)
    assert frame.area
    area = frame.area / MM**2
    if frame.shape is Shape.SQUARE:
        return box(0, 0, math.sqrt(area), math.sqrt(area))
    if frame.shape is Shape.RHOMBUS:
        slope = math.tan(frame.angle / 2)
        unit = Polygon([(0, -1), (slope, 0), (0, 1), (-slope, 0)])
    else:
        angles = np.linspace(0, 2 * np.pi, CIRCLE_SIDES, endpoint=False)
        unit = Polygon(np.column_stack([np.cos(angles), np.sin(angles)]))
    scale = math.sqrt(area / unit.area)
    left, bottom = unit.bounds[:2]
    return affinity.affine_transform(unit, [scale, 0, 0, scale, -scale * left, -scale * bottom])


def plain_plate(
    outline: Polygon, frame: Frame, ports: tuple[MultiLineString, MultiLineString] | None = None
) -> Plate:
    """A frame fed at its bottom and drained at its top, unless `ports` says where."""
    inlet, outlet = ports or (_port(outline, frame, 1), _port(outline, frame, 3))
    if inlet.is_empty or outlet.is_empty or inlet.distance(outlet) < 10 * TOLERANCE:
        raise InputError(
            "frame.port_width: the inlet and the outlet would meet, or vanish. The frame is "
            f"{outline.bounds[2] - outline.bounds[0]:.4g} mm wide: choose a part of that.",
            code="ports-overlap",
            key="frame.port_width",
        )
    if not frame.header_width:
        return Plate(outline, MultiPolygon(), inlet, outlet, 0.0, 0.0)
    width = frame.header_width / MM
    lower, upper = (_header(outline, port, width) for port in (inlet, outlet))
    gap = lower.distance(upper)
    if gap < width / 2:
        raise InputError(
            f"frame.header_width: headers {width:g} mm wide leave no felt between them. "
            "Make them narrower.",
            code="headers-too-wide",
            key="frame.header_width",
        )
    return Plate(outline, polygons(lower.union(upper)), inlet, outlet, width, gap)


def _is_box(outline: Polygon) -> bool:
    return bool(outline.area > (1 - 1e-9) * outline.envelope.area)


def _port(outline: Polygon, frame: Frame, side: int) -> MultiLineString:
    """The port at the bottom (side 1) or top (side 3), centred on the extreme point."""
    left, bottom, right, top = outline.bounds
    level = outline.bounds[side]
    default = right - left if _is_box(outline) else PORT_OVER_SIZE * math.sqrt(outline.area)
    width = frame.port_width / MM if frame.port_width else default
    if width > right - left + TOLERANCE:
        raise InputError(
            f"frame.port_width: {width:g} mm is more than the frame's width, "
            f"{right - left:.6g} mm. Make it smaller, or leave it out.",
            code="port-too-wide",
            key="frame.port_width",
        )
    if _is_box(outline):
        middle, half = (left + right) / 2, min(width, right - left) / 2
        return lines(shapely.LineString([(middle - half, level), (middle + half, level)]))
    corners = shapely.get_coordinates(outline.exterior)[:-1]
    extreme = corners[np.abs(corners[:, 1] - level) < TOLERANCE, 0]
    middle = (extreme.min() + extreme.max()) / 2
    half_frame = box(middle - width / 2, level, middle + width / 2, (bottom + top) / 2)
    return edge_within(outline, half_frame)


def _header(outline: Polygon, port: MultiLineString, width: float) -> Polygon:
    """A band along the edge that holds the port."""
    if _is_box(outline):
        sides = shapely.linestrings(
            [outline.exterior.coords[i : i + 2] for i in range(len(outline.exterior.coords) - 1)]
        )
        fed = port.buffer(TOLERANCE)
        edge = shapely.union_all([s for s in sides if s.intersection(fed).length > 5 * TOLERANCE])
        return outline.intersection(edge.buffer(width, cap_style="square"))
    left, bottom, right, top = outline.bounds
    level, reach = port.centroid.y, HEADER_REACH * (top - bottom)
    edge = edge_within(outline, box(left, level - reach, right, level + reach))
    edge = lines(shapely.union_all([part for part in edge.geoms if part.distance(port) < width]))
    band = edge.buffer(width, cap_style="flat", join_style="mitre")
    return outline.intersection(band.union(port.buffer(width / 2, cap_style="flat")))
