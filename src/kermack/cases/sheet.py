"""A table of text, found among a file's title rows and blank rows."""

import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from kermack.cases.dates import looks_like_date
from kermack.cases.numbers import looks_like_number
from kermack.errors import InputError
from kermack.model import checks

MAX_ROWS = 5_000_000
MAX_TABLE_CELLS = 40_000_000
_SAMPLE = 200
_SEPARATORS = "\t;|,"

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    lines: list[int]
    """Each row's line in the file."""
    rows: list[list[str]]

    def find(self, option: str, name: str) -> int:
        """The column with this name, in any letter case."""
        matches = [i for i, title in enumerate(self.header) if title == name] or [
            i for i, title in enumerate(self.header) if folded(title) == folded(str(name))
        ]
        if not matches:
            raise InputError(
                f"{option} is {name!r}, but there is no such column. "
                + checks.suggestion(name, self.header)
            )
        if len(matches) > 1:
            raise InputError(f"Several columns are named {name!r}. Rename all but one.")
        return matches[0]

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def keep(self, kept: list[bool]) -> "Sheet":
        return self.select([i for i, keep in enumerate(kept) if keep])

    def select(self, indices: list[int]) -> "Sheet":
        return Sheet(self.header, [self.lines[i] for i in indices], [self.rows[i] for i in indices])


def check_size(rows: int, cells: int) -> None:
    checks.at_most("The number of rows", rows, MAX_ROWS, "only the regions and dates that you need")
    checks.at_most("Rows × columns", cells, MAX_TABLE_CELLS, "only the columns that you need")


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).replace("_", " ").casefold().split())


def code(text: str) -> str:
    """As `folded`, and without the leading zeros that a spreadsheet drops from a number."""
    name = folded(text)
    return name.lstrip("0") or "0" if name.isdecimal() else name


def split_text(text: str) -> list[Line]:
    def parse(source: str, delimiter: str) -> list[Line]:
        reader = csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [clean(cell) for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"Line {reader.line_num} is damaged ({error}). Mend it.") from None
        return [(line, row) for line, row in rows if any(row)]

    def regularity(delimiter: str) -> int:
        widths = Counter(len(row) for _, row in parse(head, delimiter))
        return max((count for width, count in widths.items() if width > 1), default=0)

    text = text.rstrip("\x1a")
    lines = text.count("\n")
    check_size(lines, lines + max(map(text.count, _SEPARATORS)))
    head = "\n".join(text.split("\n", _SAMPLE)[:_SAMPLE])
    scores = {delimiter: regularity(delimiter) for delimiter in _SEPARATORS}
    # Commas also occur inside numbers and titles, so any other mark that divides the rows wins.
    best = next(mark for mark, score in scores.items() if score >= 0.8 * max(scores.values()))
    return parse(text, best if scores[best] else ",")


def clean(cell: str) -> str:
    """Without spaces, invisible marks, or what spreadsheets add to keep a value as text."""
    cell = cell.strip().strip("\u200b\u200e\u200f\ufeff").strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell[:1] == "'" and cell[1:2].isdigit() else cell


def _pattern(row: list[str]) -> frozenset[tuple[int, bool]]:
    """Which cells hold values, and whether each is a number or a date."""
    cells = ((i, looks_like_number(cell), cell) for i, cell in enumerate(row[:60]))
    return frozenset((i, number) for i, number, cell in cells if number or _is_time(cell))


def _is_time(cell: str) -> bool:
    return looks_like_date(cell) or bool(
        re.fullmatch(r"\d{4}\W*[a-z]{0,4}\d\d?", cell, re.IGNORECASE)
    )


def find_table(lines: list[Line], notes: list[str]) -> Sheet:
    patterns = [_pattern(row) for _, row in lines[:_SAMPLE]]
    if not any(patterns):
        raise InputError("It has no rows with dates or counts. Give a table with a row a day.")
    usual = Counter(filter(None, reversed(patterns))).most_common(1)[0][0]
    first = next(i for i, pattern in enumerate(patterns) if 2 * len(pattern & usual) > len(usual))
    key = min(usual, key=lambda cell: (cell[1], cell[0]))
    # Early rows may lack their counts. A wide table's header has dates, but not where they are.
    while first > 0 and key in patterns[first - 1]:
        first -= 1
    body = lines[first:]
    if first == 0:
        header = [str(number + 1) for number in range(len(body[0][1]))]
        notes.append("There is no header, so the columns are named 1, 2 and so on.")
    else:
        # A row of units or a comment may lie between the header and the values.
        above = [row for _, row in lines[:first]]
        header = max(reversed(above[-2:]), key=lambda row: sum(map(bool, row)))
        if first > 1:
            notes.append(
                "A line above the table was passed over."
                if first == 2
                else f"{first - 1} lines above the table were passed over."
            )
    body = [(line, row) for line, row in body if row != header]
    for line, row in body:
        if any(row[len(header) :]) and key in _pattern(row):
            raise InputError(
                f"Line {line} has {len(row)} values under {len(header)} headings. "
                "Put quotes round any value that holds the separator."
            )
    check_size(len(body), len(body) * len(header))
    rows = [(row + [""] * len(header))[: len(header)] for _, row in body]
    return Sheet(header, [line for line, _ in body], rows)
