"""Reading a plate from the layers of a DXF drawing."""

import io
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from shapely import Geometry, MultiLineString, Polygon

from stackdesign._base.arrays import Floats
from stackdesign._base.errors import InputError
from stackdesign._base.units import to_unit
from stackdesign.design.plate import Frame
from stackdesign.geometry.custom import REACH, Named
from stackdesign.geometry.plate import TOLERANCE, lines, polygons

SAG = 0.01
"""The most, in mm, by which a chord strays from the curve that it stands for."""
MAX_EXTENT = 1e7
MAX_CURVES = 100_000
MAX_BLOCK_DEPTH = 8
_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Drawing:
    """What a drawing shows, in millimetres, where it was drawn."""

    outline: Polygon
    grooves: Named | None
    inlet: Named | str
    outlet: Named | str
    """A port, or else the message that says why there is none."""

    def ports(self) -> tuple[Named, Named]:
        if isinstance(self.inlet, str) or isinstance(self.outlet, str):
            raise InputError(
                self.inlet if isinstance(self.inlet, str) else self.outlet,
                code="missing-port",
                key="frame.drawing",
            )
        return self.inlet, self.outlet


@lru_cache(maxsize=4)
def read_drawing(frame: Frame) -> Drawing:
    layers = _Layers(frame)
    if not layers.curves("outline"):
        raise InputError(layers.missing("outline"), code="missing-layer", key="frame.drawing")
    felt = polygons(layers.region("outline"))
    if len(felt.geoms) != 1:
        places = ", ".join(layers.place(part.exterior.coords[0]) for part in list(felt.geoms)[:4])
        raise InputError(
            f"{layers.label('outline')} must hold one outline, and holds {len(felt.geoms)}"
            f"{places and ', at '}{places}. Move the others to another layer.",
            code="several-outlines",
            key="frame.drawing",
        )
    if felt.area > 1e8:
        raise InputError(
            f"{layers.label('outline')} encloses over 100 m2. Set frame.drawing_unit.",
            code="drawing-too-large",
            key="frame.drawing_unit",
        )
    grooves = None
    if layers.curves("groove"):
        grooves = Named(layers.label("groove"), layers.region("groove"))
    elif frame.groove_layer and (
        "groove_layer" in frame.model_fields_set or layers.hides_grooves(felt)
    ):
        raise InputError(
            layers.missing("groove") + ' Set it to "" if the plate has no grooves.',
            code="missing-layer",
            key="frame.drawing",
        )
    return Drawing(felt.geoms[0], grooves, layers.port("inlet"), layers.port("outlet"))


class _Layers:
    """The curves of a drawing, by the role of their layer."""

    def __init__(self, frame: Frame) -> None:
        assert frame.drawing
        self.frame, self.file = frame, frame.drawing.name
        self.entities: dict[str, list[Any]] = defaultdict(list)
        try:
            document = _document(frame.drawing.content)
            for count, (layer, entity) in enumerate(_flattened(document.modelspace(), "0", 0)):
                if count > MAX_CURVES:
                    raise ValueError(f"it has more than {MAX_CURVES} curves")
                self.entities[layer.upper()].append(entity)
        except Exception as error:  # ezdxf raises many kinds on a damaged file
            raise InputError(
                f"frame.drawing: {self.file} cannot be read as DXF "
                f"({str(error)[:100] or 'it ends early'}). Save the plate alone as DXF, not DWG.",
                code="bad-drawing",
                key="frame.drawing",
            ) from None
        self.scale = self._unit_mm(document.units)

    def _unit_mm(self, code: int) -> float:
        from ezdxf import units

        if self.frame.drawing_unit:
            return to_unit(f"1 {self.frame.drawing_unit}", "mm")
        try:
            return float(units.conversion_factor(units.InsertUnits(code), units.InsertUnits(4)))
        except (TypeError, ValueError, IndexError):
            raise InputError(
                f"frame.drawing: {self.file} states no units ($INSUNITS in its header). Set them "
                'in the CAD program, or add frame.drawing_unit = "mm".',
                code="no-drawing-unit",
                key="frame.drawing_unit",
            ) from None

    def _name(self, role: str) -> str:
        return str(getattr(self.frame, f"{role}_layer"))

    def label(self, role: str) -> str:
        return f"layer {self._name(role)} of {self.file}"

    def place(self, point: Iterable[float]) -> str:
        """A point in the drawing's own units."""
        return "({:.6g}, {:.6g})".format(*(round(value / self.scale, 9) for value in point))

    def missing(self, role: str) -> str:
        return (
            f"frame.drawing: {self.file} has no curves on a layer {self._name(role)}. Its layers "
            f"are: {', '.join(sorted(self.entities)) or 'none'}. Rename one, or set "
            f"frame.{role}_layer."
        )

    def curves(self, role: str) -> list[Floats]:
        return self._points(self._name(role).upper())

    def _points(self, layer: str) -> list[Floats]:
        try:
            curves = [_points(entity, self.scale) for entity in self.entities.get(layer, ())]
        except (ArithmeticError, ValueError, RecursionError):
            raise InputError(
                f"frame.drawing: layer {layer} of {self.file} has a curve that is damaged, or "
                f"reaches further than {MAX_EXTENT / 1e6:g} km. Remove it, or check the units.",
                code="damaged-curve",
                key="frame.drawing",
            ) from None
        return [c for c in curves if len(c) > 1 and np.ptp(c, axis=0).max() > TOLERANCE]

    def hides_grooves(self, felt: Geometry) -> bool:
        """Whether a layer with no role may hold the grooves: it reaches from the felt to a port."""
        roles = {self._name(role).upper() for role in ("outline", "inlet", "outlet")}
        inlet, inner = MultiLineString(self.curves("inlet")), felt.buffer(-REACH)
        others = (MultiLineString(self._points(layer)) for layer in set(self.entities) - roles)
        return any(other.intersects(inner) and other.dwithin(inlet, REACH) for other in others)

    def port(self, role: str) -> Named | str:
        curves = self.curves(role)
        if not curves:
            return self.missing(role)
        return Named(self.label(role), lines(MultiLineString(_welded(curves))))

    def region(self, role: str) -> Geometry:
        """The area inside a layer's contours. One within another is an island; others add up."""
        curves = list(
            shapely.normalize([shapely.LineString(c) for c in _welded(self.curves(role))])
        )
        curves = list({curve.wkb: curve for curve in curves}.values())
        rings = [curve for curve in curves if curve.is_closed]
        loose = [curve for curve in curves if not curve.is_closed]
        for chain in shapely.get_parts(shapely.line_merge(MultiLineString(loose))):
            rings.append(chain)
        open_ = [ring for ring in rings if not ring.is_closed]
        rings = [ring for ring in rings if ring.is_closed and len(ring.coords) > 3]
        areas = [shapely.make_valid(Polygon(ring.coords)) for ring in rings]
        return _nested(areas + self._enclosed(open_, role))

    def _enclosed(self, chains: list[Geometry], role: str) -> list[Geometry]:
        """The areas between chains that branch or overlap. A loose end is refused."""
        noded = shapely.union_all(chains, grid_size=TOLERANCE / 10)
        faces, _, dangles, _ = shapely.polygonize_full(shapely.get_parts(noded))
        ends = shapely.get_coordinates(noded.boundary) if dangles.length > REACH else []
        if len(ends):
            places = " and ".join(self.place(end) for end in ends[:2])
            raise InputError(
                f"frame.drawing: {self.label(role)} has an open contour, which ends at {places}. "
                "Close it, or move the line to another layer.",
                code="open-contour",
                key="frame.drawing",
            )
        return list(faces.geoms)


def _nested(areas: list[Geometry]) -> Geometry:
    """Adds and removes areas by how many others hold them."""
    areas = list({shapely.normalize(area).wkb: area for area in areas}.values())
    _, held = shapely.STRtree(areas).query(np.array(areas, object), predicate="contains_properly")
    depths = np.bincount(held, minlength=len(areas))

    def applied(region: Geometry, depth: int) -> Geometry:
        layer = shapely.union_all([a for a, d in zip(areas, depths, strict=True) if d == depth])
        return region.difference(layer) if depth % 2 else region.union(layer)

    return reduce(applied, sorted(set(depths)), Polygon())


def _welded(curves: list[Floats]) -> list[Floats]:
    """The curves, with ends that nearly meet made to meet."""
    ends = np.concatenate([curve[[0, -1]] for curve in curves])
    pairs = KDTree(ends).query_pairs(REACH, output_type="ndarray")
    near = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(ends), len(ends)))
    _, group = connected_components(near, directed=False)
    joints = ends[np.unique(group, return_index=True)[1]][group].reshape(-1, 2, 2)
    return [np.vstack([a, curve[1:-1], b]) for curve, (a, b) in zip(curves, joints, strict=True)]


def _document(content: bytes) -> Any:
    from ezdxf import recover
    from ezdxf.document import Drawing as Document
    from ezdxf.lldxf.tagger import binary_tags_loader

    if content.startswith(b"AutoCAD Binary DXF"):
        return Document.load(binary_tags_loader(content))
    document = recover.read(io.BytesIO(content.removeprefix(b"\xef\xbb\xbf")))[0]
    if b"$INSUNITS" not in content:  # ezdxf would assume metres
        document.units = 0
    return document


def _flattened(entities: Iterable[Any], parent: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Each curve with its layer. In a block, layer 0 means the layer of the insertion."""
    if depth > MAX_BLOCK_DEPTH:
        raise ValueError("its blocks nest too deeply")
    for entity in entities:
        kind = entity.dxftype()
        if kind != "INSERT" and kind not in _CURVES:
            continue
        layer = parent if entity.dxf.layer == "0" else entity.dxf.layer
        if kind == "INSERT":
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _flattened(copy.virtual_entities(), layer, depth + 1)
        elif kind != "POLYLINE" or entity.is_2d_polyline or entity.is_3d_polyline:
            yield layer, entity


def _points(entity: Any, scale: float) -> Floats:
    """A curve as chords, in mm. `scale` is the drawing's unit."""
    from ezdxf.path import make_path

    path = make_path(entity)
    if not all(point.magnitude * scale < MAX_EXTENT for point in path.control_vertices()):
        raise ValueError("flattening such a curve would not end")
    points = path.flattening(SAG / scale, segments=2)
    return np.array([(point.x, point.y) for point in points]).reshape(-1, 2) * scale
