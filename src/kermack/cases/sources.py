"""The lines of a text file, a workbook, standard input or a DataFrame."""

import datetime as dt
import io
import sys
import zipfile
from typing import Any

from kermack.cases.sheet import Line, Sheet, clean, find_table, split_text
from kermack.errors import InputError
from kermack.model import checks
from kermack.model.text import MAX_FILE_BYTES, decode, read_bytes

MAX_UNPACKED_BYTES = 2**30
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def describe(source: Any) -> str:
    if hasattr(source, "columns"):
        return "The DataFrame"
    return (
        "Standard input"
        if source == "-"
        else str(getattr(source, "name", source) if hasattr(source, "read") else source)
    )


def open_sheet(source: Any, sheet: str | None, notes: list[str]) -> Sheet:
    if hasattr(source, "columns") and sheet is None:
        return _from_frame(source)
    stream = sys.stdin.buffer if isinstance(source, str) and source == "-" else source
    data = stream.read(MAX_FILE_BYTES + 1) if hasattr(stream, "read") else read_bytes(source)
    data = data.encode() if isinstance(data, str) else data
    if data.startswith(_WORKBOOKS):
        return find_table(_workbook_lines(data, sheet, notes), notes)
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r}, but this is no workbook. Leave it out.")
    text, encoding_notes = decode(data)
    notes += encoding_notes
    return find_table(split_text(text), notes)


def _text(value: Any) -> str:
    """A typed cell, written so that it can be read in only one way."""
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.16e}"
    return clean(str(value))


def _from_frame(frame: Any) -> Sheet:
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise InputError("It has no rows. Give a table with a row a day.")
    rows = [[_text(value) for value in row] for row in frame.itertuples(index=False)]
    return Sheet([_text(title) for title in frame.columns], list(range(1, len(rows) + 1)), rows)


def _workbook_lines(data: bytes, name: str | None, notes: list[str]) -> list[Line]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(_WORKBOOKS[0]):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            checks.at_most(
                "Its unpacked size in bytes",
                unpacked,
                MAX_UNPACKED_BYTES,
                "a CSV file of the rows that you need",
            )
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = (
            book.sheet_names if name is None else [checks.choice("sheet", name, book.sheet_names)]
        )
        sheets = {
            each: book.get_sheet_by_name(each).to_python(skip_empty_area=False) for each in names
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"It is not a workbook that can be opened ({error}). Save it again as xlsx or CSV."
        ) from None
    tables = [
        each
        for each, rows in sheets.items()
        if sum(sum(cell != "" for cell in row) > 1 for row in rows) > 1
    ]
    if len(tables) > 1:
        raise InputError(f"Several sheets hold tables. Set sheet to one of: {', '.join(tables)}.")
    chosen = (tables or names)[0]
    if len(names) > 1:
        notes.append(f"Only the sheet {chosen!r} holds a table.")
    lines = (
        (number, [_text(cell) for cell in row]) for number, row in enumerate(sheets[chosen], 1)
    )
    return [(number, row) for number, row in lines if any(row)]
