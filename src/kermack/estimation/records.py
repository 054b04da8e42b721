"""Tables with a row for each person or pair, and the times and counts in their columns."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kermack.cases import columns
from kermack.errors import InputError
from kermack.inputs import checks
from kermack.runtime.arrays import Booleans, Floats, Integers
from kermack.tables import dates
from kermack.tables.numbers import is_blank, parse_numbers
from kermack.tables.sheet import Sheet, code, folded
from kermack.tables.sources import open_sheet

_WEIGHTS = ("n", "count", "weight", "freq", "frequency")
_IDS = ("case", "id", "case id", "infectee", "infectee id", "case number")
_FRACTION = re.compile(r"-?\d*[.,]\d+(e[-+]?\d+)?")
_NOBODY = {"none", "unknown", "index", "imported", "import", "seed", "na", "n/a", "null", "nan"}
_NOBODY |= {"0", "?", "-", "–", "."}


@dataclass
class Records:
    table: Sheet
    date_format: str | None
    notes: list[str] = field(default_factory=list)
    dated: bool = False
    """Whether the times that were last read are dates."""

    @classmethod
    def open(
        cls,
        source: Any,
        where: Mapping[str, Any] | None,
        sheet: str | None,
        date_format: str | None,
        names: Sequence[Any],
    ) -> "Records":
        """`names` are the headings that the user gave."""
        if not (where is None or isinstance(where, Mapping)):
            raise InputError(
                f"where is {where!r}. Give columns and values, as in {{'area': 'North'}}."
            )
        notes: list[str] = []
        table = open_sheet(source, sheet, notes, [str(name) for name in names if name])
        table = _without_footnotes(table, notes)
        return cls(columns.filtered(table, where or {}), date_format, notes)

    def numbers(self, index: int, least: int) -> Integers:
        """A column of whole numbers."""
        cells, title = self.table.column(index), self.table.header[index]
        values = parse_numbers(cells, self.table.lines, None, self.notes)
        if (bad := np.flatnonzero(~(values >= least) | (values % 1 != 0))).size:
            line, cell = self.table.lines[bad[0]], cells[bad[0]]
            raise InputError(
                f"Line {line} has {cell!r} in {title!r}. Give a whole number, {least} or more."
            )
        return values.astype(np.int64)

    def weights(self, name: str | None, taken: Sequence[int]) -> Integers:
        """How many each row stands for."""
        if name is not None:
            return self.numbers(self.table.find("weights", name), 0)
        for index, title in enumerate(self.table.header):
            if folded(title) in _WEIGHTS and index not in taken:
                weights = self.numbers(index, 0)
                if len(weights) < 3 or (np.diff(weights) != 1).any():  # else it numbers the rows
                    self.notes.append(f"Each row is taken to stand for as many as {title!r} says.")
                    return weights
        return np.ones(len(self.table.rows), dtype=np.int64)

    def merge_alike(self, indices: Sequence[int], weights: Integers) -> Integers:
        """Keep the first of the rows that agree in these columns, and give their total weights."""
        keys = zip(*map(self.table.column, indices), strict=True)
        firsts: dict[tuple[str, ...], int] = {}
        owners = [firsts.setdefault(key, row) for row, key in enumerate(keys)]
        kept = list(firsts.values())
        self.table = self.table.select(kept)
        return np.bincount(owners, weights)[kept].astype(np.int64)

    def times(self, indices: Sequence[int]) -> Floats:
        """Indexed [column, row]; NaN for a blank. All are read in one way, as dates or as days."""
        cells = [cell for index in indices for cell in self.table.column(index)]
        lines = dates.first_lines(cells, self.table.lines * len(indices))
        texts = [cell for cell in lines if not is_blank(cell)]
        if not texts:
            raise InputError("Its columns of times are blank. Check their names.")
        places = [lines[text] for text in texts]
        fractions = self.date_format is None and any(map(_FRACTION.fullmatch, texts))
        if fractions and not any(map(dates.looks_like_date, texts)):
            values, self.dated = parse_numbers(texts, places, None, self.notes), False
        else:
            system = self.table.date_system
            days, self.dated = dates.parse_days(texts, places, self.date_format, self.notes, system)
            values = days.astype(float)
        found = dict(zip(texts, values.tolist(), strict=True))
        return np.array([found.get(cell, np.nan) for cell in cells]).reshape(len(indices), -1)

    def day(self, name: str, value: Any) -> float:
        """A date or a day number that the user gave, on the scale of `times`."""
        if self.dated:
            return checks.date(name, value).toordinal()
        if isinstance(value, dt.date) or (isinstance(value, str) and dates.looks_like_date(value)):
            raise InputError(
                f"{name} is {value}, but the times are day numbers. Give one of those."
            )
        return float(parse_numbers([str(value)], [0], ".", [])[0])

    def infectors(self, case: str | None, infector: str) -> Integers:
        """For each row of a line list, the row of its infector; -1 if it names none."""
        table, named = self.table, self.table.find("infector", infector)
        own = [i for i, title in enumerate(table.header) if folded(title) in _IDS and i != named]
        if case is None and len(own) != 1:
            raise InputError("It is not clear which column names the cases. Set case to it.")
        index = own[0] if case is None else table.find("case", case)
        names = list(map(code, table.column(index)))
        rows = {name: row for row, name in reversed(list(enumerate(names)))}
        for name, count in Counter(names).most_common(1):
            if count > 1:
                raise InputError(
                    f"Line {table.lines[rows[name]]} and a later one are both case {name!r}. "
                    "Give each once."
                )
        parents = []
        for line, cell in zip(table.lines, table.column(named), strict=True):
            if cell and code(cell) not in rows and code(cell) not in _NOBODY:
                raise InputError(
                    f"Line {line} names the infector {cell!r}, who is no case in the list. "
                    "Add that case, or leave the infector blank."
                )
            parents.append(rows.get(code(cell), -1) if cell else -1)
        _refuse_cycles(parents, table.lines)
        return np.array(parents, dtype=np.int64)


def refuse_rows(bad: Booleans, lines: Sequence[int] | Integers, fault: str) -> None:
    """With the line of the first that has this fault."""
    if bad.any():
        raise InputError(f"Line {lines[int(bad.argmax())]} has {fault}")


def _without_footnotes(table: Sheet, notes: list[str]) -> Sheet:
    """A last row with only a first cell could be a case, unless it has more words than any does."""
    end = len(table.rows)
    while end and not any(table.rows[end - 1][1:]):
        end -= 1
    if end in (0, len(table.rows)):
        return table
    most = max(len(cell.split()) for cell in {row[0] for row in table.rows[:end]})
    kept = [i < end or len(row[0].split()) <= max(most, 1) for i, row in enumerate(table.rows)]
    if not all(kept):
        line = table.lines[kept.index(False)]
        notes.append(f"Text below the table was passed over, from line {line}.")
    return table.keep(kept)


def _refuse_cycles(parents: list[int], lines: list[int]) -> None:
    reached_from = [-1] * len(parents)
    for first in range(len(parents)):
        row = first
        while row >= 0 and reached_from[row] < 0:
            reached_from[row], row = first, parents[row]
        if row >= 0 and reached_from[row] == first:
            if parents[row] == row:
                raise InputError(
                    f"Line {lines[row]} has a case that infects itself. Mend its infector."
                )
            raise InputError(
                f"Line {lines[row]} is in a cycle: its infector, on line {lines[parents[row]]}, "
                "descends from it. Mend one of their infectors."
            )
