"""The one place where users' text files are decoded."""

import codecs
import os
from pathlib import Path
from typing import IO, Any

from kermack.errors import InputError

MAX_FILE_BYTES = 500 * 2**20

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return read_stream(file, limit)
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}. Check the path.") from None
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"path is {path!r}. Give the path of a file.") from None


def read_stream(file: IO[Any], limit: int = MAX_FILE_BYTES) -> bytes:
    parts, length = [], 0
    while part := file.read(2**24):
        parts.append(part.encode(errors="replace") if isinstance(part, str) else part)
        if (length := length + len(part)) > limit:
            raise InputError(f"It is over the limit of {limit >> 20} MB. Keep only what you need.")
    return b"".join(parts)


def decode(data: bytes) -> tuple[str, list[str]]:
    """Text with plain line ends, and a note if its encoding had to be inferred."""
    text, notes = _decode(data)
    if text is None or "\0" in text:
        raise InputError(
            "It is not text, or has bytes that no encoding explains. Save it as UTF-8."
        )
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), notes


def _decode(data: bytes) -> tuple[str | None, list[str]]:
    marked = [encoding for encoding, marks in _MARKS.items() if data.startswith(marks)]
    if not marked and b"\0" in data[:2]:
        marked = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    try:
        return data.decode(marked[0] if marked else "utf-8"), []
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

    matches = from_bytes(data)
    # Short files fit many code pages, of which this one is by far the commonest.
    western = [match for match in matches if "cp1252" in match.could_be_from_charset]
    best = western[0] if western else matches.best()
    if best is None:
        return None, []
    encoding = "cp1252" if western else best.encoding
    return str(best), [f"The file is not in UTF-8; it was read as {encoding}."]
