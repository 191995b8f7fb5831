"""Integers with more digits than a float holds, such as time stamps in nanoseconds."""

from dataclasses import replace

import numpy as np
import polars as pl

from distprob.files.table import Column

MOST_EXACT = 2**53  # a float holds every integer up to this
_MOST_INTEGER = 2.0**63


def with_remainders(column: Column, cells: pl.Series | np.ndarray) -> Column:
    """Return the column with the digits that its values lost, if its cells are such integers."""
    sizes = np.abs(np.nan_to_num(column.values))
    if not MOST_EXACT < sizes.max(initial=0.0) < _MOST_INTEGER:
        return column
    integers = pl.Series(cells)
    if integers.dtype == pl.String:
        integers = integers.str.strip_chars().cast(pl.Int64, strict=False)
    rounded = pl.Series(column.values, nan_to_null=True).cast(pl.Int64)
    return replace(column, remainders=(integers - rounded).fill_null(0).cast(pl.Float64).to_numpy())
