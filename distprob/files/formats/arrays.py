"""Named arrays as a table, and NumPy's files."""

import io
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from distprob.errors import InputError
from distprob.files.table import Column, ReadOptions, Table, positional_name
from distprob.files.text.cells import blank_out, parse_columns
from distprob.files.text.iso import iso_texts
from distprob.support import sizes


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
    # Dates go last, so that positions count the columns of numbers.
    dates = {name: arrays.pop(name) for name in list(arrays) if arrays[name].dtype.kind in "Mm"}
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
            columns.append(numeric_column(title, values, options))
    for name, array in dates.items():
        if array.ndim == 1 and columns:
            columns += parse_columns([name], [iso_texts(array)], options)
    table = table_of(label, columns, options)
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
            array.dtype.kind in "biufcMm"
            and array.size > (not matrix)
            and not name.startswith("__")
        ):
            array = array if matrix and array.ndim == 2 else np.atleast_1d(array.squeeze())
            if array.ndim <= 2:
                yield name, array


def numeric_column(name: str, array: np.ndarray, options: ReadOptions) -> Column:
    stored = array.dtype if array.dtype.kind == "f" else float
    values = blank_out(np.array(array.real, dtype=np.float64), options, stored)
    values[np.ma.getmaskarray(array)] = np.nan
    rows = np.flatnonzero(np.isinf(values) | (array.imag != 0))
    bad = {int(row): str(array[row]) for row in rows}
    values[rows] = np.nan
    return Column(name, values, bad, "Give real numbers." if array.imag.any() else "")


def table_of(label: str, columns: list[Column], options: ReadOptions) -> Table:
    skip = options.skip_rows
    length = max((len(column.values) for column in columns), default=0)
    if length <= skip:
        raise InputError(f"{label} holds no vectors or matrices of numbers. Check what was saved.")
    if skip:
        columns = [
            replace(
                c, values=c.values[skip:], bad={r - skip: t for r, t in c.bad.items() if r >= skip}
            )
            for c in columns
        ]
    return Table(label, tuple(columns), np.arange(skip, length) + 1)
