"""Counts as people write them."""

import math
import re
import unicodedata

import numpy as np

from kermack.errors import InputError
from kermack.numerics.arrays import Floats

_BLANKS = {"", "-", "--", "–", "—", ".", "..", "?", "x", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(
    r"[-+]?(\d+|\d{1,3}(?P<group>[,. '’_])\d{2,3}((?P=group)\d{2,3})*(?<=\d{3}))?"
    r"([.,]\d*)?(?<=[\d.])([eE][-+]?\d+)?"
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANKS


def looks_like_number(cell: str) -> bool:
    return cell.isdecimal() or (not is_blank(cell) and bool(_NUMBER.fullmatch(_plain(cell))))


def parse_counts(
    cells: list[str], lines: list[int], decimal: str | None, notes: list[str]
) -> Floats:
    """NaN for a blank. `decimal` is the decimal mark, if the user gave it."""
    for line, cell in zip(lines, cells, strict=True):
        if not (is_blank(cell) or looks_like_number(cell)):
            raise InputError(
                f"Line {line} has the count {cell!r}. Make it a number, or leave it blank."
            )
    texts = ["" if is_blank(cell) else _plain(cell) for cell in cells]
    mark = decimal or _decimal_mark(texts, notes)
    grouping = re.compile(rf"[{',' if mark == '.' else '.'} '’_](?=\d{{2,3}}[,. '’_]|\d{{3}}$)")
    counts = np.full(len(texts), math.nan)
    for row, text in enumerate(texts):
        try:
            counts[row] = float(
                grouping.sub("", text).replace(",", "." if mark == "," else "!") or "nan"
            )
        except ValueError:
            counts[row] = math.inf
        if math.isinf(counts[row]):
            raise InputError(
                f"Line {lines[row]} has the count {cells[row]!r}, which cannot be read with "
                f"{mark!r} as the decimal mark. Write all the counts in one way."
            )
    return counts


def _decimal_mark(texts: list[str], notes: list[str]) -> str:
    unclear = [text for text in texts if _EITHER.fullmatch(text)]
    for text in texts:
        marks = [character for character in text if character in ".,"]
        if marks and not _EITHER.fullmatch(text):
            repeated = marks.count(marks[-1]) > 1
            return {".": ",", ",": "."}[marks[-1]] if repeated else marks[-1]
    if not unclear:
        return "."
    # 1,234 among whole numbers below 1,000 is a thousand; otherwise it could be either.
    whole = [abs(int(text)) for text in texts if text.lstrip("+-").isdecimal()]
    separator = unclear[0][-4]
    if separator == "." and (not whole or max(whole) >= 1000 or max(whole) < 100):
        raise InputError(
            f"The count {unclear[0]} could have a decimal mark or a thousands separator. "
            "Set decimal to '.' or ','."
        )
    notes.append(f"The {separator!r} in counts such as {unclear[0]} is taken to mark thousands.")
    return "." if separator == "," else ","
