"""Matrices and rows as a saved run's tables. A matrix's columns are called x1, x2 and so on."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from distprob.errors import JsonObject
from distprob.models.rows import Rows
from distprob.support.arrays import Floats

Tables = Mapping[str, pl.DataFrame]


def as_columns(matrix: np.ndarray) -> dict[str, np.ndarray]:
    return {f"x{index + 1}": column for index, column in enumerate(matrix.T)}


def as_matrix(table: pl.DataFrame) -> Floats:
    """The inverse of `as_columns`. Polars itself would give a read-only array in Fortran order."""
    return np.array(table.select(pl.col(r"^x\d+$")).to_numpy(), order="C")


def optional_column(table: pl.DataFrame, name: str) -> Any:
    if name not in table.columns:
        return None
    return table[name].to_numpy()


def rows_table(rows: Rows) -> pl.DataFrame:
    columns: JsonObject = {"y": rows.y, **as_columns(rows.A), "age": rows.ages}
    if rows.censored is not None:
        columns["censored"] = rows.censored
    return pl.DataFrame(columns)


def rows_from(table: pl.DataFrame) -> Rows:
    censored = optional_column(table, "censored")
    return Rows(as_matrix(table), table["y"].to_numpy(), table["age"].to_numpy(), censored)
