"""Small designs for the tests of the searches, and tasks that workers can import."""

import os
from contextlib import contextmanager

import stackdesign
from stackdesign._base import progress
from stackdesign.flow import is_cached

SMALL = {
    "frame.area": "4 cm2",
    "mesh.level": "coarse",
    "stack.cells": 3,
    "operation.flow": "3 mL/min/cm2",
    "stack.shunt_currents": False,
}
MIXED = {"channels.width": "1.5 mm,2 mm,40 mm", "stack.cells": "0,1,2", "stack.routing": "U,Z"}
"""Two plates and one that cannot be made, with a refused value."""


def small(pattern="serpentine", **changes):
    """Its FEM solve takes about a tenth of a second."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return stackdesign.load_design(f"square-{pattern}", SMALL | changes)


def rows(result):
    return result.to_dict()["rows"]


def whereabouts(battery):
    """The process, whether it ever solved this plate, and its threads for linear algebra."""
    return os.getpid(), is_cached(battery.design), os.environ.get("OPENBLAS_NUM_THREADS")


def die_on_four_cells(battery):
    if battery.cells == 4:
        os._exit(9)
    return battery.cells


@contextmanager
def after_rows(count, action):
    """Calls `action` once so many designs have finished."""
    done = []

    def advance():
        done.append(None)
        if len(done) == count:
            action()

    @contextmanager
    def display(label, total):
        yield advance

    with progress.shown_by(display):
        yield
    assert len(done) > count
