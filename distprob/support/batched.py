"""Many small least-squares problems at once.

Each has columns shaped (count, rows) and values shaped (rows,), and they are stacked along a first
axis. A problem's answer does not depend on the others that it is stacked with.
"""

import numpy as np

from distprob.support.arrays import TINY, Floats

_RIDGE = 1e-13  # beside columns of length 1: a column that adds nothing then gets no multiple
_LEAST_LENGTH = 1e-140
_FEW = 4  # columns: up to this many, a call to LAPACK for each problem costs more than it saves


def solved(columns: Floats, values: Floats, damping: Floats | None = None) -> Floats:
    """The multiples of the columns whose sum is nearest to the values.

    `damping` is Marquardt's: it is added to the diagonal of the normal matrix of unit columns.
    """
    factor, lengths = factored(columns, values, damping)
    count = columns.shape[1]
    solution = factor[:, :count, -1].copy()
    for place in reversed(range(count)):
        solution[:, place] /= factor[:, place, place]
        solution[:, :place] -= factor[:, :place, place] * solution[:, place, None]
    return solution / lengths


def factored(
    columns: Floats, values: Floats, damping: Floats | None = None
) -> tuple[Floats, Floats]:
    """The first rows of R in the QR factorisation of `[columns / lengths, values]` over a ridge.

    The lengths are returned too.
    """
    problems, count, rows = columns.shape
    lengths = np.sqrt(np.einsum("dkm,dkm->dk", columns, columns))
    is_extreme = ~((lengths > _LEAST_LENGTH) & (lengths < np.inf))
    if is_extreme.any():  # the squares overflowed or vanished, as for exp(0.2 * year)
        extreme = columns[is_extreme]
        sizes = np.abs(extreme).max(axis=1) + TINY
        lengths[is_extreme] = sizes * np.linalg.norm(extreme / sizes[:, None], axis=1)
        lengths[~(lengths > TINY)] = 1.0
    ridge = _RIDGE if damping is None else np.sqrt(damping) + _RIDGE
    table = np.zeros((count + 1, problems, rows + count))
    for place in range(count):
        np.divide(columns[:, place], lengths[:, place, None], out=table[place, :, :rows])
        table[place, :, rows + place] = ridge
    table[count, :, :rows] = values
    if count <= _FEW:
        return _gram_schmidt(table), lengths
    return np.asarray(np.linalg.qr(table.transpose(1, 2, 0), mode="r"))[:, :count], lengths


def _gram_schmidt(table: Floats) -> Floats:
    """R by the modified method, which is as stable for least squares. It overwrites the table."""
    count = len(table) - 1
    R = np.zeros((table.shape[1], count, count + 1))
    for place in range(count):
        products = np.einsum("dm,kdm->kd", table[place], table[place:])
        R[:, place, place:] = (products / np.sqrt(products[0])).T
        if place + 1 < count:
            table[place + 1 :] -= (products[1:] / products[0])[:, :, None] * table[place]
    return R
