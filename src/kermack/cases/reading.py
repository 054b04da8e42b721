"""Case files."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kermack.cases import columns, weeks
from kermack.cases.dates import looks_like_date, looks_like_day, parse_days
from kermack.cases.numbers import is_blank, parse_counts
from kermack.cases.periods import Rows
from kermack.cases.sheet import Sheet, folded
from kermack.cases.sources import describe, open_sheet
from kermack.cases.table import KINDS, Cases, Origin
from kermack.errors import Caution, InputError
from kermack.files import FilePath
from kermack.model import checks
from kermack.numerics.arrays import Floats, Integers

_YES, _NO = {"1", "true", "yes", "y", "imported"}, {"0", "false", "no", "n", "local", ""}


def read_cases(
    path: Any,
    *,
    column: str | None = None,
    date_column: str | None = None,
    where: Mapping[str, Any] | None = None,
    kind: str | None = None,
    imported: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    weeks: str | None = None,
    absent: str | None = None,
    labelled: str | None = None,
    sheet: str | None = None,
) -> Cases:
    """Read counts from a long table, a wide one with a column for each date, or a line list.

    What was inferred is in the result's `notes`; what is ambiguous is an error that names the
    option that settles it.

    Args:
        path: A CSV, TSV or xlsx file, "-" for standard input, an open file, or a DataFrame.
        column: The column of counts.
        date_column: The column of dates, day numbers or weeks.
        where: Keep only the rows with these values, as in {"state": "Ohio"}.
        kind: "incidence" (the default), "cumulative", "prevalence" or "linelist".
        imported: The column that says how many of the count were infected elsewhere, or in a
            line list whether the case was.
        date_format: As `datetime.strptime` takes it, such as "%d/%m/%Y".
        decimal: The decimal mark, "." or ",".
        weeks: "iso" or "mmwr", for rows that have a year and a week.
        absent: What a missing row means: "unknown", "zero", or "carried" into the next count.
        labelled: Whether a longer period's date is its "start" or its "end".
        sheet: The name of a workbook's sheet.
    """
    reader = _Reader(
        column, date_column, kind, imported, date_format, decimal, weeks, absent, labelled
    )
    with checks.within(describe(path)):
        table = open_sheet(path, sheet, reader.notes)
        reader.whole = table if where else None
        cases = reader.cases(columns.filtered(table, where or {}))
    cases._origin = Origin(source_files(path), column, dict(where or {}))
    return cases


def read_regions(
    path: Any,
    by: str,
    *,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    **options: Any,
) -> dict[str, Cases | InputError]:
    """For each value in the column `by`, what `read_cases` would give or raise for it."""
    reader, regions = _Reader(**options), dict[str, Cases | InputError]()
    with checks.within(describe(path)):
        reader.whole = open_sheet(path, sheet, reader.notes)
        table = columns.filtered(reader.whole, where or {})
        parts = columns.grouped(table, table.find("by", by))
    for name, part in parts.items():
        try:
            regions[name] = replace(reader, notes=[*reader.notes]).cases(part)
        except InputError as error:
            regions[name] = error
    return regions


def source_files(path: Any) -> list[FilePath]:
    named = isinstance(path, str | os.PathLike) and path != "-"
    return [os.path.abspath(path)] if named else []


@dataclass
class _Reader:
    column: str | None = None
    date_column: str | None = None
    kind: str | None = None
    imported: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    weeks: str | None = None
    absent: str | None = None
    labelled: str | None = None
    notes: list[str] = field(default_factory=list)
    whole: Sheet | None = None
    """The table from which some rows were chosen; None if all are read."""
    last_days: dict[int, int | None] = field(default_factory=dict)
    """Of the whole table, by column of dates. The regions' readers share it."""

    def __post_init__(self) -> None:
        choices = {"kind": (*KINDS, "linelist"), "decimal": (".", ","), "weeks": ("iso", "mmwr")}
        for name, options in choices.items():
            if getattr(self, name) is not None:
                checks.choice(name, getattr(self, name), options)

    def cases(self, table: Sheet) -> Cases:
        kind, absent = self.kind, self.absent
        if kind is None:
            self.notes.insert(0, "The counts are taken as new cases; set kind if they are not.")
        table = columns.with_joined_dates(table, self.notes)
        if kind == "linelist":
            rows, kind, absent = self.line_list(table), "incidence", absent or "zero"
        elif sum(map(looks_like_date, table.header)) >= 2 and self.date_column is None:
            rows = self.wide(table)
        else:
            rows = self.long(table, kind)
        return Cases._from_rows(rows, kind, absent, self.labelled, self.notes)

    def _numbers(self, sheet: Sheet, index: int) -> Floats:
        return parse_counts(sheet.column(index), sheet.lines, self.decimal, self.notes)

    def _dates(self, sheet: Sheet, index: int) -> tuple[Integers, bool]:
        return parse_days(sheet.column(index), sheet.lines, self.date_format, self.notes)

    def _weeks(self, sheet: Sheet, index: int) -> list[str] | None:
        """Each row's year and week, if the column holds weeks."""
        cells, title, years = sheet.column(index), sheet.header[index], weeks.year_columns(sheet)
        if columns.mostly(lambda cell: weeks.looks_like_week(cell, title), cells):
            return cells
        if weeks.is_week_title(title) and len(years) == 1 and columns.mostly(looks_like_day, cells):
            return [
                f"{year}-{week}" for year, week in zip(sheet.column(years[0]), cells, strict=True)
            ]
        if self.weeks is not None:
            raise InputError(
                f"weeks is set, but {title!r} holds no years and weeks. Set "
                "date_column, or leave it out."
            )
        return None

    def _days(self, sheet: Sheet, index: int) -> tuple[Integers, bool, Integers | None]:
        """Each row's day, whether those are dates, and its period's first day if that is known."""
        labels, title = self._weeks(sheet, index), sheet.header[index]
        if labels is not None:
            ends = weeks.week_ends(labels, sheet.lines, title, self.weeks, self.notes)
            return ends, True, ends - 6
        days, dated = self._dates(sheet, index)
        if dated or not weeks.is_week_title(title):
            return days, dated, None
        self.notes.append(
            f"{title!r} has no year, so its weeks are numbered days: week 1 is days 1 to 7."
        )
        return 7 * days, False, 7 * days - 6

    def _last_day(self, whole: Sheet, times: int) -> int | None:
        if times not in self.last_days:
            sheet = columns.with_joined_dates(whole, [])
            sheet = sheet.keep(columns.dated_rows(sheet, times))
            try:
                self.last_days[times] = int(replace(self, notes=[])._days(sheet, times)[0].max())
            except InputError:
                self.last_days[times] = None
        return self.last_days[times]

    def _to_last_day(self, rows: Rows, times: int) -> Rows:
        """Where no row means no cases, a region's counts go on for as long as the file does."""
        if self.whole is None:
            return rows
        last, own = self._last_day(self.whole, times), int(rows.days.max())
        if last is None:
            self.notes.append(
                Caution(
                    "The counts end with these rows' last case, since other rows' dates cannot be "
                    "read. Mend those, or later days without cases are missed."
                )
            )
        if last is None or last <= own:
            return rows
        self.notes.append(f"The file goes on for {last - own:,} days more, which count as 0.")
        return rows.with_zero_on(last)

    def long(self, sheet: Sheet, kind: str | None) -> Rows:
        both = None if self.date_column else columns.period_columns(sheet)
        if self.date_column:
            times = sheet.find("date_column", self.date_column)
        else:
            times = both[1] if both else columns.time_column(sheet, self.notes)
        if self.date_format is None or any(map(looks_like_date, sheet.column(times))):
            sheet = columns.without_footer(sheet, times, self.notes)
        foreign = None if self.imported is None else sheet.find("imported", self.imported)
        used = {times, *weeks.year_columns(sheet), *([] if foreign is None else [foreign])}
        counted = (
            sheet.find("column", self.column)
            if self.column
            else columns.count_column(sheet, used, self.notes)
        )
        if kind is None and "cumul" in folded(sheet.header[counted]):
            raise InputError(
                f"{sheet.header[counted]!r} sounds like running totals. Set kind to "
                "'cumulative' or 'incidence'."
            )
        if re.search(r"start|begin|commenc|week of", folded(sheet.header[times])):
            self.labelled = self.labelled or "start"
        columns.refuse_regions(sheet, self._weeks(sheet, times) or sheet.column(times))
        days, dated, starts = self._days(sheet, times)
        starts = self._dates(sheet, both[0])[0] if both else starts
        imported = None if foreign is None else self._numbers(sheet, foreign)
        rows = Rows(days, dated, self._numbers(sheet, counted), imported, starts)
        silent = self.absent == "zero" and kind != "cumulative"
        return self._to_last_day(rows, times) if silent else rows

    def wide(self, sheet: Sheet) -> Rows:
        if self.column or self.imported:
            raise InputError(
                "This table has a column for each date, so it has no column of counts to "
                "name. Choose a row with where."
            )
        dated = [i for i, title in enumerate(sheet.header) if looks_like_date(title)]
        sheet = sheet.keep([any(row[i] for i in dated) for row in sheet.rows])
        if len(sheet.rows) != 1:
            columns.refuse_regions(sheet, [""] * len(sheet.rows))
            labels = ", ".join(title for i, title in enumerate(sheet.header) if i not in dated)
            raise InputError(
                f"There are {len(sheet.rows)} rows of counts. Choose one with where, by: {labels}."
            )
        turned = Sheet(
            ["date", "count"],
            sheet.lines * len(dated),
            [[sheet.header[i], sheet.rows[0][i]] for i in dated],
        )
        return Rows(*self._dates(turned, 0), self._numbers(turned, 1))

    def line_list(self, sheet: Sheet) -> Rows:
        if self.column and self.date_column and folded(self.column) != folded(self.date_column):
            raise InputError(
                "In a line list each row is one case, so there is no column of "
                "counts. Leave column out."
            )
        name = self.date_column or self.column
        if (
            name
            and not self.date_column
            and sheet.find("column", name) not in columns.date_columns(sheet)
        ):
            raise InputError(
                f"column is {name!r}, but in a line list each row is one case. Set kind to "
                "'incidence', or leave column out."
            )
        times = sheet.find("date_column", name) if name else columns.time_column(sheet, self.notes)
        undated = [is_blank(cell) for cell in sheet.column(times)]
        if any(undated):
            self.notes.append(
                f"{sum(undated):,} of the {len(undated):,} cases have no "
                f"{sheet.header[times]}, and are left out."
            )
        sheet = sheet.keep([not blank for blank in undated])
        if not sheet.rows:
            raise InputError(f"No case has a {sheet.header[times]}. Set date_column to another.")
        sheet = columns.without_footer(sheet, times, self.notes)
        each, dated, starts = self._days(sheet, times)
        days, places, counts = np.unique(each, return_inverse=True, return_counts=True)
        imported = (
            None
            if self.imported is None
            else np.bincount(places, self._flags(sheet, self.imported)).astype(float)
        )
        self.notes.append("Each row is one case, and a day without a row had none.")
        rows = Rows(days, dated, counts.astype(float), imported, days - 6 * (starts is not None))
        return self._to_last_day(rows, times) if self.absent in (None, "zero") else rows

    def _flags(self, sheet: Sheet, name: str) -> list[bool]:
        cells = [folded(cell) for cell in sheet.column(sheet.find("imported", name))]
        for line, cell in zip(sheet.lines, cells, strict=True):
            if cell not in _YES | _NO:
                raise InputError(f"Line {line} has {cell!r} for {name}. Write yes or no.")
        return [cell in _YES for cell in cells]
