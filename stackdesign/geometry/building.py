"""From a design to its plate."""

from shapely import Polygon

from stackdesign._base.errors import InputError
from stackdesign.design import Design
from stackdesign.design.plate import Channels, Frame, Pattern, Shape
from stackdesign.geometry import custom
from stackdesign.geometry.drawing import read_drawing
from stackdesign.geometry.outlines import plain_plate, standard_outline
from stackdesign.geometry.patterns import patterned_plate, rhombus_tilt
from stackdesign.geometry.plate import MM, Plate

SMALLEST_MM = 0.02


def drawing_area(frame: Frame, channels: Channels) -> float:
    """The active area, in m2, of a frame that is given as a DXF drawing."""
    return float(read_drawing(frame).outline.area * MM**2)


def build_plate(design: Design) -> Plate:
    """The outline, grooves and ports of a design. Geometry that cannot be made is refused."""
    return _plate(design.frame, design.channels)


def rib_share(frame: Frame, channels: Channels) -> float:
    """The share of the plate's area that no groove covers."""
    plate = _plate(frame, channels)
    return float(1 - plate.grooves.intersection(plate.outline).area / plate.outline.area)


def _plate(frame: Frame, channels: Channels) -> Plate:
    outline = _outline(frame, channels)
    if frame.drawing:
        drawing = read_drawing(frame)
        if drawing.grooves:
            return custom.custom_plate(outline, drawing.grooves, *drawing.ports())
        if channels.pattern is Pattern.PLAIN:
            return plain_plate(outline, frame, custom.placed_ports(outline, *drawing.ports()))
    if channels.pattern is Pattern.CUSTOM:
        grooves = custom.listed_grooves(outline, channels)
        return custom.custom_plate(outline, grooves, *custom.listed_ports(channels))
    if channels.pattern is Pattern.PLAIN:
        _refuse_tiny(frame, "frame", "port_width", "header_width")
        if frame.outline and (channels.inlet or channels.outlet):
            ports = custom.placed_ports(outline, *custom.listed_ports(channels))
            return plain_plate(outline, frame, ports)
        return plain_plate(outline, frame)
    _refuse_tiny(channels, "channels", "width", "rib")
    tilt = rhombus_tilt(frame.angle) if frame.form is Shape.RHOMBUS else 0.0
    return patterned_plate(outline, channels, tilt)


def _outline(frame: Frame, channels: Channels) -> Polygon:
    if frame.drawing:
        return read_drawing(frame).outline
    if frame.outline:
        return custom.listed_polygon(frame.outline, channels, "frame.outline")
    outline = standard_outline(frame)
    if outline.area / outline.length < 5 * SMALLEST_MM:
        keys = "frame.width, frame.height" if frame.shape is Shape.RECTANGLE else "frame.area"
        raise InputError(
            f"{keys}: the frame is less than half a millimetre across. Check the unit.",
            code="too-small",
            key="frame.area",
        )
    return outline


def _refuse_tiny(section: Frame | Channels, name: str, *keys: str) -> None:
    for key in keys:
        size = getattr(section, key)
        if size and size / MM < SMALLEST_MM:
            raise InputError(
                f"{name}.{key}: {size / MM:g} mm is below the limit of {SMALLEST_MM} mm. "
                "Check its unit.",
                code="too-small",
                key=f"{name}.{key}",
            )
