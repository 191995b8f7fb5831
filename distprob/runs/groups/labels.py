"""What a column says of each row's group."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from distprob.files.table import Column

# Text that reads as a number, but would lose something as one: 007, the well 1E5, a long serial.
_AN_ID = r"^(?:0\d+|\d+[eE]\d+|\d{16,})$"
_EXACT_INTEGERS = 2**53


def labels_of(columns: Sequence[Column]) -> list[pl.Series]:
    """Each column as integers, floats or text, whichever suits them all. A missing cell is null."""
    if not all(map(_holds_quantities, columns)):
        return [_as_text(column) for column in columns]
    numbers = [pl.Series(column.values + 0.0, nan_to_null=True) for column in columns]  # no -0
    if all(_are_whole(column.values) for column in columns):
        return [series.cast(pl.Int64) for series in numbers]
    return numbers


def _holds_quantities(column: Column) -> bool:
    if column.bad or column.logical or column.overloads:
        return False
    return column.texts is None or not column.texts.str.strip_chars().str.contains(_AN_ID).any()


def _are_whole(values: np.ndarray) -> bool:
    known = values[~np.isnan(values)]
    return bool(np.all((known % 1 == 0) & (np.abs(known) < _EXACT_INTEGERS)))


def _as_text(column: Column) -> pl.Series:
    if column.texts is not None:
        return column.texts.str.strip_chars().replace("", None).alias("")
    numbers = pl.Series(column.values, nan_to_null=True)
    if _are_whole(column.values):
        numbers = numbers.cast(pl.Int64)
    texts = numbers.cast(pl.String)
    if column.bad:
        texts = texts.scatter(list(column.bad), list(column.bad.values()))
    return texts
