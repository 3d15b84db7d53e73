"""The commands that search the design space."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

import stackdesign
from stackdesign.cli.app import DesignArgument, JsonOption, OutOption, SetOption, app, assignments
from stackdesign.cli.running import DEFAULT_FOLDER, run
from stackdesign.cli.search_options import (
    SchedulerOption,
    SeedOption,
    UncertaintyOption,
    VaryOption,
    WorkersOption,
    varied,
)

if TYPE_CHECKING:
    from pathlib import Path

    from stackdesign.studies.result import Result


@app.command()
def sweep(
    design: DesignArgument,
    vary: VaryOption = None,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Take N points of a Latin hypercube, not the whole grid."),
    ] = None,
    seed: SeedOption = 0,
    best_flow: Annotated[
        bool, typer.Option("--best-flow", help="Also find each design's best constant flow.")
    ] = False,
    max_rows: Annotated[
        int, typer.Option(metavar="N", help="A larger sweep states its size, and does not start.")
    ] = 10_000,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    set_: SetOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
) -> None:
    """Run a design at many values of some keys. The same command resumes it."""

    def into(folder: "Path | None") -> "Result":
        result: Result = stackdesign.sweep(
            design,
            varied(vary),
            overrides=assignments(set_),
            samples=samples,
            seed=seed,
            best_flow=best_flow,
            out=folder,
            max_rows=max_rows,
            workers=workers,
            scheduler=scheduler,
        )
        return result

    def into_a_default_folder() -> "Result":
        from stackdesign.search.journal import FolderTakenError

        number = 1
        while True:
            with suppress(FolderTakenError):
                return into(DEFAULT_FOLDER / ("sweep" if number == 1 else f"sweep-{number}"))
            number += 1

    run(into_a_default_folder if out is None and not as_json else lambda: into(out), as_json, out)


@app.command()
def optimize(
    design: DesignArgument,
    vary: VaryOption = None,
    require: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIMIT",
            help='A constraint, as in --require "pressure_drop <= 50 kPa", "net_power >= 150 W", '
            '"maldistribution <= 5 %" or "channels.rib >= 1 mm". Repeatable.',
        ),
    ] = None,
    objective: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIGURE",
            help="What to improve. Give two, as system_efficiency and power_density, for a "
            "Pareto front. [default: system_efficiency]",
        ),
    ] = None,
    evaluations: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The most designs to try. [default: 16 + 12 a key, for each objective]",
        ),
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    set_: SetOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
) -> None:
    """Find the best design within limits, as design.toml.

    Without --vary, it moves the sizes of the grooves and the flow.
    """
    run(
        lambda: stackdesign.optimize(
            design,
            varied(vary),
            overrides=assignments(set_),
            require=require or (),
            objective=[name for names in objective or () for name in names.split(",")]
            or "system_efficiency",
            evaluations=evaluations,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
        ),
        as_json,
        out,
    )


@app.command()
def sensitivity(
    design: DesignArgument,
    result: Annotated[
        str, typer.Option(metavar="FIGURE", help="The figure to study, such as pressure_drop.")
    ] = "system_efficiency",
    uncertainty: UncertaintyOption = None,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=SIZE",
            help='A standard deviation from cell to cell. [default: "electrode.permeability=10 %" '
            'and "channels.depth=0.05 mm"]',
        ),
    ] = None,
    samples: Annotated[
        int, typer.Option(metavar="N", help="How many stacks of unequal cells to simulate.")
    ] = 1000,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    set_: SetOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
) -> None:
    """Show which inputs matter, and the scatter of cell flows."""
    run(
        lambda: stackdesign.sensitivity(
            design,
            overrides=assignments(set_),
            result=result,
            uncertainty=assignments(uncertainty, "--uncertainty"),
            tolerance=assignments(tolerance, "--tolerance"),
            samples=samples,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
        ),
        as_json,
        out,
    )
