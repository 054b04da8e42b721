"""The one place where output files are written."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from kermack.errors import InputError
from kermack.lazy import pd

FilePath = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@")


def check_output(path: FilePath, inputs: Iterable[FilePath | int] = ()) -> None:
    """Refuse a path that cannot be written, or is one of `inputs` (paths or file descriptors)."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {path!r}. Give the path of a file.")
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise InputError(f"The folder of {path} does not exist. Make it, or choose another.")
    if os.path.isfile(path):
        present = (each for each in inputs if os.path.exists(each))
        if any(os.path.samestat(os.stat(path), os.stat(each)) for each in present):
            raise InputError(f"{path} is also an input, and would be lost. Choose another name.")


def write_file(path: FilePath, data: bytes) -> None:
    """Put `data` at `path` whole, or leave what was there."""
    check_output(path)
    with _named(path):
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)


def append_to_file(path: FilePath, data: bytes) -> None:
    """It is on the disk when this returns."""
    with _named(path), open(path, "ab") as file:
        _write_through(file, data)


@contextmanager
def _named(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _write_through(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.flush()
    os.fsync(file.fileno())


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".kermack-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            _write_through(file, data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def table_bytes(table: "pd.DataFrame") -> bytes:
    """As CSV in UTF-8, with no text that a spreadsheet would run as a formula."""
    inert = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        inert[name] = table[name].map(_inert)
    text = inert.rename(columns=_inert).to_csv(index=False, lineterminator="\r\n")
    return text.encode(errors="backslashreplace")


def _inert(cell: Any) -> Any:
    formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if formula else cell
