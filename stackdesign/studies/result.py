"""What every study returns."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, ParamSpec, TypeVar

from stackdesign._base import notices
from stackdesign._base.files import PathLike
from stackdesign._base.json_data import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Result:
    """The immutable answer of a study.

    Its attributes are the keys of `to_dict()`: SI values, with the unit in the name.
    Attributes that start with an underscore are private.
    """

    command: ClassVar[str]
    warnings: tuple[str, ...] = ()
    """Each is a string that also has a `code` and a `key`."""
    _inputs: frozenset[Path] = field(default=frozenset(), repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it. A value that is not finite becomes None."""
        content = plain(self)
        content["warnings"] = content.pop("warnings")
        return {"format": RESULT_FORMAT, "command": self.command, **content}

    def plot(self, name: str | None = None) -> "Figure":
        """The report's leading picture, or the one with this file name, as a matplotlib figure."""
        from stackdesign.report.output import draw

        return draw(self, name)

    def to_html(self) -> str:
        """Return the report as one HTML page that holds its pictures. No file is written."""
        from stackdesign.report.output import html_text

        return html_text(self)

    def save(self, folder: PathLike) -> Path:
        """Write the report and its files into `folder`, and return the HTML file's path."""
        from stackdesign.report.output import save

        return save(self, Path(folder))

    def _files(self) -> Mapping[str, str | bytes]:
        """What the study made besides its report, by file name: a design, a netlist."""
        return {}

    def _failure(self) -> str | None:
        """Why the command exits with 1 although it has a result to show."""
        return None


P = ParamSpec("P")
R = TypeVar("R", bound=Result)


def study(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a public function: its result gets the warnings and input files of the call."""

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        with notices.collect() as noticed:
            result = function(*args, **kwargs)
        warnings = tuple(dict.fromkeys((*result.warnings, *noticed.warnings)))
        return dataclasses.replace(result, warnings=warnings, _inputs=frozenset(noticed.inputs))

    return run
