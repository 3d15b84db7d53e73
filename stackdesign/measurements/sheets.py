"""A file as one or more sheets of text, whether it is text or a workbook."""

import datetime as dt
import io
import re
import zipfile
from dataclasses import dataclass
from typing import Any

from stackdesign._base.errors import InputError, suggest
from stackdesign._base.files import PathLike, decode_text, read_input
from stackdesign.design import Attachment
from stackdesign.measurements.instruments.neware import flattened
from stackdesign.measurements.instruments.registry import Format, binary_format, recognise
from stackdesign.measurements.options import ReadOptions

Source = PathLike | Attachment

LIMIT_BYTES = 500_000_000
"""The most that a file may hold, or a workbook once it is unpacked."""
LIMIT_CELLS = 100_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    file: str
    text: str
    format: Format
    title: str = ""
    first_line: int = 1

    @property
    def where(self) -> str:
        return f"{self.file}, sheet {self.title!r}" if self.title else self.file


def open_sheets(source: Source, options: ReadOptions) -> list[Sheet]:
    """The sheets that hold anything, or the one that the options name."""
    if isinstance(source, Attachment):
        name, content = source.name, source.content
    else:
        name, content = str(source), read_input(source, LIMIT_BYTES)
    if form := binary_format(name, content):
        sheets = _binary_sheets(content, name, form)
    elif content.startswith((_ZIP, _OLD_EXCEL)):
        texts = _workbook(content, name)
        sheets = [Sheet(name, flattened(text), recognise(text), title) for title, text in texts]
    else:
        sheets = _text_sheets(decode_text(content, name, options.encoding), name)
    if options.sheet is not None and sheets and sheets[0].title:
        sheets = [_named(sheets, options.sheet)]
    filled = [sheet for sheet in sheets if re.search(r"\S", sheet.text)]
    if not filled:
        where = sheets[0].where if len(sheets) == 1 else name
        raise InputError(f"{where}: it is empty. Export the data again.", code="empty-file")
    return filled


def _binary_sheets(content: bytes, name: str, form: Format) -> list[Sheet]:
    if form.read_bytes is None:
        reason = f"this is {form.name}'s binary format. Export it from their software as text."
        raise InputError(reason, code="binary-file", place=name)
    try:
        tables = list(form.read_bytes(content))
    except InputError as error:
        raise error.within(name) from None
    return [Sheet(name, table, form, title, line) for title, line, table in tables]


def _text_sheets(text: str, name: str) -> list[Sheet]:
    form = recognise(text)
    tables = form.split_text(text) if form.split_text else ()
    sheets = [Sheet(name, table, form, title, line) for title, line, table in tables]
    return sheets or [Sheet(name, flattened(text), form)]


def _named(sheets: list[Sheet], wanted: str) -> Sheet:
    by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_title = {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if sheet := by_title.get(wanted.casefold()) or by_number.get(wanted):
        return sheet
    titles = [sheet.title for sheet in sheets]
    raise InputError(
        f"{sheets[0].file}: there is no sheet {wanted!r}. {suggest(wanted, titles)}",
        code="no-sheet",
        key="reading.sheet",
    )


def _workbook(content: bytes, name: str) -> list[tuple[str, str]]:
    """The title of each sheet, and its cells as tab-separated text."""
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            _refuse_oversize(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [(title, _sheet_text(book.get_sheet_by_name(title))) for title in book.sheet_names]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in the reader's Rust code is no Exception
        raise InputError(
            f"{name}: this binary file is a damaged, cut-off or protected workbook, or some other "
            "archive. Save it again as xlsx or CSV.",
            code="damaged-workbook",
        ) from None


def _refuse_oversize(content: bytes, name: str) -> None:
    """Refuse a workbook that would fill the memory, as one far-off cell can make it do."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > LIMIT_BYTES:
            raise InputError(
                f"{name}: unpacked, this workbook is past the limit of {LIMIT_BYTES / 1e6:.0f} MB. "
                "Export the data as CSV.",
                code="file-too-large",
            )
        for part in parts:
            with archive.open(part) as stream:
                size = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            letters = size[1][::-1] if size else b""
            width = sum((letter - 64) * 26**place for place, letter in enumerate(letters))
            if size and width * int(size[2]) > LIMIT_CELLS:
                raise InputError(
                    f"{name}: a sheet reaches to cell {(size[1] + size[2]).decode()}, past the "
                    f"limit of {LIMIT_CELLS:,} cells. Delete the stray cells, or export it as CSV.",
                    code="file-too-large",
                )


def _sheet_text(sheet: Any) -> str:
    rows = sheet.to_python(skip_empty_area=False)
    return "".join("\t".join(map(_cell_text, row)) + "\n" for row in rows)


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, str):
        return " ".join(value.replace('"', "”").split())
    if isinstance(value, dt.datetime) and value.year <= 1900:  # a duration of more than a day
        value -= dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)
