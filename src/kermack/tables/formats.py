"""Compressed files, and the binary formats of other programs."""

import bz2
import gzip
import io
import lzma
import re
import struct
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO, Any

from kermack.errors import InputError
from kermack.inputs import checks
from kermack.inputs.text import MAX_FILE_BYTES, read_stream
from kermack.lazy import pd
from kermack.tables.sheet import check_size

ZIP = b"PK\x03\x04"
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)
# Enough for a zip of gzipped files. An archive can be made to hold itself.
_DEEPEST = 2
_STREAMS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".dta", ".gz"}
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00")
_FROM_R = 'In R, write.csv({}, "cases.csv", row.names = FALSE) exports it.'
_UNPACK = "Unpack it, and give the table inside."
_UNREAD = {
    rb"[XB]\n[\x00-\x03]|A\r?\n[23]\r?\n": ("an RDS file of R's", _FROM_R.format("readRDS(file)")),
    rb"RD[XAB][23]\r?\n": ("an RData file of R's", _FROM_R.format("get(load(file))")),
    rb"\$FL[23]": ("an SPSS file", "In SPSS, export it with File > Export > CSV Data."),
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": (
        "a SAS file",
        "In SAS, export it with PROC EXPORT and DBMS=CSV.",
    ),
    rb"ARROW1\x00|FEA1": ("a Feather file", "Give pandas.read_feather(file), or export it as CSV."),
    rb"%PDF-": ("a PDF document", "Copy its table into a spreadsheet."),
    rb"(?s).{257}ustar[\x00 ]": ("a tar archive", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7z, RAR or Zstandard archive", _UNPACK),
}


def unpacked(data: bytes, member: str | None, notes: list[str]) -> tuple[bytes, str | None]:
    """What an archive holds, or else the data. With `member`, unless that named a zip's file."""
    for depth in range(_DEEPEST + 1):
        try:
            stream, member = _opened(data, member, notes)
            if stream is None:
                return data, member
            if depth < _DEEPEST:
                with stream, checks.within("What it unpacks to"):
                    data = read_stream(stream)
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(
                f"It is an archive or workbook that cannot be unpacked ({error}). Fetch or save "
                "it again."
            ) from None
    raise InputError(f"It holds archives within archives. {_UNPACK}")


def _opened(
    data: bytes, member: str | None, notes: list[str]
) -> tuple[IO[bytes] | None, str | None]:
    for signature, open_stream in _STREAMS.items():
        if re.match(signature, data):
            return open_stream(io.BytesIO(data)), member
    if not data.startswith(ZIP):
        return None, member
    archive = zipfile.ZipFile(io.BytesIO(data))
    if _WORKBOOK_PARTS.intersection(archive.namelist()):
        return None, member
    files = [
        part.filename
        for part in archive.infolist()
        if not part.is_dir() and not re.search(r"(^|/)(__MACOSX/|\.[^./])", part.filename)
    ]
    if not files:
        raise InputError("The archive is empty. Fetch it again.")
    tables = [name for name in files if PurePosixPath(name).suffix.lower() in _TABLE_SUFFIXES]
    tables = tables or files
    if member in files:
        tables, member = [member], None
    if len(tables) > 1:
        raise InputError(
            f"The archive holds several files. Set sheet to one of: {', '.join(tables[:40])}."
        )
    if len(files) > 1:
        notes.append(f"Of the archive's files, {tables[0]!r} was read.")
    return open_member(archive, archive.getinfo(tables[0])), member


def open_member(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> IO[bytes]:
    if part.flag_bits & 1:
        raise InputError(f"It needs a password. {_UNPACK}")
    # Python unpacks the other methods without a limit on each read.
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"It is zipped by a method other than the usual Deflate. {_UNPACK}")
    return archive.open(part)


def refuse_unread_formats(data: bytes) -> None:
    for signature, (name, remedy) in _UNREAD.items():
        if re.match(signature, data):
            raise InputError(f"It is {name}, which kermack does not read. {remedy}")


def data_frame(data: bytes) -> Any:
    """The table of a Parquet or Stata file, and None for any other."""
    if data.startswith(b"PAR1") and b"\0" in data:
        return _parquet(data)
    return _stata(data) if _STATA.match(data) else None


def _parquet(data: bytes) -> Any:
    try:
        import pyarrow  # type: ignore[import-untyped, unused-ignore]
        from pyarrow import parquet  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise InputError(
            "It is a Parquet file, which needs an extra: pip install 'kermack[parquet]'."
        ) from None
    try:
        about = parquet.read_metadata(io.BytesIO(data))
        check_size(about.num_rows, about.num_rows * about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        checks.at_most("Its unpacked size in bytes", size, MAX_FILE_BYTES, "fewer rows or columns")
        # As dictionaries, so that a label is held once and not for every row.
        file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=range(about.num_columns))
        return file.read(use_threads=False).to_pandas(use_threads=False)
    except InputError:
        raise
    except (pyarrow.ArrowException, KeyError, TypeError, *DAMAGE) as error:
        raise InputError(
            f"It is a Parquet file that cannot be read ({error}). Fetch or save it again."
        ) from None


def _stata(data: bytes) -> Any:
    try:
        return pd.read_stata(io.BytesIO(data))
    except (AttributeError, LookupError, OverflowError, TypeError, *DAMAGE) as error:
        raise InputError(
            f"It is a Stata file that cannot be read ({error}). In Stata, export it with: "
            "export delimited using cases.csv"
        ) from None
