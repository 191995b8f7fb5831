"""Prior knowledge of the parameters, checked and written as one system `C x <= d`."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError, listing
from distprob.support.arrays import Floats, column_names, finite_array, vector
from distprob.support.names import position

Limits = Mapping[str, Sequence[float | None]]


def checked_constraints(
    limits: Limits | None,
    general: tuple[ArrayLike, ArrayLike] | None,
    parameters: tuple[str, ...],
) -> tuple[Floats, Floats]:
    """C and d: a row for each finite end of a limit, and then the general constraints."""
    if not isinstance(limits, Mapping | None):
        raise InputError("limits must map each parameter's name to (low, high).")
    rows: list[Floats] = []
    ends: list[float] = []
    for name, pair in (limits or {}).items():
        axes = np.eye(len(parameters))[_places(name, parameters)]
        low, high = _checked_limit(name, pair)
        for sign, end in ((-1, low), (1, high)):
            if math.isfinite(end):
                rows.extend(sign * axes)
                ends.extend([sign * end] * len(axes))
    if general is not None:
        C, d = _checked_general(general, parameters)
        rows.extend(C)
        ends.extend(d)
    return np.reshape(rows, (-1, len(parameters))), np.array(ends, dtype=float)


def matrix_on_parameters(value: ArrayLike, name: str, parameters: tuple[str, ...]) -> Floats:
    """A matrix with a column for each parameter. Columns that carry their names are reordered."""
    matrix = np.atleast_2d(finite_array(value, name))
    if matrix.ndim != 2 or matrix.shape[1] != len(parameters) or not len(matrix):
        raise InputError(
            f"{name} has shape {matrix.shape}, but needs at least one row and a column for each of "
            f"the {len(parameters)} parameters: {listing(parameters)}."
        )
    headings = column_names(value)
    if headings and set(headings) == set(parameters):
        return matrix[:, [headings.index(parameter) for parameter in parameters]]
    return matrix


def _places(name: str, parameters: tuple[str, ...]) -> list[int]:
    """`a` stands for all of `a[A]`, `a[B]`."""
    members = [place for place, each in enumerate(parameters) if each.startswith(f"{name}[")]
    if members and name not in parameters:
        return members
    return [position(name, parameters, "parameter")]


def _checked_limit(name: str, pair: Sequence[float | None]) -> tuple[float, float]:
    """The two ends as numbers. An end that is None is infinite."""
    try:
        given_low, given_high = pair
        low = -math.inf if given_low is None else float(given_low)
        high = math.inf if given_high is None else float(given_high)
    except (TypeError, ValueError):
        raise InputError(f"The limit on {name} must be (low, high), not {pair!r}.") from None
    if not low < high:
        raise InputError(f"The limit on {name} needs low < high, not {low:g} and {high:g}.")
    return low, high


def _checked_general(
    pair: tuple[ArrayLike, ArrayLike], parameters: tuple[str, ...]
) -> tuple[Floats, Floats]:
    if not isinstance(pair, Sequence) or len(pair) != 2:
        raise InputError("constraints must be a pair (C, d), meaning C x <= d.")
    C = matrix_on_parameters(pair[0], "constraints' C", parameters)
    d = vector(pair[1], "d")
    if len(C) != len(d) or not C.any(axis=1).all():
        raise InputError("constraints need one d for each row of C, and no row of zeros.")
    return C, d
