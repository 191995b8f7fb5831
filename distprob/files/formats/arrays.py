"""Named arrays as a table. NumPy's files are read here, and those of MATLAB and Octave end here."""

import io
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from distprob.errors import InputError
from distprob.files.long_integers import with_remainders
from distprob.files.table import Column, ReadOptions, Table, file_notice, positional_name
from distprob.files.text.cells import parse_columns
from distprob.files.text.iso import iso_texts
from distprob.files.text.missing_values import blank_out
from distprob.support import sizes

NUMBER_KINDS = "biufc"  # NumPy's codes for booleans, integers, floats and complex numbers
_TIME_KINDS = "Mm"  # NumPy's codes for dates and durations


def numpy_table(raw: bytes, label: str, options: ReadOptions) -> Table:
    """Read a .npy or .npz file. Python objects in it are never unpickled."""
    loaded = np.load(io.BytesIO(raw), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return arrays_table({"": loaded}, label, options)
    variables = {}
    for name in loaded:
        with suppress(ValueError):  # an entry of Python objects is left out
            variables[name] = loaded[name]
    return arrays_table(variables, label, options)


def arrays_table(variables: Mapping[str, object], label: str, options: ReadOptions) -> Table:
    """Return a table in which each vector among the variables is a column.

    A matrix M gives the columns M_1, M_2, ..., which are named by position if it stands alone.
    A variable without a name has the key "".
    """
    arrays = dict(_usable_arrays(variables, options.matrix))
    times = {name: array for name, array in arrays.items() if array.dtype.kind in _TIME_KINDS}
    numbers = {name: array for name, array in arrays.items() if name not in times}
    is_lone_matrix = [array.ndim for array in numbers.values()] == [2]

    columns: list[Column] = []
    notes = []
    for name, array in numbers.items():
        if array.ndim == 2 and array.shape[1] > len(array) and not options.matrix:
            array = array.T
            subject = f"The matrix {name}".rstrip()  # a lone array has no name
            message = f"{subject} is wider than tall, so its rows were read as columns."
            notes.append(file_notice(message))
        vectors = array.reshape(len(array), -1).T
        sizes.check(
            f"Columns in {label}", len(columns) + len(vectors), sizes.COLUMNS, "Keep fewer."
        )
        for index, vector in enumerate(vectors):
            if is_lone_matrix or not name:
                column_name = positional_name(index)
            elif array.ndim == 1:
                column_name = name
            else:
                column_name = f"{name}_{index + 1}"
            columns.append(numeric_column(column_name, vector, options))

    # Dates and durations go last, so that positions count the columns of numbers.
    for name, array in times.items():
        if array.ndim == 1 and columns:
            columns += parse_columns([name], [iso_texts(array)], options)
    table = table_of(label, columns, options)
    named = not is_lone_matrix and "" not in numbers
    return replace(table, named=named, notes=tuple(notes))


def _usable_arrays(
    variables: Mapping[str, object], as_matrix: bool
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each vector or matrix of numbers or times with its name, looking inside structs.

    A struct's field goes by its own name, or by `struct.field` if that name occurs twice.
    """
    name_counts = Counter(variables.keys())
    for value in variables.values():
        if isinstance(value, Mapping):
            name_counts.update(value.keys())

    for name, value in variables.items():
        if isinstance(value, Mapping):
            for field, array in _usable_arrays(value, as_matrix):
                if name_counts[field] > 1:
                    field = f"{name}.{field}"
                yield field, array
        else:
            yield from _arrays_in_variable(name, value, as_matrix)


def _arrays_in_variable(
    name: str, value: object, as_matrix: bool
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield a variable if it is usable, or the usable fields of a structured array.

    With `as_matrix` a matrix keeps its shape, and a single number counts as one.
    """
    if hasattr(value, "toarray"):  # a sparse matrix
        value = value.toarray()
    if not isinstance(value, np.ndarray):
        return
    array = np.asarray(value)
    if array.dtype.names:
        fields = {field: array[field] for field in array.dtype.names}
        yield from _usable_arrays(fields, as_matrix)
        return

    is_metadata = name.startswith("__")  # such as what SciPy adds to a .mat file's variables
    least_size = 1 if as_matrix else 2
    if is_metadata or array.dtype.kind not in NUMBER_KINDS + _TIME_KINDS or array.size < least_size:
        return
    if not (as_matrix and array.ndim == 2):
        array = np.atleast_1d(array.squeeze())
    if array.ndim <= 2:
        yield name, array


def numeric_column(name: str, array: np.ndarray, options: ReadOptions) -> Column:
    """Return a vector as a column. Masked entries are missing; infinite or complex ones are bad."""
    stored_as = array.dtype if array.dtype.kind == "f" else float
    values = blank_out(np.array(array.real, dtype=np.float64), options, stored_as)
    values[np.ma.getmaskarray(array)] = np.nan

    bad_rows = np.flatnonzero(np.isinf(values) | (array.imag != 0))
    bad = {int(row): str(array[row]) for row in bad_rows}
    values[bad_rows] = np.nan
    doubt = "Give real numbers." if array.imag.any() else ""
    column = Column(name, values, bad=bad, doubt=doubt)
    return with_remainders(column, np.asarray(array)) if array.dtype.kind == "i" else column


def table_of(label: str, columns: list[Column], options: ReadOptions) -> Table:
    """Return a table of stored columns, less the rows to skip. Its lines are row numbers from 1."""
    skip = options.skip_rows
    length = max((len(column.values) for column in columns), default=0)
    if length <= skip:
        raise InputError(f"{label} holds no vectors or matrices of numbers. Check what was saved.")
    if skip:
        columns = [_without_first_rows(column, skip) for column in columns]
    return Table(label, tuple(columns), lines=np.arange(skip, length) + 1)


def _without_first_rows(column: Column, count: int) -> Column:
    bad = {row - count: text for row, text in column.bad.items() if row >= count}
    remainders = None if column.remainders is None else column.remainders[count:]
    return replace(column, values=column.values[count:], bad=bad, remainders=remainders)
