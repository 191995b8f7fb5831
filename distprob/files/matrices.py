"""Operators, weights and covariances, from a file or given directly."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError, listing
from distprob.files.reader import File, is_path, load_table
from distprob.files.table import ReadOptions
from distprob.support.arrays import Floats
from distprob.support.names import plain

Matrix = ArrayLike | None  # as the caller gave it, and not yet checked


def read_matrix(source: File | Matrix) -> Matrix:
    """The matrix in a file. Anything that is not a path is handed back as it is."""
    return _read(source)[0] if is_path(source) else cast(Matrix, source)


def read_operator(
    source: File | Matrix, parameters: Sequence[str]
) -> tuple[Matrix, list[str] | None]:
    """S and, if its file has a first column of text, the names of its rows."""
    if not is_path(source):
        return cast(Matrix, source), None
    matrix, columns, rows = _read(source)
    order = [plain(name) for name in columns or ()]
    known = [plain(name) for name in parameters]
    if len(order) == len(known) and set(order) == set(known):
        matrix = matrix[:, [order.index(name) for name in known]]
    elif set(order) & set(known):
        raise InputError(
            f"{source} names the columns {listing(columns or ())}, but the parameters are "
            f"{listing(parameters)}. Give each parameter one column."
        )
    return (matrix.T if matrix.shape == (len(parameters), 1) else matrix), rows


def _read(source: File) -> tuple[Floats, list[str] | None, list[str] | None]:
    table = load_table(source, ReadOptions(matrix=True))
    columns, rows = list(table.columns), None
    if len(columns) > 1 and len(columns[0].bad) == len(table.lines) and not columns[0].doubt:
        rows = list(columns.pop(0).bad.values())
    record = [table.numbers(column) for column in columns]
    for column, values in zip(columns, record, strict=True):
        if len(values) != len(table.lines) or np.isnan(values).any():
            line = table.lines[np.append(np.isnan(values), True).argmax()]
            raise InputError(f"{source}, line {line}: {column.name} is empty. Write every entry.")
    return np.column_stack(record), [c.name for c in columns] if table.named else None, rows
