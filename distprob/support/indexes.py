"""What pandas's indexes and NumPy's masks say of rows, which a plain array would lose."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from distprob.errors import InputError, listing

Indexed = Any  # a pandas object, or anything else; pandas is no dependency
_SHOWN = 5  # labels in a message


def aligned(values: Indexed, like: Indexed, names: tuple[str, str]) -> Indexed:
    """`values` in the order of `like`'s index, where both have one."""
    own, wanted = _index(values), _index(like)
    if own is None or wanted is None or own.equals(wanted):
        return values
    odd = wanted.symmetric_difference(own, sort=False)
    if len(odd) or not (own.is_unique and wanted.is_unique):
        cause = (
            f"the labels {listing(odd, _SHOWN)} are in only one" if len(odd) else "labels repeat"
        )
        raise InputError(
            f"{names[0]} and {names[1]} have different indexes: {cause}. Give them one index, or "
            "pass .to_numpy() to pair their rows by position."
        )
    return values.reindex(wanted)


def as_columns(data: Indexed) -> Indexed:
    """Data with series aligned, an index of times as a last column, and masked cells as NaN."""
    if isinstance(data, np.ma.MaskedArray) and data.dtype.kind in "biuf":
        return np.ma.filled(data.astype(float), np.nan)
    if isinstance(data, np.ma.MaskedArray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        first = next((key for key in data if _index(data[key]) is not None), None)
        if first is not None:
            return {key: aligned(data[key], data[first], (str(key), str(first))) for key in data}
    elif (
        (index := _index(data)) is not None and index.dtype.kind in "mM" and hasattr(data, "assign")
    ):
        name = str(index.name or "index")
        return data if name in data.columns else data.assign(**{name: index})
    return data


def _index(values: Indexed) -> Indexed:
    return values.index if hasattr(values, "reindex") else None
