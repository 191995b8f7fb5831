"""Turn what callers pass into checked numbers and arrays, or refuse it by name."""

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
TINY = 1e-300  # stands in for a divisor of 0


def finite_array(value: object, name: str) -> Floats:
    """A read-only float64 copy of an array-like that holds only finite real numbers."""
    try:
        raw: np.ndarray = np.ma.asanyarray(
            value.to_numpy() if hasattr(value, "to_numpy") else value
        )
        if raw.dtype.kind in "cmM":
            raise TypeError(f"its type is {raw.dtype}")
        array = np.array(raw, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers: {error}.") from None
    if np.ma.is_masked(raw):
        array[np.ma.getmaskarray(raw)] = np.nan
    if not np.isfinite(array).all():
        where = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        kind = "NaN or missing" if np.isnan(array[where]) else "infinite"
        cell = f"{name}{list(where)}" if where else name
        raise InputError(f"{cell} is {kind}. Give a finite number, or leave that row out.")
    array.flags.writeable = False
    return array


def vector(value: object, name: str) -> Floats:
    """A finite vector. A single row or column counts as one."""
    array = finite_array(value, name)
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise InputError(f"{name} must be a vector, but has shape {array.shape}. Pass one column.")
    return array.reshape(-1)


def column_names(value: object) -> tuple[str, ...] | None:
    """The names that a Polars or pandas frame or series carries."""
    names = getattr(value, "columns", None)
    if names is None:
        names = [getattr(value, "name", None)]
    if len(names) and all(isinstance(name, str) and name for name in names):
        return tuple(names)
    return None


def between(value: object, name: str, low: float, high: float) -> float:
    """A real number strictly between two others."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise InputError(f"{name} must be a number between {low:g} and {high:g}, not {value!r}.")
    return float(value)


def whole(value: object, name: str, least: int, most: int | None = None) -> int:
    """A whole number in a range. A float such as 1e6 counts as one."""
    integral = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not integral or (number := int(cast(float, value))) < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    if most is not None and number > most:
        raise InputError(f"{name} is {number:,}, past the limit of {most:,}. Ask for less.")
    return number


def norm_order(value: object, name: str) -> float:
    """The p of an lp norm, from a number or the text 'inf'."""
    try:
        order = math.nan if isinstance(value, bool) else float(cast(str, value))
    except (TypeError, ValueError):
        order = math.nan
    if not order >= 1:
        raise InputError(f"{name} must be inf or a number of at least 1, not {value!r}.")
    return order


def lp_norm(values: Floats, order: float) -> Floats:
    """The lp norm along the last axis, without overflow for large p or extreme units."""
    size = np.abs(values)
    top = size.max(axis=-1)
    if math.isinf(order):
        return top
    size /= np.where(top > 0, top, 1.0)[..., None]
    return top * (size**order).sum(axis=-1) ** (1 / order)


def lp_over_l2(size: int, order: float) -> float:
    """The most that a vector's lp norm can be, as a multiple of its l2 norm."""
    return size ** max(1 / order - 0.5, 0.0)


def column_sizes(table: Floats) -> Floats:
    """Each column's largest magnitude. Dividing by it takes the units out of a matrix."""
    largest = np.maximum(table.max(axis=0), -table.min(axis=0))  # abs would copy the table
    return np.maximum(largest, TINY)


def least_squares_fit(A: Floats, y: Floats) -> Floats:
    """The x that minimises `||y - A x||`, whatever the units of A's columns."""
    sizes = column_sizes(A)
    return np.linalg.lstsq(A / sizes, y)[0] / sizes
