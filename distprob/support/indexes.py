"""Keep what pandas's indexes and NumPy's masks say about rows, which a plain array would lose."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from distprob.errors import InputError, listing

# A pandas object, or anything else. pandas is not a dependency, so it is recognised by attributes.
Indexed = Any
_LABELS_SHOWN = 5  # a message names this many labels of an index
_NUMBER_KINDS = "biuf"  # NumPy's codes for booleans, signed and unsigned integers, and floats
_TIME_KINDS = "mM"  # NumPy's codes for durations and dates


def aligned(values: Indexed, like: Indexed, names: tuple[str, str]) -> Indexed:
    """Return `values` in the order of the index of `like`, or as it is unless both have an index.

    Indexes that cannot be matched row for row are refused. `names` are what that message calls
    `values` and `like`.
    """
    index = _index_of(values)
    wanted_index = _index_of(like)
    if index is None or wanted_index is None or index.equals(wanted_index):
        return values

    unmatched = wanted_index.symmetric_difference(index, sort=False)
    if len(unmatched) > 0:
        cause = f"the labels {listing(unmatched, _LABELS_SHOWN)} are in only one"
        raise _different_indexes(names, cause)
    if not (index.is_unique and wanted_index.is_unique):
        raise _different_indexes(names, "labels repeat")
    return values.reindex(wanted_index)


def as_columns(data: Indexed) -> Indexed:
    """Prepare data in memory to be read as plain columns.

    Masked numbers become NaN, the series in a mapping are aligned with each other, and a frame's
    index of times becomes its last column. Anything else is returned as it is.
    """
    if isinstance(data, np.ma.MaskedArray) and data.dtype.kind in _NUMBER_KINDS:
        return np.ma.filled(data.astype(float), np.nan)
    if isinstance(data, np.ma.MaskedArray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        return _with_series_aligned(data)
    return _with_time_index_as_column(data)


def _with_series_aligned(columns: Mapping[Any, Indexed]) -> Mapping[Any, Indexed]:
    """Put every column that has an index into the order of the first such column."""
    indexed_keys = (key for key in columns if _index_of(columns[key]) is not None)
    first = next(indexed_keys, None)
    if first is None:
        return columns
    return {key: aligned(columns[key], columns[first], (str(key), str(first))) for key in columns}


def _with_time_index_as_column(data: Indexed) -> Indexed:
    index = _index_of(data)
    has_time_index = index is not None and index.dtype.kind in _TIME_KINDS
    is_frame = hasattr(data, "assign")
    if not (has_time_index and is_frame):
        return data
    name = str(index.name or "index")
    if name in data.columns:
        return data
    return data.assign(**{name: index})


def _index_of(values: Indexed) -> Indexed:
    """Return a pandas object's index, or None. A list has an `index` too, but no `reindex`."""
    if hasattr(values, "reindex"):
        return values.index
    return None


def _different_indexes(names: tuple[str, str], cause: str) -> InputError:
    return InputError(
        f"{names[0]} and {names[1]} have different indexes: {cause}. Give them one index, or "
        "pass .to_numpy() to pair their rows by position."
    )
