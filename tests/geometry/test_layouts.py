import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from plates import design, straight_groove

from stackdesign import InputError
from stackdesign._base import notices
from stackdesign.geometry import build_plate
from stackdesign.geometry.measuring import local_widths, measured_sizes
from stackdesign.geometry.meshing import MeshSizing, mesh_plate
from stackdesign.validation.flow import design_3d, reference_3d

SHAPES = ["square", "rhombus", "circle"]
GROOVED = ["parallel", "serpentine", "interdigitated"]


def assert_machinable(plate, pattern, width, rib):
    pieces = plate.grooves.geoms
    assert len(pieces) == (2 if pattern == "interdigitated" else 1)
    assert all(min(p.distance(plate.inlet), p.distance(plate.outlet)) < 1e-3 for p in pieces)
    assert plate.grooves.difference(plate.outline.buffer(1e-3)).is_empty
    cutter = 0.45 * width
    reached = plate.grooves.buffer(-cutter).buffer(cutter)
    assert len(shapely.get_parts(reached)) == len(pieces)
    assert reached.area > 0.93 * plate.grooves.area
    if len(pieces) == 2:
        assert pieces[0].distance(pieces[1]) > 0.49 * rib


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("pattern", GROOVED)
def test_standard_layouts_have_their_sizes(shape, pattern):
    plate = build_plate(design(shape=shape, pattern=pattern, area="100 cm2", rib="1.5 mm"))
    assert plate.outline.area == pytest.approx(1e4)
    assert measured_sizes(plate) == (pytest.approx(2), pytest.approx(1.5), None)
    assert plate.grooves.area / 1e4 == pytest.approx(2 / 3.5, abs=0.06)
    assert_machinable(plate, pattern, 2, 1.5)


@given(
    st.sampled_from(SHAPES),
    st.sampled_from(GROOVED),
    st.floats(5, 2500),
    st.floats(1, 8),
    st.floats(0.3, 3),
    st.integers(20, 160),
    st.integers(1, 4),
)
def test_any_layout_is_machinable_or_refused(shape, pattern, area, width, ratio, angle, paths):
    sizes = {"area": f"{area} cm2", "width": f"{width} mm", "rib": f"{width * ratio} mm"}
    try:
        plate = build_plate(
            design(shape=shape, pattern=pattern, angle=f"{angle} deg", paths=paths, **sizes)
        )
    except InputError as error:
        assert "channels.width" in str(error)
        assert math.sqrt(area) * 10 < 20 * paths * width * (1 + ratio)
    else:
        assert_machinable(plate, pattern, width, width * ratio)


@pytest.mark.parametrize("case", reference_3d()["cases"][:3], ids=lambda case: case["pattern"])
def test_patterns_are_those_of_the_3d_reference(case):
    ours = build_plate(design((10, 10), pattern=case["pattern"], width="1 mm", rib="1 mm"))
    theirs = build_plate(design_3d(case))
    assert ours.grooves.symmetric_difference(theirs.grooves).area < 1e-3
    assert ours.outlet.hausdorff_distance(theirs.outlet) < 1e-3


@pytest.mark.parametrize("shape", SHAPES)
def test_a_serpentine_has_its_number_of_paths(shape):
    plate = build_plate(design(shape=shape, area="100 cm2", paths=4))
    assert len(plate.grooves.geoms[0].interiors) == 3


def test_a_rhombus_has_its_angle_and_ports_at_opposite_corners():
    plate = build_plate(design(shape="rhombus", area="100 cm2", angle="80 deg"))
    left, bottom, right, top = plate.outline.bounds
    assert (right - left) / (top - bottom) == pytest.approx(math.tan(math.radians(40)))
    assert plate.inlet.distance(shapely.Point(right / 2, bottom)) < 8
    assert plate.outlet.distance(shapely.Point(right / 2, top)) < 8


def test_plain_ports_and_headers():
    assert build_plate(design((30, 50), pattern="plain")).inlet.length == pytest.approx(30)
    plate = build_plate(design((30, 50), pattern="plain", port_width="4 mm", header_width="3 mm"))
    assert plate.outlet.bounds == pytest.approx((13, 50, 17, 50))
    assert plate.grooves.area == pytest.approx(2 * 30 * 3)


def test_keys_of_another_pattern_are_inert():
    stray = {"rectangles": [[-5, 0, 1, 1]], "inlet": [[3, 3], [4, 4]], "port_width": "9 m"}
    assert build_plate(design(pattern="serpentine", **stray)).grooves.equals(
        build_plate(design()).grooves
    )


def test_custom_outline_in_other_units():
    corners = [[0, 0], [4, 0], [5, 3], [0, 3]]
    ports = {"inlet": [[0, 1], [0, 2]], "outlet": [[4, 0], [5, 3]]}
    plain = design(outline=corners, unit="cm", pattern="plain", **ports)
    assert plain.area_m2 == pytest.approx(13.5e-4)
    assert build_plate(plain).outlet.length == pytest.approx(math.hypot(10, 30))
    assert_machinable(build_plate(design(outline=corners, unit="cm")), "serpentine", 2, 2)


def test_local_widths_are_measured():
    plate = build_plate(straight_groove(rectangles=[[0, 2, 40, 4], [25, 1, 40, 5]]))
    assert local_widths(plate, np.array([[10, 3], [33, 1.2]])) == pytest.approx([2, 4])


def test_a_mostly_bare_plate_is_warned_of():
    with notices.collect() as noticed:
        build_plate(design(area="100 cm2", paths=9))
    assert "without grooves" in noticed.warnings[0]


@pytest.mark.parametrize("lining", [0, 0.2])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_mesh_conforms(shape, lining):
    plate = build_plate(design(shape=shape, pattern="interdigitated"))
    mesh = mesh_plate(plate, MeshSizing(4, 1, lining))
    areas = shapely.area(shapely.polygons(mesh.p.T[mesh.t.T]))
    assert areas.sum() == pytest.approx(900)
    assert areas[mesh.subdomains["grooves"]].sum() == pytest.approx(plate.grooves.area, rel=1e-5)
    port = mesh.p[:, mesh.facets[:, mesh.boundaries["inlet"]]]
    assert np.hypot(*(port[:, 0] - port[:, 1])).sum() == pytest.approx(plate.inlet.length, rel=2e-3)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"width": "20 mm"}, "channels.width"),
        ({"paths": 5}, "channels.paths"),
        ({"rib": "2 um"}, "channels.rib"),
        ({"area": "50 m2", "width": "0.1 mm", "rib": "0.1 mm"}, "past the limit"),
        ({"area": "1 um2"}, "frame.area"),
        ({"shape": "rhombus", "angle": "179 deg"}, "frame.angle"),
        ({"shape": "custom"}, "frame.outline"),
        ({"pattern": "plain", "port_width": "31 mm"}, "frame.port_width"),
        ({"pattern": "plain", "header_width": "15 mm"}, "frame.header_width"),
        ({"pattern": "custom"}, "channels.rectangles"),
        ({"outline": [[0, 0], [30, 30], [30, 0], [0, 20]]}, "frame.outline crosses"),
        ({"outline": [[0, 0], [1, 1], [2, 2]]}, "frame.outline"),
        ({"unit": "kg"}, "channels.unit"),
    ],
)
def test_bad_frames_name_the_key(values, named):
    with pytest.raises(InputError, match=named):
        build_plate(design(**values))


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"rectangles": [[0, 2, 40, 4], [30, 2, 45, 4]]}, r"rectangles\[2\] lies outside"),
        ({"rectangles": [[0, 2, 40, 2]]}, r"rectangles\[1\] has no area"),
        ({"rectangles": [[0, 2, 40]]}, "channels.rectangles"),
        ({"rectangles": [[0, 2, 39, 4]]}, "no path.*channels.outlet"),
        ({"inlet": [[0, 0], [0, 1]]}, "no path.*channels.inlet"),
        ({"inlet": [[5, 2], [5, 4]]}, "channels.inlet.*not a segment"),
        ({"inlet": [[0, 2], [0, 2]]}, "channels.inlet.*not a segment"),
        ({"inlet": [[20, 0], [20, 6]]}, "channels.inlet.*not a segment"),
        ({"inlet": None}, "channels.inlet is missing"),
        ({"outlet": [[0, 3], [0, 5]]}, "overlap"),
        ({"polygons": [[[1, 1], [5, 5], [5, 1], [1, 5]]]}, r"polygons\[1\] crosses itself at"),
    ],
)
def test_bad_custom_patterns_name_the_key(values, named):
    with pytest.raises(InputError, match=named):
        build_plate(straight_groove(**values))
