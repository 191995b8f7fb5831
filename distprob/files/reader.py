"""Opening a file, recognising its format from its contents, and reading it as a table.

Throughout this package, `raw` is the contents of a file and `label` is its name in messages.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TypeGuard

import numpy as np
import polars as pl

from distprob.errors import DistprobError, DistprobWarning, InputError
from distprob.files import archives
from distprob.files.formats import arrays, frames, labview, matlab, monitor, octave, ods, xls, xlsx
from distprob.files.formats.delimited import delimited_table
from distprob.files.streams import SHRINK, read_stream
from distprob.files.table import Column, ReadOptions, Table
from distprob.files.text.encoding import to_utf8, with_encoding_note
from distprob.support import sizes
from distprob.support.arrays import whole
from distprob.support.machine import cramped, require_memory

STDIN = "-"  # the path that stands for standard input


@dataclass(frozen=True)
class Format:
    """A file format: how it is recognised, and how it is read."""

    matches: Callable[[bytes, str], bool]  # is given the file's contents and its name
    read: Callable[[bytes, str, ReadOptions], Table]
    has_sheets: bool = False


def _starts_with(*signatures: bytes) -> Callable[[bytes, str], bool]:
    """Return a test of whether a file starts with one of these signatures."""
    return lambda raw, name: raw.startswith(signatures)


# The first format that matches is taken. Any zip that is no workbook is left to NumPy, as an .npz.
_BINARY_FORMATS = (
    Format(xlsx.is_xlsx, xlsx.xlsx_table, has_sheets=True),
    Format(ods.is_ods, ods.ods_table, has_sheets=True),
    Format(_starts_with(*xls.SIGNATURES), xls.xls_table, has_sheets=True),
    Format(_starts_with(archives.ZIP, b"\x93NUMPY"), arrays.numpy_table),
    Format(_starts_with(b"PAR1"), frames.parquet_table),
    Format(matlab.is_hdf5, matlab.hdf5_table),
    Format(matlab.is_classic, matlab.classic_table),
)
# These are given the file as UTF-8. Text that matches none of them is read as delimited text.
_TEXT_FORMATS = (
    Format(octave.is_octave, octave.octave_table),
    Format(labview.is_labview, labview.labview_table),
    Format(monitor.is_monitor, monitor.monitor_table),
)
_DELIMITED = Format(lambda raw, name: True, delimited_table, has_sheets=True)


@dataclass(frozen=True)
class Contents:
    """A file that has been read already.

    It is accepted wherever a path is, and can be sent to a worker that cannot see the file.
    """

    label: str
    raw: bytes

    def __str__(self) -> str:
        return self.label


File = str | PathLike[str] | Contents


def read_table(
    path: str | PathLike[str],
    *,
    skip_rows: int = 0,
    sheet: str | int | None = None,
    missing: str | float | Sequence[str | float] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pl.DataFrame:
    """Read a file as the command line does, and return its table.

    The format, the header and the way numbers are written are detected, so the options are
    needed only where detection fails. docs/files.md describes what is detected. A guess, or
    anything that is left out, gets a `DistprobWarning`.

    Args:
        path: The file, or "-" for standard input. It may be text, a workbook, Parquet, .mat,
            .npy or .npz, and may be packed with gzip or zip.
        skip_rows: How many lines or rows to ignore at the top.
        sheet: The name of a workbook's sheet, or its position from 1. It is needed if several
            sheets hold data. In a text file of several tables, it is the position of one.
        missing: One or more words or numbers that mark a missing value, such as -999. They add
            to the usual ones, such as an empty cell, "NaN" and "NA".
        delimiter: The character between the cells of a text file, or "tab" or "space".
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file, such as "utf-8" or "cp1252".

    Returns:
        A Polars frame of floats, with null for a missing value. A column with any cell that is
        not a number comes back as text. Without a header, the names are column_1, column_2, ...

    Raises:
        InputError: An option is invalid, or the file cannot be opened, is damaged, is too large
            or holds no table.

    Example:
        >>> import distprob as dp
        >>> table = dp.read_table("examples/sensor.csv")
        >>> table.columns
        ['temperature', 'volts']
        >>> table.row(0)
        (0.0, 0.4)
    """
    options = read_options(
        skip_rows=skip_rows,
        sheet=sheet,
        missing=missing,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
    )
    table = load_table(path, options)
    for note in table.notes:
        warnings.warn(f"{table.label}: {note.message}", DistprobWarning, stacklevel=2)
    return pl.DataFrame([_as_series(column, table) for column in table.columns])


def _as_series(column: Column, table: Table) -> pl.Series:
    """Return a column as a series of the table's full length, as text if it has bad cells."""
    padding = np.full(len(table.lines) - len(column.values), np.nan)
    series = pl.Series(table.name_of(column), np.append(column.values, padding), nan_to_null=True)
    if not column.bad:
        return series
    return series.cast(pl.String).scatter(list(column.bad), list(column.bad.values()))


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
    """Check the options that a user gave for reading, and return them as one record."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    for name, value in (("delimiter", delimiter), ("encoding", encoding)):
        if not isinstance(value, str | None):
            raise InputError(f"{name} must be text, not {value!r}.")

    if missing is None:
        missing = []
    if not isinstance(missing, list | tuple):
        missing = [missing]
    most_lines = sizes.FILE_BYTES  # a line takes at least a byte
    return ReadOptions(
        skip_rows=whole(skip_rows, "skip_rows", 0, most_lines),
        sheet=sheet,
        missing=tuple(str(token) for token in missing),
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        wanted=wanted,
    )


def is_path(source: object) -> TypeGuard[File]:
    """Return whether the source stands for a file, as opposed to data in memory."""
    return isinstance(source, str | PathLike | Contents)


def load_table(source: object, options: ReadOptions, label: str = "the data") -> Table:
    """Return the table in a file, a data frame, a mapping of columns or a matrix.

    `label` names data in memory. A file goes by its path.
    """
    if isinstance(source, Table):
        return source
    return replace(_load(source, options, label), wanted=options.wanted)


def _load(source: object, options: ReadOptions, label: str) -> Table:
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
    return _load_file(source, options)


def _load_file(source: File, options: ReadOptions) -> Table:
    """Return the table in a file. Whatever goes wrong is raised as one of distprob's errors."""
    label = "standard input" if source == STDIN else str(source)
    try:
        return _parse(read_bytes(source), label, options)
    except DistprobError:
        raise
    except MemoryError as error:
        amounts = f" ({error})" if str(error) else ""
        raise InputError(f"There is too little memory to read {label}{amounts}. {SHRINK}") from None
    except (Exception, pl.exceptions.PanicException) as error:
        # Each library has its own ways of failing on a damaged file, and fails in the same ways
        # under a tight limit on memory.
        memory_caution = cramped()
        if memory_caution:
            raise InputError(f"Cannot read {label} ({error}). {memory_caution}") from error
        raise InputError(f"{label} is damaged or cut short ({error}). Save it again.") from error


def read_bytes(source: File) -> bytes:
    """Return a file's contents. A file that is too large is refused before it is read."""
    if isinstance(source, Contents):
        return source.raw
    try:
        if source == STDIN:
            return _read_standard_input()
        return _read_path(source)
    except DistprobError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {source}: {reason}. Check the path.") from None


def _read_standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped to standard input. Give a file's path.")
    return read_stream(sys.stdin.buffer, "standard input")


def _read_path(source: str | PathLike[str]) -> bytes:
    path = Path(source).expanduser()
    size = path.stat().st_size
    sizes.check(f"Bytes in {source}", size, sizes.FILE_BYTES, SHRINK)
    require_memory(size)
    with path.open("rb") as file:
        if path.is_file():
            return file.read()
        # A pipe or a device does not know its size beforehand.
        return read_stream(file, str(source))


def _parse(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Unpack a file, recognise its format and read it."""
    raw, name = archives.unpack(raw, label, _is_document)
    if not raw or raw.isspace():
        raise InputError(f"{label} is empty. Check that its export finished.")

    binary_format = _first_match(_BINARY_FORMATS, raw, name)
    if binary_format is not None:
        return _read_as(binary_format, raw, label, options)

    raw, guessed_encoding = to_utf8(raw, label, options)
    text_format = _first_match(_TEXT_FORMATS, raw, name) or _DELIMITED
    return with_encoding_note(_read_as(text_format, raw, label, options), guessed_encoding)


def _read_as(chosen: Format, raw: bytes, label: str, options: ReadOptions) -> Table:
    if options.sheet is not None and not chosen.has_sheets:
        raise InputError(f"{label} is not a workbook, so it has no sheets. Drop --sheet.")
    return chosen.read(raw, label, options)


def _first_match(formats: Sequence[Format], raw: bytes, name: str) -> Format | None:
    for candidate in formats:
        if candidate.matches(raw, name):
            return candidate
    return None


def _is_document(raw: bytes) -> bool:
    """Return whether a zip is a format in itself (.npz, xlsx or .ods), and not just packing."""
    is_npz = all(name.endswith(".npy") for name in archives.member_names(raw))
    return is_npz or xlsx.is_xlsx(raw, "") or ods.is_ods(raw, "")
