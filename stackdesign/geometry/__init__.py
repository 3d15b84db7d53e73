"""Outlines, channel patterns, DXF and tagged meshes. Lengths in this package are millimetres."""

from stackdesign.geometry.building import build_plate, drawing_area, rib_share
from stackdesign.geometry.export import dxf_text, svg_text
from stackdesign.geometry.plate import Plate

__all__ = ["Plate", "build_plate", "drawing_area", "dxf_text", "rib_share", "svg_text"]
