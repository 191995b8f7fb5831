"""The one place where files are opened, and their format told from their first bytes."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeGuard

import numpy as np
import polars as pl

from distprob.errors import DistprobError, InputError
from distprob.files import archives
from distprob.files.formats import arrays, frames, labview, matlab, monitor, octave, ods, xls, xlsx
from distprob.files.formats.delimited import delimited_table
from distprob.files.streams import SHRINK, read_stream
from distprob.files.table import ReadOptions, Table
from distprob.files.text.encoding import to_utf8, with_encoding_note
from distprob.support import sizes
from distprob.support.arrays import whole
from distprob.support.machine import cramped, require_memory

STDIN = "-"


@dataclass(frozen=True)
class Format:
    """How a format is told from a file's bytes and label, and how it is read."""

    fits: Callable[[bytes, str], bool]
    read: Callable[[bytes, str, ReadOptions], Table]
    sheets: bool = False


def _starts(*signatures: bytes) -> Callable[[bytes, str], bool]:
    return lambda raw, label: raw.startswith(signatures)


_BINARY_FORMATS = (
    Format(xlsx.is_xlsx, xlsx.xlsx_table, sheets=True),
    Format(ods.is_ods, ods.ods_table, sheets=True),
    Format(_starts(*xls.SIGNATURES), xls.xls_table, sheets=True),
    Format(_starts(archives.ZIP, b"\x93NUMPY"), arrays.numpy_table),
    Format(_starts(b"PAR1"), frames.parquet_table),
    Format(_starts(b"MATLAB 7.3", b"\x89HDF"), matlab.hdf5_table),
    Format(matlab.is_classic, matlab.classic_table),
)
# These see the file as UTF-8. The first that fits is taken.
_TEXT_FORMATS = (
    Format(octave.is_octave, octave.octave_table),
    Format(labview.is_labview, labview.labview_table),
    Format(monitor.is_monitor, monitor.monitor_table),
    Format(lambda raw, label: True, delimited_table),
)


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
    """Read a file as the command line does: text, a workbook, Parquet, .mat, .npy or .npz.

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
        return arrays.arrays_table({"": source}, label, options)
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return frames.frame_table(source, label, options)
    if not is_path(source):
        raise InputError(
            f"{label} must be a file's path or a data frame, not {type(source).__name__}."
        )
    label = "standard input" if source == STDIN else str(source)
    try:
        return _parse(read_bytes(source), label, options)
    except DistprobError:
        raise
    except MemoryError as error:
        amounts = f" ({error})" if str(error) else ""
        raise InputError(f"There is too little memory to read {label}{amounts}. {SHRINK}") from None
    except (Exception, pl.exceptions.PanicException) as error:
        if caution := cramped():
            raise InputError(f"Cannot read {label} ({error}). {caution}") from error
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
            raw = read_stream(sys.stdin.buffer, "standard input")
        else:
            path = Path(source).expanduser()
            sizes.check(f"Bytes in {source}", path.stat().st_size, sizes.FILE_BYTES, SHRINK)
            require_memory(path.stat().st_size)
            with path.open("rb") as file:
                raw = file.read() if path.is_file() else read_stream(file, str(source))
    except (OSError, ValueError) as error:
        if isinstance(error, DistprobError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {source}: {reason}. Check the path.") from None
    return raw


def _parse(raw: bytes, label: str, options: ReadOptions) -> Table:
    raw, name = archives.unpack(raw, label, _is_document)
    if not raw or raw.isspace():
        raise InputError(f"{label} is empty. Check that its export finished.")
    binary = next((each for each in _BINARY_FORMATS if each.fits(raw, name)), None)
    if options.sheet is not None and not (binary and binary.sheets):
        raise InputError(f"{label} is not a workbook, so it has no sheets. Drop --sheet.")
    if binary:
        return binary.read(raw, label, options)
    raw, guessed = to_utf8(raw, label, options)
    text = next(each for each in _TEXT_FORMATS if each.fits(raw, name))
    return with_encoding_note(text.read(raw, label, options), guessed)


def _is_document(raw: bytes) -> bool:
    """Whether a zip is a format of its own, and no wrapping."""
    arrays_only = all(name.endswith(".npy") for name in archives.names(raw))
    return arrays_only or xlsx.is_xlsx(raw, "") or ods.is_ods(raw, "")
