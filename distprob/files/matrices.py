"""Reading operators, weights and covariances, which may be given as files or directly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError, listing
from distprob.files.reader import File, is_path, load_table
from distprob.files.table import Column, ReadOptions, Table
from distprob.support.arrays import Floats
from distprob.support.names import plain

Matrix = ArrayLike | None  # as the caller gave it, and not yet checked


@dataclass(frozen=True)
class _MatrixFile:
    """The numbers in a file, with the names that it gives them."""

    values: Floats
    column_names: list[str]  # empty if the file has no header
    row_names: list[str] | None  # from a first column of text


def read_matrix(source: File | Matrix) -> Matrix:
    """Return the matrix in a file. Anything that is not a path is handed back as it is."""
    if not is_path(source):
        return cast(Matrix, source)
    return _read_file(source).values


def read_operator(
    source: File | Matrix, parameters: Sequence[str]
) -> tuple[Matrix, list[str] | None]:
    """Return the operator S of z = S x, and the names of its rows if its file has them.

    If the file's header names the parameters, the columns are put in the parameters' order.
    A single column with one entry for each parameter is taken as a row.
    """
    if not is_path(source):
        return cast(Matrix, source), None
    file = _read_file(source)
    matrix = file.values

    in_file = [plain(name) for name in file.column_names]
    in_model = [plain(name) for name in parameters]
    if len(in_file) == len(in_model) and set(in_file) == set(in_model):
        order = [in_file.index(name) for name in in_model]
        matrix = matrix[:, order]
    elif set(in_file) & set(in_model):
        raise InputError(
            f"{source} names the columns {listing(file.column_names)}, but the parameters are "
            f"{listing(parameters)}. Give each parameter one column."
        )

    if matrix.shape == (len(parameters), 1):
        matrix = matrix.T
    return matrix, file.row_names


def _read_file(source: File) -> _MatrixFile:
    """Read a file in which every entry must be a number, apart from the names of the rows."""
    table = load_table(source, ReadOptions(matrix=True))
    columns = list(table.columns)
    row_names = None
    if len(columns) > 1 and _is_all_text(columns[0], table):
        row_names = list(columns[0].bad.values())
        columns = columns[1:]

    vectors = [table.numbers(column) for column in columns]
    for column, values in zip(columns, vectors, strict=True):
        if len(values) != len(table.lines) or np.isnan(values).any():
            # In a column that is merely too short, the first gap is just past its end.
            first_gap = np.append(np.isnan(values), True).argmax()
            line = table.lines[first_gap]
            raise InputError(f"{source}, line {line}: {column.name} is empty. Write every entry.")

    column_names = []
    if table.named:
        column_names = [column.name for column in columns]
    return _MatrixFile(np.column_stack(vectors), column_names, row_names)


def _is_all_text(column: Column, table: Table) -> bool:
    """Return whether every cell is text, and none is suspected of being a badly written number."""
    return len(column.bad) == len(table.lines) and not column.doubt
