"""Case files."""

import os
import re
from collections.abc import Mapping
from typing import Any

from kermack.cases.dates import looks_like_date, looks_like_day, parse_days
from kermack.cases.numbers import is_blank, looks_like_number, parse_counts
from kermack.cases.sheet import Sheet, folded, read_sheet
from kermack.cases.table import KINDS, Cases
from kermack.errors import InputError
from kermack.model import checks

_DAY_NAMES = {"date", "day", "days", "time", "t"}
_COUNT_NAMES = {"cases", "count", "counts", "new cases", "incidence"}


def read_cases(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    date_column: str | None = None,
    where: Mapping[str, Any] | None = None,
    kind: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
) -> Cases:
    """Read counts from a table with one row for each day, or each longer period.

    What was inferred is in the result's `notes`; what is ambiguous is an error that names the
    option that settles it.

    Args:
        path: A CSV or TSV file.
        column: The column of counts.
        date_column: The column of dates or day numbers.
        where: Keep only the rows with these values, as in {"state": "Ohio"}.
        kind: "incidence" (the default), "cumulative" or "prevalence".
        date_format: As `datetime.strptime` takes it, such as "%d/%m/%Y".
        decimal: The decimal mark, "." or ",".
    """
    notes: list[str] = []
    if kind is None:
        notes.append("The counts are taken as new cases; set kind if they are not.")
    kind = checks.choice("kind", kind or "incidence", KINDS)
    decimal = None if decimal is None else checks.choice("decimal", decimal, (".", ","))
    with checks.within(str(path)):
        sheet = _filtered(read_sheet(path, notes), where or {})
        dates = (
            sheet.find("date_column", date_column) if date_column else _date_column(sheet, notes)
        )
        if date_format is None:
            sheet = _without_footer(sheet, dates, notes)
        counted = sheet.find("column", column) if column else _count_column(sheet, dates, notes)
        days, dated = parse_days(sheet.column(dates), sheet.lines, date_format, notes)
        counts = parse_counts(sheet.column(counted), sheet.lines, decimal, notes)
        return Cases._from_days(days, counts, kind, dated, notes)


def _filtered(sheet: Sheet, where: Mapping[str, Any]) -> Sheet:
    if not isinstance(where, Mapping):
        raise InputError(f"where is {where!r}. Give columns and values, as in {{'state': 'Ohio'}}.")
    for name, value in where.items():
        cells = sheet.column(sheet.find("where", name))
        matching = {cell for cell in set(cells) if folded(cell) == folded(str(value))}
        if not matching:
            choices = checks.suggestion(value, sorted(set(cells))[:40])
            raise InputError(f"No row has {name} = {value!r}. {choices}")
        sheet = sheet.keep([cell in matching for cell in cells])
    return sheet


def _mostly(test: Any, cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)][:200]
    return 2 * sum(map(test, filled)) > len(filled)


def _one_of(option: str, sheet: Sheet, found: list[int], usual: set[str], notes: list[str]) -> int:
    named = [index for index in found if folded(sheet.header[index]) in usual]
    if len(found) == 1:
        return found[0]
    names = ", ".join(sheet.header[index] for index in found[:40] or range(len(sheet.header)))
    if len(named) != 1:
        raise InputError(f"It is not clear which column to use. Set {option} to one of: {names}.")
    notes.append(f"{option} is taken to be {sheet.header[named[0]]!r}, out of: {names}.")
    return named[0]


def _date_column(sheet: Sheet, notes: list[str]) -> int:
    columns = range(len(sheet.header))
    found = [i for i in columns if _mostly(looks_like_date, sheet.column(i))]
    found = found or [i for i in columns if folded(sheet.header[i]) in _DAY_NAMES]
    return _one_of("date_column", sheet, found, _DAY_NAMES, notes)


def _count_column(sheet: Sheet, dates: int, notes: list[str]) -> int:
    others = [i for i, title in enumerate(sheet.header) if i != dates and title]
    found = [i for i in others if _mostly(looks_like_number, sheet.column(i))]
    if not found:
        raise InputError("No column beside the dates holds numbers. Add the counts.")
    return _one_of("column", sheet, found, _COUNT_NAMES, notes)


def _without_footer(sheet: Sheet, dates: int, notes: list[str]) -> Sheet:
    """Drop totals and remarks. A row that may be a mistyped date stays, to be reported."""
    cells = sheet.column(dates)
    dated = [looks_like_date(cell) or looks_like_day(cell) for cell in cells]
    last = max((row for row, found in enumerate(dated) if found), default=len(cells))
    kept = [
        dated[row]
        or (row < last and not sheet.rows[row][0].startswith("#"))
        or (bool(re.match(r"\d", cells[row])) and sum(map(bool, sheet.rows[row])) > 1)
        for row in range(len(cells))
    ]
    if not all(kept):
        lines = ", ".join(
            str(line) for line, keep in zip(sheet.lines, kept, strict=True) if not keep
        )
        notes.append(f"Lines without a date were passed over: {lines}.")
    return sheet.keep(kept)
