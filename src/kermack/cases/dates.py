"""Dates as people write them."""

import datetime as dt
import re
import unicodedata
from functools import lru_cache

import numpy as np

from kermack.errors import InputError
from kermack.numerics.arrays import Integers

_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(r"(,?\s+(at\s+)?|t)\d{1,2}:\d\d.*$|(?<=\d)z$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\bof\b")
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30).toordinal()

Reading = tuple[int | None, int | None]
"""A date's ordinal if the day comes first, and if the month does; None where that is no date."""


def _ordinal(year: int, month: int, day: int) -> int | None:
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return dt.date(year, month, day).toordinal() if year > 1000 else None
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=2**16)
def _readings(cell: str) -> Reading:
    text = unicodedata.normalize("NFKC", cell[:80]).casefold()
    text = _ORDINAL.sub("", _WEEKDAY.sub("", _TIME.sub("", text)))
    if len(text) == 8 and text.isdecimal():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not re.fullmatch(r"[a-z\d][-/., a-z\d年月日]*", text):
        return None, None
    parts = re.findall(r"\d+|[a-z]+", text)
    digits = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(digits) < 2:
        return None, None
    numbers = [int(part) for part in digits]
    if len(digits) == 2:
        word = next(part for part in parts if part not in digits)
        months = [i for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(word)]
        year, day = numbers if len(digits[0]) == 4 else numbers[::-1]
        only = _ordinal(year, months[0], day) if len(word) >= 3 and months else None
        return only, only
    if len(digits[0]) == 4:
        return (_ordinal(*numbers),) * 2
    if len(digits[2]) not in (2, 4):
        return None, None
    first, second, year = numbers
    return _ordinal(year, second, first), _ordinal(year, first, second)


def looks_like_date(cell: str) -> bool:
    return any(_readings(cell))


def looks_like_day(cell: str) -> bool:
    return bool(re.fullmatch(r"-?\d{1,7}(\.0*)?", cell))


def parse_days(
    cells: list[str], lines: list[int], date_format: str | None, notes: list[str]
) -> tuple[Integers, bool]:
    """Date ordinals or day numbers, and whether they are dates."""
    if date_format is not None:
        pairs = zip(cells, lines, strict=True)
        return np.array([_formatted(cell, line, date_format) for cell, line in pairs]), True
    if all(map(looks_like_day, cells)):
        days = np.array([int(float(cell)) for cell in cells])
        if days.min() < 20_000 or days.max() > 80_000:
            return days, False
        notes.append(f"Days such as {cells[0]} are taken as a spreadsheet's serial dates.")
        return days + _SPREADSHEET_EPOCH, True
    readings = [_readings(cell) for cell in cells]
    for line, cell, reading in zip(lines, cells, readings, strict=True):
        if not any(reading):
            raise InputError(
                f"Line {line} has the date {cell!r}. "
                "Write it as year-month-day, or set date_format."
            )
    day_first, month_first = zip(*readings, strict=True)
    if day_first == month_first:
        return np.array(day_first), True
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
    return np.array(day_first if all(day_first) else month_first), True


def _format_like(example: str, order: str) -> str:
    codes = iter([*order, "Y" if re.search(r"\d{4}", example) else "y"])
    return re.sub(r"\d+", lambda _: f"%{next(codes)}", _TIME.sub("", example), count=3)


def _formatted(cell: str, line: int, date_format: str) -> int:
    for text in cell, _TIME.sub("", cell.casefold()):
        try:
            return dt.datetime.strptime(text, date_format).toordinal()
        except (ValueError, re.error):
            continue
    raise InputError(
        f"Line {line} has the date {cell!r}, which is not in the date_format {date_format!r}. "
        "Mend one or the other."
    )
