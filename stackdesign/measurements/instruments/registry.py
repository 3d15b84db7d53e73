"""The formats that are known, and how a file is recognised as one of them."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import PurePath

from stackdesign.measurements.instruments import gamry

Tables = Iterable[tuple[str, int, str]]
"""The tables of a file, each as its title, the number of its first line, and its text."""


@dataclass(frozen=True)
class Format:
    """One instrument's conventions, and any reader of its own that it needs."""

    name: str
    signature: str = ""
    """A regular expression that the start of such a file contains."""
    positive_current: str | None = "charge"
    silent_time_unit: str | None = "s"
    """The unit of a time column that states none. None if that varies from file to file."""
    split_text: Callable[[str], Tables] | None = None
    """Finds the tables in a text file that holds several."""
    binary_suffixes: tuple[str, ...] = ()
    read_bytes: Callable[[bytes], Tables] | None = None
    """Turns a file with one of the `binary_suffixes` into tables. Without it, one is refused."""


PLAIN = Format("table", positive_current=None)
FORMATS = (
    Format("Gamry", r"\AEXPLAIN\b|^Z?CURVE\d*\WTABLE", split_text=gamry.tables),
    Format(
        "BioLogic",
        r"(EC|BT)-Lab ASCII|\bNs changes\b|\box/red\b|<?Ewe>?/V|-Im\(Z\)/Ohm",
        binary_suffixes=(".mpr",),
    ),
    Format("ZPlot", r"\A\W*(ZPLOT|Z60W|ZView)|Z''\(b\)"),
    Format("BaSyTec", r"Basytec|^~Time\["),
    Format("Digatron", r"\bProg Time\b|Program Duration#|\b(Ah|Wh)Accu\b", silent_time_unit=None),
    Format("Maccor", r"\bRec#|\bDPt Time\b|\bCycle [PC]\b|Today's Date", silent_time_unit=None),
    Format(
        "Neware",
        r"\bDataPoint\b.*\b(Cumulative|Total) Time|\(h:min:s\.ms\)|DChg\. Cap",
        binary_suffixes=(".nda", ".ndax"),
    ),
    Format(
        "Arbin",
        r"\bData[_ ]Point\b.*\bTest[_ ]Time|\bTest_Time\b.*\b(Step|Cycle)_I[nD]",
        binary_suffixes=(".res",),
    ),
    Format("Battery Data Format", r"\btest_time_(milli)?second\b|\bTest Time / m?s\b"),
)


def recognise(text: str) -> Format:
    """Return the first format whose signature is in the start of a text, or else `PLAIN`."""
    head = text[:30_000]
    for candidate in FORMATS:
        lines = (line[:2000] for line in head.split("\n", 300)[:300])
        if candidate.signature and re.search(
            candidate.signature, "\n".join(lines), re.MULTILINE | re.IGNORECASE
        ):
            return candidate
    return PLAIN


def binary_format(name: str, content: bytes) -> Format | None:
    """Return the format whose binary file this is, by its suffix, or None if it is text."""
    suffix = PurePath(name).suffix.lower()
    found = next((form for form in FORMATS if suffix in form.binary_suffixes), None)
    return found if b"\0" in content[:4096] else None
