"""The one place where files are opened, and their format told from their first bytes."""

import gzip
import io
import os
import sys
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TypeGuard

import numpy as np
import polars as pl

from distprob import sizes
from distprob.arrays import whole
from distprob.errors import DistprobError, InputError
from distprob.files import binary
from distprob.files.layout import find_table
from distprob.files.table import ReadOptions, Table
from distprob.files.text import text_grid

STDIN = "-"
_SHRINK = "Split it, or keep only the columns you need."
_CHUNK_BYTES = 2**24  # how far a stream can overrun the limit before it is refused


@dataclass(frozen=True)
class Contents:
    """A file that has been read already. It stands wherever a path can, and can travel."""

    label: str
    raw: bytes

    def __str__(self) -> str:
        return self.label


File = str | os.PathLike[str] | Contents


def read_table(
    path: str | os.PathLike[str],
    *,
    skip_rows: int = 0,
    sheet: str | int | None = None,
    missing: str | float | Sequence[str | float] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pl.DataFrame:
    """Read a file as the command line does: text, Parquet, xlsx, .mat, .npy or .npz.

    Missing values are null. A column with any cell that is not a number comes back as text.
    The options are needed only for what cannot be detected; docs/files.md describes them.
    """
    options = read_options(
        skip_rows=skip_rows, sheet=sheet, missing=missing, delimiter=delimiter, decimal=decimal,
        encoding=encoding,
    )  # fmt: skip
    table, series = load_table(path, options), []
    for column in table.columns:
        padded = np.append(column.values, np.full(len(table.lines) - len(column.values), np.nan))
        values = pl.Series(table.name_of(column), padded, nan_to_null=True)
        if column.bad:
            values = values.cast(pl.String).scatter(list(column.bad), list(column.bad.values()))
        series.append(values)
    return pl.DataFrame(series)


def read_options(
    *,
    skip_rows: object,
    sheet: str | int | None,
    missing: object,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
    wanted: tuple[str, ...] = (),
) -> ReadOptions:
    """Check the options of reading."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    for name, value in (("delimiter", delimiter), ("encoding", encoding)):
        if not isinstance(value, str | None):
            raise InputError(f"{name} must be text, not {value!r}.")
    if not isinstance(missing, list | tuple):
        missing = [] if missing is None else [missing]
    skip = whole(skip_rows, "skip_rows", 0, sizes.FILE_BYTES)  # a line takes at least a byte
    return ReadOptions(skip, sheet, tuple(map(str, missing)), delimiter, decimal, encoding, wanted)


def is_path(source: object) -> TypeGuard[File]:
    return isinstance(source, str | os.PathLike | Contents)


def load_table(source: object, options: ReadOptions, label: str = "the data") -> Table:
    """A table from a path, a data frame, a mapping of columns or a matrix."""
    if isinstance(source, np.ndarray):
        return binary.arrays_table({"": source}, label, options)
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return binary.frame_table(source, label, options)
    if not is_path(source):
        raise InputError(
            f"{label} must be a file's path or a data frame, not {type(source).__name__}."
        )
    label = "standard input" if source == STDIN else str(source)
    raw = read_bytes(source)
    try:
        return _parse(raw, label, options)
    except (DistprobError, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        # Each library has its own ways of failing on a damaged file.
        raise InputError(f"{label} is damaged or cut short ({error}). Save it again.") from error


def read_bytes(source: File) -> bytes:
    """A file's contents, refused before reading if it is too large."""
    if isinstance(source, Contents):
        return source.raw
    try:
        if source == STDIN:
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input. Give a file's path.")
            raw = _read_limited(sys.stdin.buffer, "standard input")
        else:
            path = Path(source).expanduser()
            sizes.check(f"Bytes in {source}", path.stat().st_size, sizes.FILE_BYTES, _SHRINK)
            with path.open("rb") as file:
                raw = _read_limited(file, str(source))
    except (OSError, ValueError) as error:
        if isinstance(error, DistprobError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {source}: {reason}. Check the path.") from None
    return raw


def _read_limited(file: BinaryIO | gzip.GzipFile, label: str) -> bytes:
    parts, size = [], 0
    while part := file.read(_CHUNK_BYTES):
        parts.append(part)
        size += len(part)
        sizes.check(f"Bytes in {label}", size, sizes.FILE_BYTES, _SHRINK)
    return b"".join(parts)


def _parse(raw: bytes, label: str, options: ReadOptions) -> Table:
    if raw.startswith(b"\x1f\x8b"):
        raw = _read_limited(gzip.GzipFile(fileobj=io.BytesIO(raw)), label)
    if not raw.strip():
        raise InputError(f"{label} is empty. Check that its export finished.")
    if raw.startswith(b"PK\x03\x04"):
        members = zipfile.ZipFile(io.BytesIO(raw)).infolist()
        unpacked = sum(member.file_size for member in members)
        sizes.check(f"Unpacked bytes in {label}", unpacked, sizes.FILE_BYTES, _SHRINK)
        if any(member.filename.startswith("xl/") for member in members):
            return binary.workbook_table(raw, label, options)
        if not all(member.filename.endswith(".npy") for member in members):
            raise InputError(f"{label} is an archive, but not xlsx or npz. Save it as xlsx or CSV.")
    if options.sheet is not None:
        raise InputError(f"{label} is not an xlsx workbook, so it has no sheets. Drop --sheet.")
    if raw.startswith((b"PK\x03\x04", b"\x93NUMPY")):
        return binary.numpy_table(raw, label, options)
    if raw.startswith(b"PAR1"):
        scan = pl.scan_parquet(io.BytesIO(raw))
        cells = scan.select(pl.len()).collect().item() * len(scan.collect_schema())
        sizes.check(f"Cells in {label}", cells, sizes.CELLS, _SHRINK)
        return binary.frame_table(pl.read_parquet(io.BytesIO(raw)), label, options)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{label} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    # Version 4 MAT files have no signature, but start with small 4-byte integers.
    if raw.startswith((b"MATLAB 5", b"MATLAB 7", b"\x89HDF")) or (
        label.lower().endswith(".mat") and 0 in raw[:4]
    ):
        return binary.matlab_table(raw, label, options)
    return find_table(text_grid(raw, label, options), label, options)
