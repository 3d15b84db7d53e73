"""The application, and the arguments and options that its commands share."""

from pathlib import Path
from typing import Annotated

import typer

from stackdesign._base.errors import InputError
from stackdesign._base.version import VERSION
from stackdesign.cli.flags import key_of

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    epilog='Put quotes around a value with a space: --set "operation.flow=25 L/min".',
    context_settings={"help_option_names": ["-h", "--help"]},
)

DesignArgument = Annotated[
    str, typer.Argument(metavar="DESIGN", help="A design file, or a name from `stackdesign list`.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help='Change a design key, as in --set "channels.width=1.5 mm". Repeatable.',
    ),
]
JsonOption = Annotated[
    bool,
    typer.Option("--json", help="Print one JSON object. Without --out, no report is written."),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="Folder for the report. [default: stackdesign-out/COMMAND]"
    ),
]


def assignments(texts: list[str] | None, flag: str = "--set") -> dict[str, str]:
    """The KEY=VALUE texts of a repeatable option, by key."""
    pairs = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(
                f'{flag} {text!r}: write KEY=VALUE, as in {flag} "stack.cells=20".',
                code="bad-assignment",
                key=key_of(flag),
            )
        pairs[key.strip()] = value.strip()
    return pairs


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"stackdesign {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Design vanadium redox flow battery stacks: the layout, the pump and the cell's parameters.

    Start with `stackdesign compare`, or with `stackdesign new mine.toml`.
    """
