"""Which columns say when, and whether they hold dates, days, weeks or months."""

import calendar
import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from kermack.cases.columns import COUNT_NAMES, mostly, one_of
from kermack.errors import InputError
from kermack.runtime.arrays import Integers
from kermack.tables import dates, languages, weeks
from kermack.tables.dates import looks_like_date, looks_like_day
from kermack.tables.languages import heading_says, means_total
from kermack.tables.numbers import is_blank
from kermack.tables.sheet import Sheet, folded

_DAY_NAMES = {"date", "day", "days", "time", "t"}
_YEAR = re.compile(r"(1[89]|2[01])\d\d(\.0*)?")
_DECEMBER = 12
# Of months, days of the month, weeks and days of the year, with room for some absent rows.
_ENDS_OF_CYCLES = {12, *range(24, 32), *range(48, 54), *range(358, 367)}
_STARTS_OF_CYCLES = range(1, 8)


class Times(NamedTuple):
    days: Integers
    """Date ordinals if `dated`, and otherwise day numbers."""
    dated: bool
    starts: Integers | None = None
    """Each period's first day, if that is known."""
    year_column: int | None = None


def _columns(sheet: Sheet, test: Callable[[str], object], meaning: str | None = None) -> list[int]:
    """Those whose cells mostly pass the test, and whose heading has the meaning if one is given."""
    return [
        i
        for i, title in enumerate(sheet.header)
        if (meaning is None or heading_says(title, meaning)) and mostly(test, sheet.column(i))
    ]


def date_columns(sheet: Sheet) -> list[int]:
    return _columns(sheet, looks_like_date)


def period_columns(sheet: Sheet) -> tuple[int, int] | None:
    """The columns of each period's first and last day, if the table has just those dates."""
    found = date_columns(sheet)
    titles = " | ".join(folded(sheet.header[index]) for index in found)
    paired = re.fullmatch(r".*\b(start|from|begin)\w*\b.*\|.*\b(end|to|until)\w*\b.*", titles)
    return (found[0], found[1]) if len(found) == 2 and paired else None


@dataclass(frozen=True)
class Calendar:
    """Reads times, by what the user said of the file."""

    date_format: str | None
    week_system: str | None
    count_name: str | None

    def year_column(self, sheet: Sheet) -> int | None:
        """By its heading or, under any other, by its values."""
        found = _columns(sheet, _YEAR.fullmatch, "year")
        found = found or [
            i
            for i in _columns(sheet, re.compile(r"\d\d").fullmatch, "year")
            if len(languages.words(sheet.header[i])) == 1
            and not heading_says(sheet.header[i], "week")
        ]
        found = found or [i for i in _columns(sheet, _YEAR.fullmatch) if self._are_years(sheet, i)]
        # A week's own year differs from the calendar's around 1 January.
        of_weeks = [i for i in found if re.search("iso|epi|mmwr|week", folded(sheet.header[i]))]
        found = of_weeks or found
        if any(sheet.column(i) != sheet.column(found[0]) for i in found[1:]):
            names = ", ".join(sheet.header[i] for i in found)
            raise InputError(f"Several columns hold years: {names}. Keep only the dates' own.")
        return found[0] if found else None

    def _are_years(self, sheet: Sheet, index: int) -> bool:
        """Years follow each other, and each lasts for several rows, as counts near 2,000 do not."""
        of_people = {*COUNT_NAMES, "population", folded(self.count_name or "")}
        if folded(sheet.header[index]) in of_people:
            return False
        years = {int(float(cell)) for cell in set(sheet.column(index)) if _YEAR.fullmatch(cell)}
        return max(years) - min(years) < len(years) <= len(sheet.rows) / 2

    def with_joined_dates(self, sheet: Sheet, notes: list[str]) -> Sheet:
        """If a date is spread over year, month and perhaps day, put it into the last's column."""
        months = _columns(sheet, _is_month, "month")
        if len(months) != 1 or self.week_system is not None or date_columns(sheet):
            return sheet
        (month,), year = months, self.year_column(sheet)
        days = [i for meaning in ("day", "date") for i in _columns(sheet, _is_day, meaning)]
        days = [i for i in days if not heading_says(sheet.header[i], "week")]
        if month in days:  # "day of month"
            return sheet
        if year is None or len(set(days)) > 1 or (not days and self._week_columns(sheet)):
            return sheet
        parts = [_years(sheet, year), self._months(sheet, month), *map(sheet.column, days[:1])]
        target = days[0] if days else month
        rows = [
            (*row[:target], _joined(cells), *row[target + 1 :])
            for row, *cells in zip(sheet.rows, *parts, strict=True)
        ]
        spent = {year, month} - {target}
        names = ", ".join(sheet.header[i] for i in (year, month, *days[:1]))
        notes.append(f"The dates are made from the columns {names}.")
        header = ["" if i in spent else title for i, title in enumerate(sheet.header)]
        return replace(sheet, header=header, rows=rows)

    def _months(self, sheet: Sheet, index: int) -> list[str]:
        cells = sheet.column(index)
        distinct = dates.first_lines(cells, sheet.lines)
        names = {cell: name for cell in distinct if (name := _month_name(cell))}
        language = self.date_format if self.date_format in languages.LANGUAGES else None
        numbers = dates.month_numbers({names[cell]: distinct[cell] for cell in names}, language)
        return [str(numbers[names[cell]]) if cell in names else cell for cell in cells]

    def _week_columns(self, sheet: Sheet) -> list[int]:
        return (
            _columns(sheet, weeks.is_marked_week)
            or _columns(sheet, weeks.year_and_week, "week")
            or _columns(sheet, lambda cell: weeks.week_number(cell) is not None, "week")
        )

    def time_column(self, sheet: Sheet, notes: list[str]) -> int:
        """The column of dates; failing that, of day numbers; failing that, of weeks or months."""
        found = (
            (self._week_columns(sheet) if self.week_system else [])
            or date_columns(sheet)
            or [i for i, title in enumerate(sheet.header) if folded(title) in _DAY_NAMES]
            or self._week_columns(sheet)
            or _columns(sheet, looks_like_day, "date")
            or _columns(sheet, looks_like_day, "day")
            or [i for i in _columns(sheet, weeks.year_and_week) if _are_periods(sheet.column(i))]
        )
        if not found:
            raise InputError(
                "No column holds whole dates, day numbers or weeks. Set date_column to one of "
                f"{', '.join(sheet.header[:40])}, with date_format if its dates are "
                "unusual ('%Y-%m' for months)."
            )
        return one_of("date_column", sheet, found, _DAY_NAMES, notes)

    def times(self, sheet: Sheet, index: int, notes: list[str]) -> Times:
        cells, title = sheet.column(index), sheet.header[index]
        said_weeks = self.week_system is not None or heading_says(title, "week")
        if mostly(weeks.year_and_week, cells):
            if said_weeks or mostly(weeks.is_marked_week, cells):
                return self._weeks(sheet, index, cells, notes)
            if self.date_format is None:
                return self._weeks_or_months(sheet, index, notes)
        elif mostly(lambda cell: weeks.week_number(cell) is not None, cells):
            marked = not mostly(looks_like_day, cells)
            if self.week_system or ((said_weeks or marked) and self.date_format is None):
                return self._numbered_weeks(sheet, index, notes)
        if self.week_system is not None:
            raise _no_weeks(title)
        days, dated = dates.parse_days(
            cells, sheet.lines, self.date_format, notes, sheet.date_system
        )
        if not dated and self.date_format is None:
            self._refuse_parts_of_dates(sheet, index, days)
        return Times(days, dated)

    def _weeks(self, sheet: Sheet, index: int, labels: list[str], notes: list[str]) -> Times:
        titles = [sheet.header[index], *sheet.header]
        ends = weeks.week_ends(labels, sheet.lines, titles, self.week_system, notes)
        return Times(ends, True, ends - 6)

    def _weeks_or_months(self, sheet: Sheet, index: int, notes: list[str]) -> Times:
        """For 202403 or 2024-03, under a heading that does not speak of weeks."""
        cells, title = sheet.column(index), sheet.header[index]
        found = sorted({each[:2] for each in map(weeks.year_and_week, set(cells)) if each})
        if not heading_says(title, "month"):
            if max(number for _, number in found) > _DECEMBER:
                notes.append(f"{title!r} is taken to hold years and weeks, as in {cells[0]}.")
                return self._weeks(sheet, index, cells, notes)
            if not any(one[1] == _DECEMBER and two[1] == 1 for one, two in pairwise(found)):
                layout = re.sub(r"\d\d?", "%m", re.sub(r"\d{4}", "%Y", cells[0], count=1))
                raise InputError(
                    f"{cells[0]} in {title!r} could be a week or a month. Set weeks to 'iso' or "
                    f"'mmwr', or date_format to '{layout}'."
                )
        notes.append("Each row is taken to cover a month.")
        distinct = dates.first_lines(cells, sheet.lines)
        spans = {cell: _month_span(cell, line) for cell, line in distinct.items()}
        starts, ends = np.array([spans[cell] for cell in cells]).T
        return Times(ends, True, starts)

    def _numbered_weeks(self, sheet: Sheet, index: int, notes: list[str]) -> Times:
        cells, title = sheet.column(index), sheet.header[index]
        numbers = {}
        for cell, line in dates.first_lines(cells, sheet.lines).items():
            if (number := weeks.week_number(cell)) is None:
                raise InputError(f"Line {line} has the week {cell!r}. Write its number.")
            numbers[cell] = number
        year = self.year_column(sheet)
        if year is not None:
            pairs = zip(_years(sheet, year), cells, strict=True)
            labels = [f"{each}-{numbers[cell]}" for each, cell in pairs]
            if not heading_says(sheet.header[year], "year"):
                notes.append(f"{sheet.header[year]!r} is taken to hold the weeks' years.")
            return self._weeks(sheet, index, labels, notes)._replace(year_column=year)
        if seasons := _columns(sheet, weeks.season_start):
            numbered = (numbers[cell] for cell in cells)
            labels = list(map(weeks.in_season, sheet.column(seasons[0]), numbered, sheet.lines))
            return self._weeks(sheet, index, labels, notes)._replace(year_column=seasons[0])
        if self.week_system is not None:
            raise _no_weeks(title)
        counted = np.array([numbers[cell] for cell in cells])
        if _start_again(counted):
            raise InputError(
                f"The weeks in {title!r} start again, and no column holds their years. Add "
                "one, or write weeks as 2024-W01."
            )
        notes.append(
            f"{title!r} has no year, so its weeks are numbered days: week 1 is days 1 to 7."
        )
        return Times(7 * counted, False, 7 * counted - 6)

    def _refuse_parts_of_dates(self, sheet: Sheet, index: int, numbers: Integers) -> None:
        title = sheet.header[index]
        remedy = (
            "For weeks beside their years, set weeks to 'iso' or 'mmwr'; for day numbers, set "
            "date_format to 'days'; otherwise give whole dates."
        )
        longer = _columns(sheet, _YEAR.fullmatch, "year") or _columns(sheet, _is_month, "month")
        if _start_again(numbers) or any(_mingle(sheet.column(i), numbers) for i in longer):
            raise InputError(f"The numbers in {title!r} start again. {remedy}")
        if folded(title) in _DAY_NAMES - {"date"} or heading_says(title, "day"):
            return
        year = self.year_column(sheet) if numbers.max() <= weeks.LAST_WEEK else None
        if year is not None and year != index:
            raise InputError(
                f"Beside the years in {sheet.header[year]!r}, the numbers in {title!r} could be "
                f"weeks, months or days. {remedy}"
            )


def _no_weeks(title: str) -> InputError:
    return InputError(
        f"weeks is set, but {title!r} holds no years and weeks. Set date_column, add a column of "
        "years, or leave it out."
    )


def _are_periods(cells: list[str]) -> bool:
    """Unlike counts near 200,000, these never have a week past the last."""
    found = [weeks.year_and_week(cell) for cell in set(cells) if cell[:1].isdecimal()]
    return len(found) > 1 and all(each and 1 <= each.week <= weeks.LAST_WEEK for each in found)


def _month_name(cell: str) -> str | None:
    found = languages.words(cell)
    return found[0] if len(found) == 1 and languages.any_month_number(found[0]) else None


def _is_day(cell: str) -> bool:
    return looks_like_day(cell) and float(cell) <= 31


def _is_month(cell: str) -> bool:
    return float(cell) <= _DECEMBER if looks_like_day(cell) else _month_name(cell) is not None


def _years(sheet: Sheet, index: int) -> list[str]:
    cells = sheet.column(index)
    whole = {c: str(dates.full_year(int(float(c)))) for c in set(cells) if looks_like_day(c)}
    return [whole.get(cell, cell) for cell in cells]


def _joined(parts: list[str]) -> str:
    if any(map(is_blank, parts)) or any(means_total(p) for p in parts if p[0].isalpha()):
        return next((part for part in parts if means_total(part)), "")
    return "-".join(part.removesuffix(".0") for part in parts)


def _month_span(cell: str, line: int) -> tuple[int, int]:
    found = weeks.year_and_week(cell)
    if found is None or not 1 <= found.week <= _DECEMBER:
        raise InputError(f"Line {line} has the month {cell!r}. Write it as year-month.")
    year, month, _ = found
    first = dt.date(year, month, 1).toordinal()
    return first, first + calendar.monthrange(year, month)[1] - 1


def _mingle(periods: list[str], numbers: Integers) -> bool:
    """Whether putting the rows in order of their numbers would shuffle their years or months."""
    by_number = [each for each, _ in groupby(periods[i] for i in numbers.argsort(kind="stable"))]
    if len(by_number) > len(set(by_number)):
        return True
    values = [float(each) for each in by_number if looks_like_day(each)]
    return any(two < one and (one, two) != (_DECEMBER, 1) for one, two in pairwise(values))


def _start_again(numbers: Integers) -> bool:
    """Whether the rows run on from a cycle's end to its start, in either direction."""
    first, last = int(numbers.min()), int(numbers.max())
    if last not in _ENDS_OF_CYCLES or first not in _STARTS_OF_CYCLES:
        return False
    for order in numbers.tolist(), numbers[::-1].tolist():
        steps = set(pairwise(order))
        # Another region's rows also start again, but then some run through the first row's number.
        passed = any(before < order[0] <= after for before, after in steps)
        if (last, first) in steps and order[-1] < order[0] and not passed:
            return len(set(order)) > 2
    return False
