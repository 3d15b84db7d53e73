"""The options that `compare` and the searching commands share."""

from typing import Annotated

import typer

from stackdesign._base.errors import InputError
from stackdesign.cli.app import assignments

VaryOption = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=VALUES",
        help='A list, as "stack.cells=10,20,40", or a range, as "channels.rib=1 mm..3 mm", which '
        'may end in "step 0.5 mm", "points 9" or "log". Repeatable.',
    ),
]
UncertaintyOption = Annotated[
    list[str] | None,
    typer.Option(
        "--uncertainty",
        metavar="KEY=RANGE",
        help='How well an input is known, as "electrode.permeability=30 %"; or "factor 2", a '
        "size with its unit, or 0 if it is exact. Repeatable.",
    ),
]
SeedOption = Annotated[
    int, typer.Option("--seed", metavar="N", help="The same seed gives the same answer.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        help="Processes to use on this machine. [default: as many as the work repays]",
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, at tcp://HOST:PORT."
    ),
]


def varied(texts: list[str] | None) -> dict[str, str]:
    """The texts of --vary, by key."""
    by_key: dict[str, str] = {}
    for text in texts or ():
        ((key, values),) = assignments([text], "--vary").items()
        if key in by_key:
            raise InputError(
                f"--vary {key}: it is given twice. List all its values in one --vary.",
                code="repeated-key",
                key="vary",
            )
        by_key[key] = values
    return by_key
