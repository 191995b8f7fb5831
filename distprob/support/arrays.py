"""Checks that turn arguments into numbers and arrays, and a few numerical helpers.

Each check takes the argument's `name`, so that its `InputError` can say which one is at fault.
"""

import math
from numbers import Integral, Real
from typing import cast

import numpy as np
from numpy.typing import NDArray

from distprob.errors import InputError

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Sides = NDArray[np.int8]  # of censored rows: +1 for at least, -1 for at most, else 0
TINY = 1e-300  # stands in for a divisor of 0
_NOT_REAL_KINDS = "cmM"  # NumPy's codes for complex numbers, durations and dates


def finite_array(value: object, name: str) -> Floats:
    """Return a read-only float64 copy of an array-like that holds only finite real numbers."""
    array = _float_copy(value, name)
    if not np.isfinite(array).all():
        raise _not_finite(array, name)
    array.flags.writeable = False
    return array


def _float_copy(value: object, name: str) -> Floats:
    """Copy an array-like to float64 in C order. Masked entries become NaN."""
    try:
        if hasattr(value, "to_numpy"):
            value = value.to_numpy()
        raw: np.ndarray = np.ma.asanyarray(value)
        if raw.dtype.kind in _NOT_REAL_KINDS:
            raise TypeError(f"its type is {raw.dtype}")
        array = np.array(raw, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers: {error}.") from None
    if np.ma.is_masked(raw):
        array[np.ma.getmaskarray(raw)] = np.nan
    return array


def _not_finite(array: Floats, name: str) -> InputError:
    """Return the error that names an array's first entry that is not finite."""
    index = np.argwhere(~np.isfinite(array))[0].tolist()
    entry = f"{name}{index}" if index else name
    fault = "NaN or missing" if np.isnan(array[tuple(index)]) else "infinite"
    return InputError(f"{entry} is {fault}. Give a finite number, or leave that row out.")


def vector(value: object, name: str) -> Floats:
    """Return a finite vector. A number, or a matrix of one row or one column, counts as one."""
    array = finite_array(value, name)
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise InputError(f"{name} must be a vector, but has shape {array.shape}. Pass one column.")
    return array.reshape(-1)


def column_names(value: object) -> tuple[str, ...] | None:
    """Return the names of a Polars or pandas frame's columns, or the name of a series.

    The result is None unless every name is a string that is not empty.
    """
    names = getattr(value, "columns", None)
    if names is None:
        names = [getattr(value, "name", None)]
    if len(names) > 0 and all(isinstance(name, str) and name != "" for name in names):
        return tuple(names)
    return None


def between(value: object, name: str, low: float, high: float) -> float:
    """Return a real number that lies strictly between `low` and `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise InputError(f"{name} must be a number between {low:g} and {high:g}, not {value!r}.")
    return float(value)


def whole(value: object, name: str, least: int, most: int | None = None) -> int:
    """Return a whole number from `least` to `most`, inclusive. A float such as 1e6 counts."""
    number = _as_integer(value)
    if number is None or number < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    if most is not None and number > most:
        raise InputError(f"{name} is {number:,}, past the limit of {most:,}. Ask for less.")
    return number


def _as_integer(value: object) -> int | None:
    if isinstance(value, bool):
        return None
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return None


def norm_order(value: object, name: str) -> float:
    """Return the p of an lp norm, given as a number or as text such as "inf"."""
    try:
        order = float(cast(str, value))
    except (TypeError, ValueError):
        order = math.nan
    if isinstance(value, bool) or math.isnan(order) or order < 1:
        raise InputError(f"{name} must be inf or a number of at least 1, not {value!r}.")
    return order


def lp_norm(values: Floats, order: float) -> Floats:
    """Return `(sum |v| ** p) ** (1 / p)` along the last axis, where p is `order`.

    Each vector is first divided by its largest magnitude, so that neither a large p nor extreme
    units overflow.
    """
    magnitudes = np.abs(values)
    largest = magnitudes.max(axis=-1)
    if math.isinf(order):
        return largest
    magnitudes /= np.where(largest > 0, largest, 1.0)[..., None]
    return largest * (magnitudes**order).sum(axis=-1) ** (1 / order)


def lp_over_l2(size: int, order: float) -> float:
    """Return the largest ratio of the lp norm to the l2 norm, for vectors of `size` entries.

    By Hölder's inequality it is `size ** (1 / p - 1 / 2)` if p, the `order`, is under 2. For any
    other p it is 1.
    """
    return size ** max(1 / order - 0.5, 0.0)


def column_sizes(table: Floats) -> Floats:
    """Return each column's largest magnitude, or `TINY` for a column of zeros.

    Dividing by these takes the units out of a matrix.
    """
    largest = np.maximum(table.max(axis=0), -table.min(axis=0))  # np.abs would copy the table.
    return np.maximum(largest, TINY)


def orthonormal_basis(columns: Floats) -> Floats:
    """Q of the QR factorisation, for columns of any sizes."""
    return np.linalg.qr(columns / (np.abs(columns).max(axis=0) + TINY))[0]


def least_squares_fit(A: Floats, y: Floats) -> Floats:
    """Return the x that minimises `||y - A x||_2`, for A shaped (m, n) and y shaped (m,).

    The columns are scaled first, so that one in small units is not mistaken for a lack of rank.
    """
    sizes = column_sizes(A)
    scaled_fit = np.linalg.lstsq(A / sizes, y)[0]
    return scaled_fit / sizes


def rows_of(values: np.ndarray | None, rows: Ints | Mask) -> np.ndarray | None:
    """Some rows of an array that may be absent."""
    if values is None:
        return None
    chosen: np.ndarray = values[rows]
    return chosen


def no_limits(components: int) -> Floats:
    """A row of minus infinity over a row of infinity."""
    return np.repeat([[-np.inf], [np.inf]], components, axis=1)
