"""A damaged file is read or refused, and never crashes the reader."""

import contextlib
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stackdesign import InputError, measurements
from stackdesign._base import notices

SAMPLES = [
    (
        "read_measurement",
        "Date,Time,I (mA),U,State\n1/2/24,23:59:59,0,1.4,R\n2/2/24,0:00:01,5,1.3,D\n",
    ),
    (
        "read_measurement",
        "TestTime\tAmps\tVolts\tDPt Time\n0\t0\t1,4\t1.2.24 1:00\n9\t1\t1,3\t1.2.24 1:09\n",
    ),
    ("read_measurement", "Cycle,Q\n,Step,Type\n,,Time,I/A,U/V\n1,2,1,Rest\n,,0,0,1.4\n,,1,1,1.3\n"),
    (
        "read_measurement",
        "EXPLAIN\nZCURVE\tTABLE\n\tFreq\tZmod\tZphz\n\t100\t1\t-9\n\t10\t2\t-20\n",
    ),
    ("read_measurement", "1e4,1,-.1\n1e3,1.2,-.4\n100,1.8,-.4\n10,2,-.1\n1,2,0\n"),
    ("read_ocv_log", "t/s,I/A,ocv/V\n0,1,1.4\n5,1,1.3\n9,1,1.2\n"),
    ("read_profile", 'time,load (kW),solar (kW)\n"22:00",1,0\n06:00,2,3\n'),
    ("read_pump_curve", "Q (gpm);H (bar);eta;rpm\n0;1,5;0;2900\n9;1,1;40;2900\n"),
    ("read_ocv_table", "soc ocv\n0.1 1.25\n0.9 1.5\n"),
]
SPLINTERS = [
    "",
    *'\n,;\t "-.:/(0',
    "\0",
    "1e29",
    "1e-320",
    "nan",
    "9" * 30,
    "²",
    "٣",
    " mA",
    "Total",
]
EDITS = st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(SPLINTERS))


def test_a_huge_cell_does_not_stall_the_reader(read):
    rows = ["t,I,U", "0:00:01,0,1.4", "0:00:02,1,1.3", "0:00:03,1,1.3", " " * 30_000 + "x,1,1"]
    assert len(read(rows).time_s) == 3


@pytest.mark.parametrize(("reader", "text"), SAMPLES)
@settings(max_examples=120)
@given(edits=st.lists(EDITS, max_size=4))
def test_damage(read, reader, text, edits):
    for place, length, splinter in edits:
        at = int(place * len(text))
        text = text[:at] + splinter + text[at + length :]
    allowed = contextlib.suppress(InputError) if edits else contextlib.nullcontext()
    with warnings.catch_warnings(action="error"), notices.collect(), allowed:
        assert read(text, getattr(measurements, reader)) is not None
