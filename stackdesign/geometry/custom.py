"""Outlines, grooves and ports that the user gives, checked and made into a plate."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry, LineString, MultiLineString, MultiPolygon, Polygon
from shapely.ops import substring

from stackdesign._base.errors import InputError
from stackdesign.design.plate import Channels, Point
from stackdesign.geometry.measuring import measured_sizes
from stackdesign.geometry.plate import MM, TOLERANCE, Plate, edge_within, lines, polygons

REACH = 0.02
"""A port or groove that misses the outline by less than this, in mm, is moved onto it."""


@dataclass(frozen=True)
class Named:
    """A shape, what to call it in a message, and the design key that gives it."""

    name: str
    shape: Geometry
    key: str = "frame.drawing"


def _key_of(item: str) -> str:
    """Return the key of an item such as "channels.polygons[2]"."""
    return item.partition("[")[0]


def listed_polygon(corners: Sequence[Point], channels: Channels, name: str) -> Polygon:
    polygon = Polygon(np.array(corners) * channels.unit_m / MM)
    if not polygon.is_valid or polygons(polygon).is_empty:
        place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
        where = f" at ({float(place[1]):g}, {float(place[2]):g}) mm" if place else ""
        raise InputError(
            f"{name} crosses itself{where}, or has no area. List its corners in order around it.",
            code="bad-polygon",
            key=_key_of(name),
        )
    return polygons(polygon).geoms[0]


def listed_ports(channels: Channels) -> tuple[Named, Named]:
    def port(key: str, points: Sequence[Point] | None) -> Named:
        if not points:
            raise InputError(
                f"channels.{key} is missing. Give a segment of the outline, such as "
                "[[0, 0.5], [0, 1.5]].",
                code="missing-port",
                key=f"channels.{key}",
            )
        name = f"channels.{key}"
        return Named(name, LineString(np.array(points) * channels.unit_m / MM), name)

    return port("inlet", channels.inlet), port("outlet", channels.outlet)


def listed_grooves(outline: Polygon, channels: Channels) -> Named:
    pieces = {}
    for number, (x0, y0, x1, y1) in enumerate(channels.rectangles or (), start=1):
        name = f"channels.rectangles[{number}]"
        if x0 == x1 or y0 == y1:
            raise InputError(
                f"{name} has no area. Write two opposite corners, [x0, y0, x1, y1].",
                code="bad-rectangle",
                key="channels.rectangles",
            )
        pieces[name] = listed_polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], channels, name)
    for number, corners in enumerate(channels.polygons or (), start=1):
        name = f"channels.polygons[{number}]"
        pieces[name] = listed_polygon(corners, channels, name)
    if not pieces:
        raise InputError(
            'channels.pattern = "custom" needs channels.rectangles or channels.polygons, '
            "such as rectangles = [[0, 0.5, 9.5, 1.5]].",
            code="no-grooves",
            key="channels.rectangles",
        )
    left, bottom, right, top = outline.bounds
    allowed = outline.envelope.buffer(REACH)
    for name, piece in pieces.items():
        if not allowed.contains(piece) or piece.intersection(outline).area == 0:
            raise InputError(
                f"{name} lies outside the frame, which spans x = {left:g} to {right:.6g} mm and "
                f"y = {bottom:g} to {top:.6g} mm. Move it, and check channels.unit.",
                code="groove-outside-frame",
                key=_key_of(name),
            )
    key = "channels.rectangles" if channels.rectangles else "channels.polygons"
    return Named(key, shapely.union_all(list(pieces.values()), grid_size=TOLERANCE / 10), key)


def placed_ports(
    outline: Polygon, inlet: Named, outlet: Named
) -> tuple[MultiLineString, MultiLineString]:
    """The stretches of the outline that two ports mark."""
    first, second = _on_outline(outline, inlet), _on_outline(outline, outlet)
    if first.distance(second) < REACH:
        raise InputError(
            f"{inlet.name} and {outlet.name} touch or overlap. Move them apart.",
            code="ports-overlap",
            key=inlet.key,
        )
    return first, second


def _on_outline(outline: Polygon, port: Named) -> MultiLineString:
    """A port may be a chord of a curved outline, so it may stray by a part of its length."""
    rim = outline.exterior
    stretches = []
    for line in shapely.get_parts(port.shape):
        ends = shapely.points([line.coords[0], line.coords[-1]])
        slack = max(REACH, 0.02 * line.length)
        start, stop = sorted(shapely.line_locate_point(rim, ends))
        direct = _stretch(rim, start, stop)
        around = _stretch(rim, stop, rim.length) + _stretch(rim, 0, start)
        middle = line.interpolate(0.5, normalized=True)
        arc = min(
            (lines(MultiLineString(way)) for way in (direct, around) if way), key=middle.distance
        )
        strays = shapely.distance(ends, rim).max() > slack or not direct or arc.is_empty
        if strays or arc.distance(middle) > max(slack, 0.15 * line.length):
            x, y = line.coords[0]
            raise InputError(
                f"{port.name}, from ({x:g}, {y:g}) mm, is not a segment of the frame's outline. "
                "Put its two ends on the edge of the frame.",
                code="port-off-outline",
                key=port.key,
            )
        stretches += arc.geoms
    return lines(MultiLineString(stretches))


def _stretch(rim: Geometry, start: float, stop: float) -> list[LineString]:
    return [substring(LineString(rim), start, stop)] if stop - start > TOLERANCE else []


def custom_plate(outline: Polygon, grooves: Named, inlet: Named, outlet: Named) -> Plate:
    """A plate whose ports open into the grooves that reach them."""
    ports = placed_ports(outline, inlet, outlet)
    inside = polygons(_reaching(grooves.shape, outline).intersection(outline))
    mouths = []
    for named, port in zip((inlet, outlet), ports, strict=True):
        along = port.buffer(TOLERANCE, cap_style="flat", join_style="mitre")
        mouths.append(lines(edge_within(outline, inside).intersection(along)))
        if mouths[-1].is_empty:
            raise InputError(
                f"there is no path from inlet to outlet: {named.name} opens into no groove. "
                f"Extend a groove of {grooves.name} to the port, or move the port.",
                code="no-flow-path",
                key=named.key,
            )
    plate = Plate(outline, inside, mouths[0], mouths[1], 0.0, 0.0)
    width, rib, local = measured_sizes(plate)
    return dataclasses.replace(plate, groove_width=width, rib_width=rib, widths=local)


def _reaching(grooves: Geometry, outline: Polygon) -> MultiPolygon:
    """The grooves, with corners that all but touch the outline moved onto it."""

    def moved(points: np.ndarray) -> np.ndarray:
        links = shapely.shortest_line(outline.exterior, shapely.points(points))
        near = shapely.length(links) < REACH
        return np.where(near[:, None], shapely.get_coordinates(links)[::2], points)

    return polygons(shapely.make_valid(shapely.transform(grooves, moved)))
