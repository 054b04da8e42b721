"""Contact matrices and populations, in the layouts that they are published in."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from kermack.errors import InputError
from kermack.inputs import checks
from kermack.runtime.arrays import Floats
from kermack.tables.ages import first_age, first_ages
from kermack.tables.numbers import is_blank, looks_like_number, parse_numbers
from kermack.tables.sheet import Line, Sheet, folded, padded
from kermack.tables.sources import open_lines, sheet_names

WHOLE = {"all", "total", "overall", "all locations", "all ages"}
_SETTINGS = {"home", "household", "school", "work", "other", "others", "community", "leisure"}
_CONTACTED = re.compile(r"con?tactee|contacted|^contact\b|^cnt|^to\b|\bto$|target")
_AMOUNT = re.compile(r"pop|value|count|people|persons|number|contacts|mean|total|^n$")
_UNITS = {
    10**6: re.compile(r"million"),
    1000: re.compile(r"thousand|tausend|millier|\bmiles\b|migliaia|(?<![\d,.])(1[ ,.]?)?000s?\b"),
}
_DOTTED = re.compile(r"\d{1,3}\.\d{3}")
"""Whether the dot marks thousands or their fractions, it comes to the same people."""
_PLACEHOLDER = re.compile(r"[xv]\d+")


class Labelled(NamedTuple):
    labels: list[str] | None
    values: Floats
    """A matrix, or the people in each group."""


@dataclass
class Selection:
    """Which part of the files is wanted."""

    country: Sequence[str]
    sheet: str | None
    where: dict[str, Any]
    notes: list[str]
    used: set[str] = field(default_factory=set)
    """Those of "country", "sheet" and the keys of `where` that some file has answered."""

    def lines(self, source: Any) -> tuple[str, list[Line]]:
        """The text above the table, and the lines from its first row on."""
        sheets, sheet = sheet_names(source), None
        if self.sheet is not None and (self.sheet in sheets or len(sheets) > 1):
            sheet, self.used = self.sheet, self.used | {"sheet"}
        elif self.country and len(sheets) > 1:
            sheet = self._named(sheets) or checks.choice("country", self.country[0], sheets)
        lines = open_lines(source, sheet)
        if not lines:
            raise InputError("It has no rows. Give a table.")
        width = max(sum(map(bool, row)) for _, row in lines)
        above = ""
        while width > 1 and len(lines) > 1 and _is_title(lines[0][1], width):
            above, lines = f"{above} {' '.join(lines[0][1])}", lines[1:]
        length = max(len(row) for _, row in lines)
        rows = [(line, padded(row, length)) for line, row in lines]
        used = [column for column in range(length) if any(row[column] for _, row in rows)]
        return above, [(line, tuple(row[i] for i in used)) for line, row in rows]

    def _named(self, options: Iterable[str]) -> str | None:
        """The one that is the country. One name may be the start of the other."""
        names = [folded(name) for name in [*self.country, *filter(None, [self.sheet])]]
        folds = {option: folded(option) for option in options if option}
        exact = [option for option, text in folds.items() if text in names]
        near = [
            option
            for option, text in folds.items()
            if any(text.startswith(f"{n} of ") or n.startswith(f"{text} of ") for n in names)
        ]
        if len(exact or near) != 1:
            return None
        self.used.add("country")
        if not exact:
            self.notes.append(f"The country is taken to be {near[0]!r}.")
        return (exact or near)[0]

    def rows(self, table: Sheet, others: Iterable[int]) -> Sheet:
        """Those that `where` and the country leave. `others` are the columns that may name it."""
        titles = [folded(title) for title in table.header]
        for key, value in self.where.items():
            if folded(key) in titles:
                self.used.add(key)
                cells = table.column(titles.index(folded(key)))
                options = {folded(cell): cell for cell in cells}
                if folded(str(value)) not in options:
                    checks.choice(f"where[{key!r}]", str(value), list(options.values()))
                table = table.keep([folded(cell) == folded(str(value)) for cell in cells])
        for column in others:
            if found := self._named(dict.fromkeys(table.column(column))):
                return table.keep([cell == found for cell in table.column(column)])
        return table


def _is_title(row: Sequence[str], width: int) -> bool:
    """One cell of text above a wider table. A heading over the numbers alone is none."""
    one_text = sum(map(bool, row)) == 1 and not any(map(looks_like_number, row))
    return one_text and bool(row[0] or width > 2)


def _table(lines: list[Line]) -> Sheet:
    return Sheet.of(lines[0][1], lines[1:])


def _numbers(cells: list[str], lines: list[int]) -> Floats:
    for line, cell in zip(lines, cells, strict=True):
        if is_blank(cell) or not looks_like_number(cell):
            raise InputError(f"Line {line} has {cell!r} where a number belongs. Give one, or 0.")
    unclear = any("," in cell or cell.count(".") > 1 for cell in cells)
    return parse_numbers(cells, lines, None if unclear else ".", [])


def _is_numeric(cells: Sequence[str]) -> bool:
    return 2 * sum(map(looks_like_number, cells)) > len(cells)


def _refuse_mixture(table: Sheet, others: Iterable[int]) -> None:
    for column in others:
        if len(values := list(dict.fromkeys(table.column(column)))) > 1:
            raise InputError(
                f"It has rows for {len(values):,} values of {table.header[column]!r}, such as "
                f"{values[0]!r} and {values[1]!r}. Choose one with country or where."
            )
    raise InputError("It has a group twice. Give each once.")


def read_matrices(source: Any, selection: Selection) -> dict[str, Labelled]:
    """By setting; a matrix that has none is under the name ""."""
    _, lines = selection.lines(source)
    table = _table(lines)
    if not _is_numeric(table.header) and (pair := _pair_of_groups(table)):
        return _long(table, pair, selection)
    return {"": _square(_labels_first(lines, selection.notes))}


def _labels_first(lines: list[Line], notes: list[str]) -> list[Line]:
    """Of its columns of text, only the one that repeats the headings, wherever that stands."""
    header, *body = (row for _, row in lines)
    columns = list(zip(*body, strict=True))
    texts = [i for i, cells in enumerate(columns) if not any(map(looks_like_number, cells))]
    sides = [i for i in texts if {*map(folded, columns[i])} <= {*map(folded, header)}]
    numbers = [i for i in range(len(columns)) if i not in texts]
    if len(sides) != 1 or len(numbers) != len(body):
        return lines
    notes += [f"The column {header[i]!r} was passed over." for i in texts if i not in sides]
    return [(line, tuple(row[i] for i in sides + numbers)) for line, row in lines]


def _square(lines: list[Line]) -> Labelled:
    rows = [row for _, row in lines]
    top, side = rows[0], [row[0] for row in rows]
    corner = not top[0] or (not looks_like_number(top[0]) and _is_numeric(side[1:]))
    has_top = corner or not all(map(looks_like_number, filter(None, top[1:] or top)))
    has_side = not _is_numeric(side[has_top:]) or (has_top and len(top) == len(rows))
    if not (has_top or has_side) and len(rows) == len(top) + 1:  # headings that are numbers
        has_top = _ascend(top)
    if has_side and not has_top and len(rows) == len(top):
        has_top = True
    body = [(line, row[has_side:]) for line, row in lines[has_top:]]
    columns, labels = list(top[has_side:]), side[has_top:]
    if has_top and has_side and not top[-1]:  # R leaves out the corner
        columns = list(top[:-1])
    if not body:
        raise InputError("It has headings and no numbers. Give a matrix.")
    cells = [cell for _, row in body for cell in row]
    values = _numbers(cells, [line for line, row in body for _ in row]).reshape(len(body), -1)
    has_top = has_top and not all(_PLACEHOLDER.fullmatch(folded(title)) for title in columns)
    if has_side and labels in ([str(n + k) for n in range(len(labels))] for k in (0, 1)):
        has_side = has_top and labels == columns  # else they only number the rows
    if has_top and has_side and len(columns) == len(labels):
        values = values[:, _matching(labels, columns)]
    return Labelled(labels if has_side else columns if has_top else None, values)


def _ascend(cells: Sequence[str]) -> bool:
    ages = first_ages(cells)
    return ages is not None and ages == sorted(set(ages))


def _matching(rows: list[str], columns: list[str]) -> list[int]:
    """The place among the columns of each row's group."""
    mine: list[Any] | None = first_ages(rows)
    theirs: list[Any] | None = first_ages(columns)
    if not (mine and theirs):
        mine, theirs = list(map(folded, rows)), list(map(folded, columns))
    if sorted(mine) != sorted(theirs):
        raise InputError(
            f"Its rows ({', '.join(rows[:3])}, ...) and its columns ({', '.join(columns[:3])}, "
            "...) are not the same groups. Give each group a row and a column."
        )
    return [theirs.index(each) for each in mine]


def _pair_of_groups(table: Sheet) -> tuple[int, int] | None:
    """In a long table, the columns of the participant's group and of the contact's."""
    labels = {column: set(table.column(column)) for column in range(len(table.header))}
    for one, other in combinations(labels, 2):
        count = len(labels[one])
        if labels[one] == labels[other] and count > 1 and len(table.rows) > len(table.header):
            titles = [folded(table.header[column]).replace(".", " ") for column in (one, other)]
            contacted = [bool(_CONTACTED.search(title)) for title in titles]
            return (other, one) if contacted == [True, False] else (one, other)
    return None


def _amounts_column(table: Sheet, taken: Sequence[int]) -> int:
    numeric = [column for column in table.others(taken) if _is_numeric(table.column(column))]
    named = [column for column in numeric if _AMOUNT.search(folded(table.header[column]))]
    if len(named or numeric) != 1:
        listed = ", ".join(table.header[column] for column in named or numeric) or "none"
        raise InputError(f"It needs one column of numbers, and has: {listed}. Keep only that.")
    return (named or numeric)[0]


def _long(table: Sheet, pair: tuple[int, int], selection: Selection) -> dict[str, Labelled]:
    amounts = _amounts_column(table, pair)
    others = table.others([*pair, amounts])
    table = selection.rows(table, others)
    selection.notes.append(f"The participant's group is taken from {table.header[pair[0]]!r}.")
    parts = {"": table}
    for column in others:
        names = list(dict.fromkeys(table.column(column)))
        if len(names) > 1 and _SETTINGS & {*map(folded, names)}:
            if whole := [name for name in names if folded(name) in WHOLE]:
                note = f"The rows for {whole[0]!r} are left out, as the settings' sum."
                selection.notes.append(note)
            cells = table.column(column)
            parts = {n: table.keep([c == n for c in cells]) for n in names if n not in whole}
            break
    labels = list(dict.fromkeys(table.column(pair[0])))
    matrices = {}
    for name, part in parts.items():
        places = [tuple(labels.index(row[column]) for column in pair) for row in part.rows]
        if len(set(places)) < len(places):
            _refuse_mixture(part, others)
        matrix = np.full((len(labels), len(labels)), math.nan)
        matrix[tuple(np.array(places).T)] = _numbers(part.column(amounts), part.lines)
        if (missing := np.argwhere(np.isnan(matrix))).size:
            one, other = (labels[index] for index in missing[0])
            raise InputError(f"It has no row for {one} with {other}. Add one, with 0 if need be.")
        matrices[name] = Labelled(labels, matrix)
    return matrices


def read_people(source: Any, selection: Selection) -> tuple[Labelled, int]:
    """The people in each group, in units of so many, as a title or a heading says."""
    above, lines = selection.lines(source)
    table = _table(lines)
    headings = " ".join([above, *(t for t in table.header if not looks_like_number(t))]).lower()
    unit = next((unit for unit, words in _UNITS.items() if words.search(headings)), 1)
    bands = [i for i, title in enumerate(table.header) if first_age(title) is not None]
    if len(bands) > 2 and _ascend([table.header[column] for column in bands]) and table.rows:
        others = table.others(bands)
        table = selection.rows(table, others)
        if len(table.rows) > 1:
            _refuse_mixture(table, others)
        people = _numbers([table.rows[0][column] for column in bands], table.lines * len(bands))
        return Labelled([table.header[column] for column in bands], people), unit
    if looks_like_number(table.header[-1]) and (len(lines[0][1]) < 2 or _no_heading(table)):
        table = _table([(0, ("group", "people")[-len(table.header) :]), *lines])
    dotted = all(_DOTTED.fullmatch(cell) for cell in table.column(-1))
    return _people_by_row(table, selection), 1000 if unit == 1 and dotted else unit


def _no_heading(table: Sheet) -> bool:
    """Whether the first row is like the rest, and not such as "age, 2020"."""
    banded = any(first_age(cell) is not None for cell in table.column(0))
    return len(table.header) == 2 and (not banded or first_age(table.header[0]) is not None)


def _people_by_row(table: Sheet, selection: Selection) -> Labelled:
    if len(table.header) == 1:
        return Labelled(None, _numbers(table.column(0), table.lines))
    titled = [c for c, t in enumerate(table.header) if re.search(r"\bage|group|band", folded(t))]
    banded = [c for c in titled if first_age(table.rows[-1][c]) is not None] if table.rows else []
    groups = (banded or titled or [0])[0]
    amounts = _amounts_column(table, [groups])
    others = table.others([groups, amounts])
    table = selection.rows(table, others)
    table = table.keep([folded(cell) not in WHOLE for cell in table.column(groups)])
    labels = table.column(groups)
    if len(set(labels)) < len(labels):
        _refuse_mixture(table, others)
    return Labelled(labels, _numbers(table.column(amounts), table.lines))
