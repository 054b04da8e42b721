"""A table of regions and their populations."""

from typing import Any

from kermack.cases.numbers import parse_counts
from kermack.cases.sheet import folded
from kermack.cases.sources import describe, open_sheet
from kermack.errors import InputError
from kermack.model import checks


def read_populations(path: Any) -> dict[str, float]:
    """From two columns, of which one is named population."""
    with checks.within(describe(path)):
        sheet = open_sheet(path, None, [])
        titles = [folded(title) for title in sheet.header]
        if len(titles) != 2 or titles.count("population") != 1:
            raise InputError("It has the wrong columns. Give two: the region, and population.")
        place = titles.index("population")
        names = sheet.column(1 - place)
        if len(set(map(folded, names))) < len(names):
            raise InputError("It has a region twice. Keep one row for each.")
        sizes = parse_counts(sheet.column(place), sheet.lines, None, [])
    return dict(zip(names, sizes.tolist(), strict=True))
