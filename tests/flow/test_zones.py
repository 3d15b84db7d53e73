"""The resolved felt on plates of every kind."""

import numpy as np
import pytest
from plates import design, straight_groove

import stackdesign
from stackdesign.flow import lump
from stackdesign.flow.felt.prisms import Prisms
from stackdesign.flow.plate_flow import PlateFlow
from stackdesign.flow.zones import slice_shares

QUICK = {"model": "resolved", "level": "coarse"}
PLATES = {
    "narrow ports": {"pattern": "plain", "port_width": "3 mm"},
    "headers": {"pattern": "plain", "header_width": "2 mm"},
    "round and plain": {"pattern": "plain", "shape": "circle", "port_width": "6 mm"},
    "sharp rhombus": {"pattern": "plain", "shape": "rhombus", "angle": "25 deg"},
    "round and parallel": {"pattern": "parallel", "shape": "circle"},
    "two paths": {"paths": 2, "section": "round", "shape": "rhombus"},
    "Stokes grooves": {"pattern": "interdigitated", "groove_model": "stokes", "area": "4 cm2"},
    "carbon paper": {"thickness": "0.2 mm", "permeability": "1e-11 m2", "area": "4 cm2"},
    "notched": {
        "pattern": "plain",
        "outline": [[0, 0], [30, 0], [30, 10], [10, 10], [10, 20], [30, 20], [30, 30], [0, 30]],
    },
}


@pytest.mark.parametrize("keys", PLATES.values(), ids=PLATES)
def test_every_plate_converts_about_what_the_lumped_transport_does(keys):
    resolved, lumped = (
        stackdesign.cell(
            design(**keys | QUICK | {"model": model}), overrides={"operation.current": "1 mA"}
        )
        for model in ("resolved", "lumped")
    )
    assert resolved.felt_share == pytest.approx(lumped.felt_share, rel=0.2, abs=0.002)
    assert resolved.limiting_conversion == pytest.approx(
        lumped.limiting_conversion, rel=0.25, abs=0.002
    )
    assert resolved.pressure_drop_Pa == lumped.pressure_drop_Pa
    assert resolved.current_spread >= 0 and lumped.current_spread is None


def test_the_prisms_balance_and_darcys_flow_dies_away_from_the_grooves():
    """Between long grooves a distance p apart, the mode cos(π x / p) falls as sinh(π z / p)."""
    plate = design(
        (8, 60),
        pattern="custom",
        thickness="5 mm",
        level="fine",
        depth="4 mm",
        rectangles=[[0, 0, 1, 60], [7, 0, 8, 60]],
        inlet=[[0, 0], [1, 0]],
        outlet=[[7, 60], [8, 60]],
    )
    prisms = Prisms(PlateFlow(plate).field, slice_shares(12, is_plain=False))
    gained = prisms.outflows.sum(axis=0) + np.diff(prisms.upward, axis=0)
    assert abs(gained).sum() < 1e-6
    x = prisms.plan.mesh.p[0, prisms.plan.vertices].mean(axis=0)
    first_mode = prisms.upward[1:] @ np.cos(np.pi * x / 8)
    depths = np.cumsum(prisms.heights)
    assert first_mode / first_mode[-1] == pytest.approx(
        np.sinh(np.pi * depths / 8) / np.sinh(np.pi * 5 / 8), rel=0.02
    )


def test_one_groove_feeds_a_felt_that_it_barely_enters():
    lumped = lump(straight_groove(**QUICK))
    converted = 1 / lumped.zones.conversion(0.66).lag(1e3)
    assert converted == pytest.approx(lumped.felt_share, rel=0.1)
