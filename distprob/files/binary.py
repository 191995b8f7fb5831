"""Readers of workbooks, arrays and data frames."""

import io
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import polars as pl

from distprob import sizes
from distprob.errors import InputError, listing
from distprob.files.cells import blank_out, parse_columns
from distprob.files.grid import Grid
from distprob.files.layout import find_table
from distprob.files.table import Column, ReadOptions, Table, positional_name
from distprob.names import plain, position

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

Frame: TypeAlias = Any  # Polars, pandas or a mapping of columns: they share no type


def workbook_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """The chosen sheet, or the only one that can be meant."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # styles and extensions it skips
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheets = book.worksheets
        if options.sheet is not None:
            sheets = [sheets[position(options.sheet, [sheet.title for sheet in sheets], "sheet")]]
        tables, errors = {}, []
        for sheet in sheets:
            try:
                tables[sheet.title] = find_table(_sheet_grid(sheet, options), label, options)
            except InputError as error:
                errors.append(error)
    if not tables:
        raise errors[0]
    wanted = {plain(name) for name in options.wanted}
    hits = {title: len(wanted & {plain(c.name) for c in t.columns}) for title, t in tables.items()}
    best = [title for title in tables if hits[title] == max(hits.values())]
    if len(best) > 1:
        raise InputError(
            f"{label} has data on the sheets {listing(best)}. Choose one with --sheet."
        )
    return tables[best[0]]


def _sheet_grid(sheet: "ReadOnlyWorksheet", options: ReadOptions) -> Grid:
    def text(value: object) -> str:
        if isinstance(value, float) and not value.is_integer():
            # A trailing exponent keeps a stored 1.234 from reading as thousands; and the mark
            # follows the option, which is meant for numbers stored as text.
            digits = repr(value) if "e" in repr(value) else f"{value!r}e0"
            return digits.replace(".", options.decimal or ".")
        return "" if value is None else str(value)

    sheet.reset_dimensions()  # some programs record the sheet's size wrongly
    rows, cells = [], 0
    for row in sheet.iter_rows(min_row=options.skip_rows + 1, values_only=True):
        rows.append([text(value) for value in row])
        cells += len(row)
        sizes.check("Cells in the sheet", cells, sizes.SHEET_CELLS, "Save the data as Parquet.")
    width = max(map(len, rows), default=0)
    blank = np.array([not "".join(row).strip() for row in rows], dtype=bool)
    padded = pl.Series([row + [""] * (width - len(row)) for row in rows], dtype=pl.List(pl.String))
    return Grid(padded, np.arange(len(rows)) + options.skip_rows + 1, blank)


def matlab_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    from scipy.io import loadmat

    if raw.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(f"{label} is a version 7.3 MAT file. Save it again with save(..., '-v7').")
    return arrays_table(loadmat(io.BytesIO(raw), simplify_cells=True), label, options)


def numpy_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    loaded = np.load(io.BytesIO(raw), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return arrays_table({"": loaded}, label, options)
    variables = {}
    for name in loaded:
        with suppress(ValueError):  # an entry of Python objects: those are never unpickled
            variables[name] = loaded[name]
    return arrays_table(variables, label, options)


def arrays_table(variables: Mapping[str, object], label: str, options: ReadOptions) -> Table:
    """Each vector is a column. A matrix gives its columns, named by position if it stands alone."""
    arrays = dict(_numeric_arrays(variables, options.matrix))
    alone = len(arrays) == 1 and next(iter(arrays.values())).ndim == 2
    columns: list[Column] = []
    notes = []
    for name, array in arrays.items():
        if array.ndim == 2 and array.shape[1] > len(array) and not options.matrix:
            array = array.T
            notes.append(f"The matrix {name} is wider than tall, so its rows were read as columns.")
        matrix = array.reshape(len(array), -1)
        sizes.check(
            f"Columns in {label}", len(columns) + matrix.shape[1], sizes.COLUMNS, "Keep fewer."
        )
        for index, values in enumerate(matrix.T):
            own = name if array.ndim == 1 else f"{name}_{index + 1}"
            title = positional_name(index) if alone or not name else own
            columns.append(_numeric_column(title, values, options))
    table = _table(label, columns, options)
    return replace(table, named=not alone and "" not in arrays, notes=tuple(notes))


def _numeric_arrays(named: Mapping[str, object], matrix: bool) -> Iterator[tuple[str, np.ndarray]]:
    """A struct's fields go by their own names, unless those are taken."""
    structs = [value for value in (named, *named.values()) if isinstance(value, Mapping)]
    taken = Counter(key for struct in structs for key in struct)
    for name, value in named.items():
        if isinstance(value, Mapping):
            for key, item in _numeric_arrays(value, matrix):
                yield (key if taken[key] <= 1 else f"{name}.{key}"), item
            continue
        dense = value.toarray() if hasattr(value, "toarray") else value
        array = np.asarray(dense if isinstance(dense, np.ndarray) else [])
        if array.dtype.names:
            yield from _numeric_arrays({key: array[key] for key in array.dtype.names}, matrix)
        elif (
            array.dtype.kind in "biufc" and array.size > (not matrix) and not name.startswith("__")
        ):
            array = array if matrix and array.ndim == 2 else np.atleast_1d(array.squeeze())
            if array.ndim <= 2:
                yield name, array


def frame_table(frame: Frame, label: str, options: ReadOptions) -> Table:
    """A Polars or pandas frame, or a mapping of names to columns."""
    names = list(frame.keys() if isinstance(frame, Mapping) else frame.columns)
    sizes.check(f"Columns in {label}", len(names), sizes.COLUMNS, "Keep fewer.")
    columns = []
    for index, key in enumerate(names):
        name = str(key).strip()
        data = frame.iloc[:, index] if hasattr(frame, "iloc") else frame[key]
        if name.startswith("__index_level_"):
            continue
        if isinstance(data, pl.Series) and data.dtype.is_nested():
            data = [str(value) for value in data.to_list()]
        elif isinstance(data, pl.Series) and (
            data.dtype.is_integer() or data.dtype.is_decimal() or data.dtype == pl.Boolean
        ):
            data = data.cast(pl.Float64)
        try:
            values = np.asanyarray(data.to_numpy() if hasattr(data, "to_numpy") else data)
        except ValueError:
            values = np.empty(())
        if values.ndim != 1:
            raise InputError(
                f"{label}: {name} is not a column of single values. Flatten or drop it."
            )
        if values.dtype.kind in "biufc":
            columns.append(_numeric_column(name, values, options))
        else:
            text = pl.Series([None if v is None else str(v) for v in values], dtype=pl.String)
            columns += parse_columns([name], [text], options, ".")
    return _table(label, columns, options)


def _numeric_column(name: str, array: np.ndarray, options: ReadOptions) -> Column:
    stored = array.dtype if array.dtype.kind == "f" else float
    values = blank_out(np.array(array.real, dtype=np.float64), options, stored)
    values[np.ma.getmaskarray(array)] = np.nan
    rows = np.flatnonzero(np.isinf(values) | (array.imag != 0))
    bad = {int(row): str(array[row]) for row in rows}
    values[rows] = np.nan
    return Column(name, values, bad, "Give real numbers." if array.imag.any() else "")


def _table(label: str, columns: list[Column], options: ReadOptions) -> Table:
    skip = options.skip_rows
    length = max((len(column.values) for column in columns), default=0)
    if length <= skip:
        raise InputError(f"{label} holds no vectors or matrices of numbers. Check what was saved.")
    kept = tuple(
        replace(c, values=c.values[skip:], bad={r - skip: t for r, t in c.bad.items() if r >= skip})
        for c in columns
    )
    return Table(label, kept, np.arange(skip, length) + 1)
