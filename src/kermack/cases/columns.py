"""Which of a table's columns and rows to use."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from kermack.cases import weeks
from kermack.cases.dates import looks_like_date, looks_like_day
from kermack.cases.numbers import is_blank, looks_like_number
from kermack.cases.sheet import Sheet, code, folded
from kermack.errors import InputError
from kermack.model import checks

_DAY_NAMES = {"date", "day", "days", "time", "t"}
_COUNT_NAMES = {"cases", "count", "counts", "new cases", "incidence"}


def filtered(sheet: Sheet, where: Mapping[str, Any]) -> Sheet:
    if not isinstance(where, Mapping):
        raise InputError(f"where is {where!r}. Give columns and values, as in {{'state': 'Ohio'}}.")
    for name, value in where.items():
        cells, wanted = sheet.column(sheet.find("where", name)), folded(str(value))
        matching = {cell for cell in set(cells) if folded(cell) == wanted}
        matching = matching or {cell for cell in set(cells) if code(cell) == code(wanted)}
        if not matching:
            raise InputError(
                f"No row has {name} = {value!r}. {checks.suggestion(value, sorted(set(cells)))}"
            )
        sheet = sheet.keep([cell in matching for cell in cells])
    return sheet


def grouped(sheet: Sheet, index: int) -> dict[str, Sheet]:
    """The rows for each of a column's values, in any letter case, under its first spelling."""
    cells, names, rows = sheet.column(index), dict[str, str](), defaultdict(list)
    spelt = {cell: names.setdefault(folded(cell), cell) for cell in dict.fromkeys(cells)}
    for row, cell in enumerate(cells):
        rows[spelt[cell]].append(row)
    return {name: sheet.select(rows[name]) for name in sorted(rows)}


def mostly(test: Callable[[str], bool], cells: list[str]) -> bool:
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


def date_columns(sheet: Sheet) -> list[int]:
    return [i for i in range(len(sheet.header)) if mostly(looks_like_date, sheet.column(i))]


def period_columns(sheet: Sheet) -> tuple[int, int] | None:
    """The columns of each period's first and last day, if the table has just those dates."""
    found = date_columns(sheet)
    titles = " | ".join(folded(sheet.header[index]) for index in found)
    if len(found) == 2 and re.fullmatch(
        r".*\b(start|from|begin)\w*\b.*\|.*\b(end|to|until)\w*\b.*", titles
    ):
        return found[0], found[1]
    return None


def with_joined_dates(sheet: Sheet, notes: list[str]) -> Sheet:
    """If the date is spread over columns for year, month and day, put it into the day's."""
    titles = [folded(title) for title in sheet.header]
    if not {"year", "month", "day"} <= set(titles) or date_columns(sheet):
        return sheet
    year, month, day = map(titles.index, ("year", "month", "day"))
    notes.append("The dates are made from the columns for year, month and day.")
    rows = [
        [*row[:day], f"{row[year]}-{row[month]}-{row[day]}", *row[day + 1 :]] for row in sheet.rows
    ]
    return Sheet(
        [title if i != month else "" for i, title in enumerate(sheet.header)], sheet.lines, rows
    )


def time_column(sheet: Sheet, notes: list[str]) -> int:
    """The column of dates; failing that, of day numbers; failing that, of weeks."""
    titles = list(enumerate(sheet.header))
    found = date_columns(sheet) or [i for i, title in titles if folded(title) in _DAY_NAMES]
    found = found or [
        i for i, t in titles if mostly(partial(weeks.looks_like_week, title=t), sheet.column(i))
    ]
    found = found or [
        i
        for i, title in titles
        if weeks.is_week_title(title) and mostly(looks_like_day, sheet.column(i))
    ]
    if not found:
        raise InputError(
            "No column holds whole dates, day numbers or weeks. Set date_column to one of "
            f"{', '.join(sheet.header[:40])}, with date_format if its dates are "
            "unusual ('%Y-%m' for months)."
        )
    return _one_of("date_column", sheet, found, _DAY_NAMES, notes)


def count_column(sheet: Sheet, used: set[int], notes: list[str]) -> int:
    others = [i for i, title in enumerate(sheet.header) if i not in used and title]
    found = [i for i in others if mostly(looks_like_number, sheet.column(i))]
    if not found:
        raise InputError(
            "No column beside the dates holds numbers. Add the counts, or set kind to 'linelist'."
        )
    return _one_of("column", sheet, found, _COUNT_NAMES, notes)


def dated_rows(sheet: Sheet, times: int) -> list[bool]:
    cells, title = sheet.column(times), sheet.header[times]
    dated = {
        cell: looks_like_date(cell) or looks_like_day(cell) or weeks.looks_like_week(cell, title)
        for cell in set(cells)
    }
    return [dated[cell] for cell in cells]


def without_footer(sheet: Sheet, times: int, notes: list[str]) -> Sheet:
    """Drop totals and remarks. A row that may be a mistyped date stays, to be reported."""
    cells, dated = sheet.column(times), dated_rows(sheet, times)
    last = max((row for row, found in enumerate(dated) if found), default=len(cells))
    kept = [
        dated[row]
        or (row < last and not sheet.rows[row][0].startswith("#"))
        or (bool(re.match(r"\d", cells[row])) and sum(map(bool, sheet.rows[row])) > 1)
        for row in range(len(cells))
    ]
    dropped = [line for line, keep in zip(sheet.lines, kept, strict=True) if not keep]
    if dropped:
        notes.append(
            f"{len(dropped):,} lines without a date were passed over, from line {dropped[0]}."
        )
    return sheet.keep(kept)


def refuse_regions(sheet: Sheet, times: list[str]) -> None:
    """If rows share a date, name the column that tells them apart."""
    if len(set(times)) == len(times):
        return
    for index, title in enumerate(sheet.header):
        cells = sheet.column(index)
        if not mostly(looks_like_number, cells) and len(set(zip(times, cells, strict=True))) == len(
            times
        ):
            values = sorted(set(cells))
            raise InputError(
                f"There are rows for several values of {title!r}: {', '.join(values[:12])}"
                f"{', ...' * (len(values) > 12)}. Choose one with where, as in "
                f"{title}={values[-1]}."
            )
