"""Many small least-squares problems at once.

Each has columns shaped (count, rows) and values shaped (rows,), and they are stacked along a first
axis. A problem's answer does not depend on the others that it is stacked with. LAPACK would take
longer to be called for each problem than these kernels take to solve it.
"""

from functools import partial

import numpy as np

from distprob.kernels.compiling import inline, kernel
from distprob.support.arrays import TINY, Floats

_RIDGE = 1e-13  # beside columns of length 1: a column that adds nothing then gets no multiple
_LEAST_LENGTH = 1e-140

_reordered = partial(inline, fastmath={"reassoc", "contract"})


def solved(columns: Floats, values: Floats, damping: Floats | None = None) -> Floats:
    """The multiples of the columns whose sum is nearest to the values.

    `damping` is Marquardt's: it is added to the diagonal of the normal matrix of unit columns.
    """
    return _decomposed(columns, values, damping)[2]


def factored(columns: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The first rows of R in the QR factorisation of `[columns / lengths, values]` over a ridge.

    The lengths are returned too.
    """
    return _decomposed(columns, values, None)[:2]


def _decomposed(
    columns: Floats, values: Floats, damping: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """R, the lengths and the solution."""
    problems, count, rows = columns.shape
    ridges = np.full(problems, _RIDGE) if damping is None else np.sqrt(damping) + _RIDGE
    R = np.zeros((problems, count, count + 1))
    lengths = np.empty((problems, count))
    solutions = np.empty((problems, count))
    table = np.empty((count + 1, rows + count))
    _decompose(_plain(columns), _plain(values), ridges, table, R, lengths, solutions)
    return R, lengths, solutions


def _plain(array: Floats) -> Floats:
    """As the one type of array that the kernel is compiled for."""
    is_plain = array.flags.carray and array.dtype == np.float64
    return array if is_plain else np.array(array, dtype=np.float64, order="C")


@kernel
def _decompose(
    columns: Floats,
    values: Floats,
    ridges: Floats,
    table: Floats,
    R: Floats,
    lengths: Floats,
    solutions: Floats,
) -> None:
    for problem in range(len(columns)):
        _fill(table, columns[problem], values[problem], ridges[problem], lengths[problem])
        _gram_schmidt(table, R[problem])
        _back_substitute(R[problem], lengths[problem], solutions[problem])


@inline
def _fill(table: Floats, columns: Floats, values: Floats, ridge: float, lengths: Floats) -> None:
    """Each row of the table is a unit column and its part of the ridge. The last has the values."""
    count, rows = columns.shape
    for place in range(count + 1):
        for entry in range(count):
            table[place, rows + entry] = ridge if entry == place else 0.0
    for place in range(count):
        lengths[place] = _length(columns[place])
        factor = 1 / lengths[place]
        for row in range(rows):
            table[place, row] = columns[place, row] * factor
    for row in range(rows):
        table[count, row] = values[row]


@inline
def _length(column: Floats) -> float:
    """1 if the column is 0, or is not finite."""
    length = np.sqrt(_dot(column, column))
    if _LEAST_LENGTH < length < np.inf:
        return length
    # The squares overflowed or vanished, as for exp(0.2 * year).
    size = TINY
    for value in column:
        size = max(size, abs(value))
    squares = 0.0
    for value in column:
        squares += (value / size) ** 2
    length = size * np.sqrt(squares)
    return length if length > TINY else 1.0


@inline
def _gram_schmidt(table: Floats, R: Floats) -> None:
    """The modified method, which is as stable for least squares as Householder's.

    A parameter of one group is 0 in the others' rows, so zeros at a column's ends are passed over.
    """
    count = len(R)
    rows = table.shape[1] - count
    for place in range(count):
        first, end = _nonzero_range(table[place, :rows])
        ridge_first, ridge_end = _nonzero_range(table[place, rows:])
        in_rows = slice(first, end)
        in_ridge = slice(rows + ridge_first, rows + ridge_end)
        pivot = table[place, in_rows]
        ridge = table[place, in_ridge]
        squares = _dot(pivot, pivot) + _dot(ridge, ridge)
        R[place, place] = np.sqrt(squares)
        for later in range(place + 1, count + 1):
            product = _dot(pivot, table[later, in_rows]) + _dot(ridge, table[later, in_ridge])
            if product != 0:
                R[place, later] = product / R[place, place]
                _subtract(product / squares, pivot, table[later, in_rows])
                _subtract(product / squares, ridge, table[later, in_ridge])


@inline
def _nonzero_range(values: Floats) -> tuple[int, int]:
    first = 0
    end = len(values)
    while first < end and values[first] == 0:
        first += 1
    while first < end and values[end - 1] == 0:
        end -= 1
    return first, end


@inline
def _subtract(multiple: float, values: Floats, out: Floats) -> None:
    for index in range(len(values)):
        out[index] -= multiple * values[index]


@inline
def _back_substitute(R: Floats, lengths: Floats, solution: Floats) -> None:
    count = len(R)
    for place in range(count - 1, -1, -1):
        remainder = R[place, count]
        for later in range(place + 1, count):
            remainder -= R[place, later] * solution[later]
        solution[place] = remainder / R[place, place]
    for place in range(count):
        solution[place] /= lengths[place]


@_reordered
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total
