"""Data frames, and Parquet files."""

import io
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from distprob.errors import InputError
from distprob.files import room
from distprob.files.formats.arrays import numeric_column, table_of
from distprob.files.streams import SHRINK
from distprob.files.table import ReadOptions, Table
from distprob.files.text.cells import parse_columns
from distprob.files.text.iso import iso_texts
from distprob.support import sizes

Frame: TypeAlias = Any  # Polars, pandas or a mapping of columns: they share no type


def parquet_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    scan = pl.scan_parquet(io.BytesIO(raw))
    cells = scan.select(pl.len()).collect().item() * len(scan.collect_schema())
    sizes.check(f"Cells in {label}", cells, sizes.CELLS, SHRINK)
    room.for_numbers(cells)
    return frame_table(pl.read_parquet(io.BytesIO(raw)), label, options)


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
            columns.append(numeric_column(name, values, options))
        else:
            columns += parse_columns([name], [iso_texts(values)], options, ".")
    return table_of(label, columns, options)
