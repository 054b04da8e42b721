"""The cells of a spreadsheet's one table."""

import io
import re
import zipfile
import zlib
from typing import Any

from kermack.cases.sheet import check_size
from kermack.errors import InputError
from kermack.model import checks

MAX_UNPACKED_BYTES = 2**30
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CELL = re.compile(rb"""<(?:\w+:)?c [^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*(?<!/)>""")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    UnicodeError,
    ValueError,
)


def workbook_rows(data: bytes, name: str | None, notes: list[str]) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(SIGNATURES[0]):
            _check_archive(zipfile.ZipFile(io.BytesIO(data)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = (
            book.sheet_names if name is None else [checks.choice("sheet", name, book.sheet_names)]
        )
        sheets = {
            each: book.get_sheet_by_name(each).to_python(skip_empty_area=False) for each in names
        }
    except InputError:
        raise
    except (CalamineError, *_DAMAGE) as error:
        raise InputError(
            f"It is not a workbook that can be opened ({error}). Save it again as xlsx or CSV."
        ) from None
    if not sheets:
        raise InputError("The workbook has no sheets. Save it again as xlsx or CSV.")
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
    return sheets[chosen]


def _check_archive(archive: zipfile.ZipFile) -> None:
    """A sheet is loaded as a rectangle, so one far cell can make a small file take all memory."""
    unpacked = sum(part.file_size for part in archive.infolist())
    remedy = "a CSV file of the rows that you need"
    checks.at_most("Its unpacked size in bytes", unpacked, MAX_UNPACKED_BYTES, remedy)
    for part in archive.infolist():
        rows, columns, text = 0, 0, b""
        with archive.open(part) as file:
            while chunk := file.read(2**22):
                text = text[-1000:] + chunk
                letters, numbers = zip(*_CELL.findall(text) or [(b"A", b"0")], strict=True)
                rows = max(rows, *map(int, set(numbers)))
                columns = max(columns, *map(_column_number, set(letters)))
                check_size(rows, rows * columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
