"""How a sweep's grid is recorded: in its result's columns, in run.json, and as a digest."""

import hashlib
import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from distprob.errors import InputError, JsonObject
from distprob.files.reader import is_path, load_table, read_bytes
from distprob.files.table import ReadOptions
from distprob.problem import Problem
from distprob.results.plain import plain_values
from distprob.runs.grid import Grid, as_list
from distprob.runs.settings import FILE_KEYS
from distprob.runs.stored_problem import problem_digest

GIVEN_IN_PYTHON = "given in Python"  # stands in run.json for an array, a frame or a function
_COUNTS = ("degree", "na", "nb", "nk", "horizon", "samples", "seed")  # their columns are integers


def axis_labels(grid: Grid) -> dict[str, pl.Series]:
    """Each axis's values as they appear in the result. A lone frame or Problem has no column."""
    labels = {key: _labels(key, values) for key, values in grid.axes.items() if key != "data"}
    sources = grid.axes["data"]
    if len(sources) == 1 and not all(is_path(record) for record in as_list(sources[0])):
        return labels
    names = [_source_name(source, number) for number, source in enumerate(sources, start=1)]
    return {"data": pl.Series(names), **labels}


def saved_settings(grid: Grid) -> JsonObject:
    """The settings for run.json, but for the seed. Arrays and frames are left to the digest."""
    settings = {}
    for key, value in grid.fixed.items():
        settings[key] = value if _is_plain(value) else GIVEN_IN_PYTHON
    for key, labels in axis_labels(grid).items():
        if key != "seed":
            settings[key] = labels.to_list()
    return settings


def data_digest(grid: Grid) -> str:
    """SHA-256 of the files' bytes and of whatever else holds data, to refuse a wrong resume."""
    sources = [record for source in grid.axes["data"] for record in as_list(source)]
    for key, value in sorted(grid.fixed.items()):
        if key != "basis" and (key in FILE_KEYS or not _is_plain(value)):
            sources.append(value)
    digest = hashlib.sha256()
    for source in sources:
        digest.update(hashlib.sha256(_content(source)).digest())
    if "basis" in grid.fixed:  # functions cannot be compared, but the equations they make can
        for point in grid.first_points:
            with suppress(InputError):
                digest.update(problem_digest(grid.problem(point)).encode())
    return digest.hexdigest()


def _source_name(source: object, number: int) -> str:
    """Such as "a.csv + b.csv", or "data 2" for the second of several frames."""
    names = [str(record) if is_path(record) else f"data {number}" for record in as_list(source)]
    return " + ".join(names)


def _labels(key: str, values: list[Any]) -> pl.Series:
    """Booleans, integers or floats if all values are such, and otherwise text."""
    if key in ("norm", "noise_norm"):
        values = [math.inf if value == "inf" else value for value in values]
    if all(isinstance(value, bool) for value in values):
        return pl.Series(values)
    if not all(isinstance(value, Real) for value in values):
        return pl.Series([_as_text(value) for value in values])
    if key in _COUNTS and all(_is_int64(value) for value in values):
        return pl.Series([int(value) for value in values], dtype=pl.Int64)
    return pl.Series([float(value) for value in values])


def _as_text(value: object) -> str:
    """As a flag would take it: a list has commas."""
    return ",".join(str(item) for item in as_list(plain_values(value)))


def _is_int64(value: float) -> bool:
    return float(value).is_integer() and abs(value) < 2**63


def _is_plain(value: object) -> bool:
    """Whether JSON can hold the value."""
    if isinstance(value, Mapping):
        return all(_is_plain(item) for item in value.values())
    if isinstance(value, list | tuple):
        return all(_is_plain(item) for item in value)
    return value is None or isinstance(value, Real) or is_path(value)


def _content(source: object) -> bytes:
    """Bytes that change whenever the data do."""
    if is_path(source):
        return read_bytes(source)
    if isinstance(source, Problem):
        return problem_digest(source).encode()
    if isinstance(source, Mapping):
        return b"".join(str(key).encode() + _content(item) for key, item in source.items())
    if isinstance(source, tuple | list):
        return b"[" + b",".join(_content(item) for item in source) + b"]"
    if hasattr(source, "columns"):
        columns = load_table(source, ReadOptions()).columns
        return b"".join(column.name.encode() + column.values.tobytes() for column in columns)
    if hasattr(source, "__array__"):
        source = np.asarray(source).tolist()  # an array's own repr leaves values out
    return repr(source).encode()
