"""Data frames and Parquet files as tables."""

import io
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from distprob.errors import InputError
from distprob.files import memory
from distprob.files.formats.arrays import NUMBER_KINDS, numeric_column, table_of
from distprob.files.streams import SHRINK
from distprob.files.table import ReadOptions, Table
from distprob.files.text.cells import parse_columns
from distprob.files.text.iso import iso_texts
from distprob.support import sizes

Frame: TypeAlias = Any  # Polars, pandas or a mapping of columns: they share no type
_PANDAS_INDEX = "__index_level_"  # so starts the name under which Parquet holds pandas's row index


def parquet_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read a Parquet file, after checking from its metadata that it is not too large."""
    scan = pl.scan_parquet(io.BytesIO(raw))
    rows = scan.select(pl.len()).collect().item()
    cells = rows * len(scan.collect_schema())
    sizes.check(f"Cells in {label}", cells, sizes.CELLS, SHRINK)
    memory.for_numbers(cells)
    return frame_table(pl.read_parquet(io.BytesIO(raw)), label, options)


def frame_table(frame: Frame, label: str, options: ReadOptions) -> Table:
    """Return the table in a Polars or pandas frame, or in a mapping of names to columns."""
    keys = list(frame.keys() if isinstance(frame, Mapping) else frame.columns)
    sizes.check(f"Columns in {label}", len(keys), sizes.COLUMNS, "Keep fewer.")
    columns = []
    for index, key in enumerate(keys):
        name = str(key).strip()
        if name.startswith(_PANDAS_INDEX):
            continue
        values = _as_vector(_column_data(frame, index, key))
        if values is None:
            raise InputError(
                f"{label}: {name} is not a column of single values. Flatten or drop it."
            )
        if values.dtype.kind in NUMBER_KINDS:
            columns.append(numeric_column(name, values, options))
        else:
            columns += parse_columns([name], [iso_texts(values)], options, usual_mark=".")
    return table_of(label, columns, options)


def _column_data(frame: Frame, index: int, key: object) -> object:
    """Return one column of a frame. That of pandas is taken by position, as names may repeat."""
    if hasattr(frame, "iloc"):
        return frame.iloc[:, index]
    return frame[key]


def _as_vector(data: object) -> np.ndarray | None:
    """Return a column's data as an array of one dimension, or None if it has another shape."""
    if isinstance(data, pl.Series):
        dtype = data.dtype
        if dtype.is_nested():
            data = [str(value) for value in data.to_list()]
        elif dtype == pl.Int64:
            pass  # NumPy gets integers, with all their digits; or floats if some are missing
        elif dtype.is_integer() or dtype.is_decimal() or dtype == pl.Boolean:
            data = data.cast(pl.Float64)  # NumPy could otherwise be given Python objects
    try:
        if hasattr(data, "to_numpy"):
            data = data.to_numpy()
        values = np.asanyarray(data)
    except ValueError:  # its entries are lists of different lengths
        return None
    if values.ndim != 1:
        return None
    return values
