"""Dates as people write them."""

import datetime as dt
import re
from contextlib import suppress
from functools import lru_cache
from statistics import median_low

import numpy as np

from kermack.errors import Caution, InputError
from kermack.runtime.arrays import Integers
from kermack.tables import languages

EPOCHS = {
    "excel": dt.date(1899, 12, 30),
    "excel1904": dt.date(1904, 1, 1),
    "r": dt.date(1970, 1, 1),
    "stata": dt.date(1960, 1, 1),
    "sas": dt.date(1960, 1, 1),
}
"""The date of each program's day 0."""
NUMBER_FORMATS = ("days", *EPOCHS)
# No outbreak's own count of days gets this far, and R's reached it in 1997.
_FIRST_R_DAY = 10_000
# 1954 to 1982 in a spreadsheet, but the present day in R, Stata and SAS.
_CONTESTED_SERIALS = range(20_000, 30_000)
# The year 2119. Larger numbers are digits run together, such as 240115.
_LAST_SERIAL = 80_000

_TIME = re.compile(r"(,?\s+(at\s+)?|t)\d{1,2}:\d\d.*$|(?<=\d)z$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
# As in "the 1st of May", "1er mai" and "1 de mayo de 2024".
_FILLER = re.compile(r"st|nd|rd|th|the|of|er|o|a|um|de|del|den|le|d|m|r|gada|г|р|года|[年月日]")

Reading = tuple[int | None, int | None]
"""A date's ordinal if the day comes first, and if the month does; None where that is no date."""


def full_year(year: int) -> int:
    """As `strptime` completes two digits."""
    if year >= 100:
        return year
    return year + (2000 if year < 69 else 1900)


def _ordinal(year: int, month: int, day: int) -> int | None:
    year = full_year(year)
    try:
        return dt.date(year, month, day).toordinal() if year > 1000 else None
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=2**16)
def _parts(cell: str) -> tuple[list[str], str | None]:
    """A date's three numbers, or its two and its month's name. No numbers, if it is no date."""
    text = _WEEKDAY.sub("", _TIME.sub("", languages.unaccented(cell[:80])))
    if len(text) == 8 and text.isdecimal():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    digits = re.findall(r"\d+", text)
    if len(digits) not in (2, 3) or not re.fullmatch(r"[^\W_]([-/., '’°]|[^\W_])*", text):
        return [], None
    words = [word for word in languages.words(text) if not _FILLER.fullmatch(word)]
    month = None
    if len(digits) == 2:
        # The last, since "mar." can be a Tuesday before it is March.
        month = next((word for word in words[::-1] if languages.any_month_number(word)), None)
        if month is None:
            return [], None
        words.remove(month)
    if words and not languages.weekday_names().issuperset(words):
        return [], None
    return digits, month


def _readings(cell: str, months: dict[str, int] | None = None) -> Reading:
    """`months` has the number of each name, once the language is known."""
    digits, name = _parts(cell)
    if not digits:
        return None, None
    numbers = [int(part) for part in digits]
    if name is not None:
        year, day = numbers if len(digits[0]) == 4 else numbers[::-1]
        # January has every day that a month in any language can have.
        only = _ordinal(year, 1 if months is None else months[name], day)
        return only, only
    if len(digits[0]) == 4:
        return (_ordinal(*numbers),) * 2
    if len(digits[2]) not in (2, 4):
        return None, None
    first, second, year = numbers
    return _ordinal(year, second, first), _ordinal(year, first, second)


@lru_cache(maxsize=2**16)
def looks_like_date(cell: str) -> bool:
    return any(_readings(cell))


def looks_like_day(cell: str) -> bool:
    """A whole number, or a serial date with its time of day."""
    return bool(re.fullmatch(r"-?\d{1,7}(\.0*)?|4\d{4}\.\d+|4\.\d{16}e\+04", cell))


def first_lines(cells: list[str], lines: list[int]) -> dict[str, int]:
    """Each distinct cell with the line on which it first stands, in the file's order."""
    earliest = dict(zip(reversed(cells), reversed(lines), strict=True))
    return {cell: earliest[cell] for cell in dict.fromkeys(cells)}


def parse_days(
    cells: list[str],
    lines: list[int],
    date_format: str | None,
    notes: list[str],
    date_system: str | None = None,
) -> tuple[Integers, bool]:
    """Date ordinals or day numbers, and whether they are dates.

    `date_system` is the one of `EPOCHS` that a workbook declares.
    """
    distinct, dated = first_lines(cells, lines), True
    numbered = 2 * sum(map(looks_like_day, distinct)) > len(distinct)
    if date_format in NUMBER_FORMATS or (date_format is None and numbered):
        days = [_day_number(cell, line) for cell, line in distinct.items()]
        system = date_format or _system_of(median_low(days), date_system, notes)
        if dated := system != "days":
            days = _serial_dates(days, list(distinct.values()), system, date_format is None)
    elif date_format is None or date_format in languages.LANGUAGES:
        days = _written_dates(distinct, date_format, notes)
    else:
        months = month_numbers(_month_lines(distinct), None)
        days = [_formatted(cell, line, date_format, months) for cell, line in distinct.items()]
    day_of = dict(zip(distinct, days, strict=True))
    return np.array([day_of[cell] for cell in cells]), dated


def _day_number(cell: str, line: int) -> int:
    if not looks_like_day(cell):
        raise InputError(
            f"Line {line} has the date {cell!r}, among dates that are numbers of days. "
            "Write it as they are, or remove the line."
        )
    return int(float(cell))


def _serial_dates(days: list[int], lines: list[int], system: str, inferred: bool) -> list[int]:
    for day, line in zip(days, lines, strict=True):
        # A small number among serial dates is no date of a century ago.
        if inferred and day < _CONTESTED_SERIALS.start:
            raise InputError(f"Line {line} has the date {day}, among serial dates. Mend it.")
        if abs(day) > _LAST_SERIAL:
            raise InputError(f"Line {line} has the date {day}, which is centuries away. Mend it.")
    return [EPOCHS[system].toordinal() + day for day in days]


def _system_of(typical: int, declared: str | None, notes: list[str]) -> str:
    """Which of `NUMBER_FORMATS` numbers such as `typical` are in."""

    def reading(system: str) -> str:
        return f"{system!r} ({EPOCHS[system] + dt.timedelta(typical)})"

    if typical > _LAST_SERIAL:
        raise InputError(
            f"Dates such as {typical} are too large for day numbers. Set date_format to what "
            "they are, such as '%y%m%d', or to 'days' if they do count days."
        )
    if typical < _CONTESTED_SERIALS.start:
        if typical >= _FIRST_R_DAY:
            notes.append(
                Caution(
                    f"Days such as {typical} are taken as day numbers, with no dates. If they are "
                    f"a program's dates, set date_format to {reading('r')} or {reading('stata')}."
                )
            )
        return "days"
    if typical in _CONTESTED_SERIALS:
        raise InputError(
            f"Dates such as {typical} count days from a start that the file does not give. Set "
            f"date_format to {reading('r')}, {reading('stata')}, {reading('excel')} or 'days'."
        )
    note = f"Days such as {typical} are taken as a spreadsheet's serial dates"
    if declared is not None:
        notes.append(f"{note}, in the workbook's own system: {reading(declared)}.")
        return declared
    notes.append(
        Caution(
            f"{note}: {reading('excel')}. If it counted from 1904, as on older Macs, set "
            f"date_format to {reading('excel1904')}."
        )
    )
    return "excel"


def _month_lines(distinct: dict[str, int]) -> dict[str, int]:
    names: dict[str, int] = {}
    for cell, line in distinct.items():
        if name := _parts(cell)[1]:
            names.setdefault(name, line)
    return names


def month_numbers(names: dict[str, int], language: str | None) -> dict[str, int]:
    """From each name of a month and its line, to its number in the one language of them all."""
    if language is not None:
        numbers = {name: languages.month_number(name, language) or 0 for name in names}
    else:
        readings = languages.month_readings(set(names))
        if len(readings) > 1:
            raise InputError(
                f"The month {next(iter(names))!r} is not the same in all languages. Set "
                f"date_format to the file's: {' or '.join(map(repr, readings))}."
            )
        if readings:
            return next(iter(readings.values()))
        # A spreadsheet translates only the dates that it understood, so languages get mixed.
        alone = {name: [*languages.month_readings({name}).values()] for name in names}
        numbers = {name: ways[0][name] if len(ways) == 1 else 0 for name, ways in alone.items()}
    for name, number in numbers.items():
        if not number:
            raise InputError(
                f"Line {names[name]} has the month {name!r}, which is not in the language of the "
                "other dates. Mend it."
            )
    return numbers


def _written_dates(distinct: dict[str, int], language: str | None, notes: list[str]) -> list[int]:
    cells, lines = list(distinct), list(distinct.values())
    months = month_numbers(_month_lines(distinct), language)
    readings = [_readings(cell, months) for cell in cells]
    for line, cell, reading in zip(lines, cells, readings, strict=True):
        if not any(reading):
            raise InputError(
                f"Line {line} has the date {cell!r}. "
                "Write it as year-month-day, or set date_format."
            )
    day_first, month_first = zip(*readings, strict=True)
    if day_first == month_first:
        return list(day_first)
    example = next(cell for cell, (one, other) in zip(cells, readings, strict=True) if one != other)
    if all(day_first) and all(month_first):
        raise InputError(
            f"A date such as {example} could have the day or the month first. Set date_format "
            f"to '{_format_like(example, 'dm')}' or '{_format_like(example, 'md')}'."
        )
    if not all(day_first) and not all(month_first):
        one, other = day_first.index(None), month_first.index(None)
        raise InputError(
            f"Line {lines[one]} has the month first ({cells[one]}), and line {lines[other]} "
            f"the day ({cells[other]}). Write all the dates in one way."
        )
    notes.append(f"Dates have the {'day' if all(day_first) else 'month'} first, as only that fits.")
    return list(day_first if all(day_first) else month_first)


def _format_like(example: str, order: str) -> str:
    codes = iter([*order, "Y" if re.search(r"\d{4}", example) else "y"])
    return re.sub(r"\d+", lambda _: f"%{next(codes)}", _TIME.sub("", example), count=3)


def _formatted(cell: str, line: int, date_format: str, months: dict[str, int]) -> int:
    spellings = [cell, _TIME.sub("", cell.casefold())]
    if name := _parts(cell)[1]:  # strptime knows only English
        english, text = languages.ENGLISH_MONTHS[months[name] - 1], languages.unaccented(cell)
        spellings += [text.replace(name, english), text.replace(name, english[:3])]
    for text in spellings:
        with suppress(ValueError, re.error):
            return dt.datetime.strptime(text, date_format).toordinal()
    raise InputError(
        f"Line {line} has the date {cell!r}, which is not in the date_format {date_format!r}. "
        "Mend one or the other."
    )
