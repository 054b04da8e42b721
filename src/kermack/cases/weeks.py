"""Years and weeks."""

import re

import numpy as np

from kermack.cases.sheet import Sheet, folded
from kermack.errors import InputError
from kermack.numerics.arrays import Integers

SYSTEMS = ("iso", "mmwr")
_YEAR_WEEK = re.compile(
    r"(\d{4})\s*(?:[-/_ ]?\s*(?:w|ew|kw|week ?)|[-/_])?(\d{1,2})", re.IGNORECASE
)
_WEEK_WORDS = re.compile(r"week|woche|semaine|semana|settimana|^[ek]?w$")
_YEAR_WORDS = re.compile(r"year|jahr|ann[ée]e|año|anno")


def looks_like_week(cell: str, title: str) -> bool:
    """2020-W10 anywhere; 2020-10 or 202010 only under a heading that says so."""
    named = "w" in cell.casefold() or _WEEK_WORDS.search(folded(title))
    return bool(named and _YEAR_WEEK.fullmatch(cell))


def is_week_title(title: str) -> bool:
    return bool(_WEEK_WORDS.search(folded(title)))


def year_columns(sheet: Sheet) -> list[int]:
    return [
        i
        for i, title in enumerate(sheet.header)
        if _YEAR_WORDS.search(folded(title)) and not is_week_title(title)
    ]


def week_ends(
    cells: list[str], lines: list[int], title: str, system: str | None, notes: list[str]
) -> Integers:
    """The ordinal of each week's last day: a Sunday for ISO weeks, and a Saturday for MMWR."""
    from epiweeks import Week

    def ends(name: str) -> list[int | None]:
        found: list[int | None] = []
        for cell in cells:
            parts = _YEAR_WEEK.fullmatch(cell)
            try:
                week = (
                    Week(int(parts[1]), int(parts[2]), "cdc" if name == "mmwr" else "iso")
                    if parts
                    else None
                )
            except ValueError:
                week = None
            found.append(None if week is None else week.enddate().toordinal())
        return found

    if system is None:
        heading = folded(title)
        marked = (
            "iso" in heading or "woche" in heading or any("w" in cell.casefold() for cell in cells)
        )
        order = SYSTEMS if marked and not re.search("mmwr|epi", heading) else SYSTEMS[::-1]
        # The two systems have week 53 in different years, which can settle it.
        system = min(
            order,
            key=lambda name: (None in (days := ends(name)), np.ptp([d for d in days if d] or [0])),
        )
        other = "iso" if system == "mmwr" else "mmwr"
        notes.append(
            f"Weeks are taken as {system.upper()} weeks; set weeks to '{other}' if they are not."
        )
    days = ends(system)
    if None in days:
        row = days.index(None)
        raise InputError(
            f"Line {lines[row]} has the week {cells[row]!r}, which is no {system.upper()} "
            "week. Mend it, or set weeks."
        )
    return np.array(days)
