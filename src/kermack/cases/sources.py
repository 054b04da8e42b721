"""The lines of a text file, a workbook, standard input or a DataFrame."""

import datetime as dt
import sys
from typing import Any

from kermack.cases.sheet import Line, Sheet, check_size, clean, find_table, split_text
from kermack.cases.workbook import SIGNATURES, workbook_rows
from kermack.errors import InputError
from kermack.model.text import decode, read_bytes, read_stream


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
    data = read_stream(stream) if hasattr(stream, "read") else read_bytes(source)
    if data.startswith(SIGNATURES):
        return find_table(_lines(workbook_rows(data, sheet, notes)), notes)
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
    check_size(len(frame), frame.size)
    rows = [[_text(value) for value in row] for row in frame.itertuples(index=False)]
    return Sheet([_text(title) for title in frame.columns], list(range(1, len(rows) + 1)), rows)


def _lines(rows: list[list[Any]]) -> list[Line]:
    lines = ((number, [_text(cell) for cell in row]) for number, row in enumerate(rows, 1))
    return [(number, row) for number, row in lines if any(row)]
