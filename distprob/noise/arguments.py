"""Checks on the sizes and matrices that laws are given."""

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError
from distprob.support import sizes
from distprob.support.arrays import Floats, finite_array, vector

_SYMMETRIC = 1e-8  # a matrix that was printed and read back differs from its transpose this much


def brief(value: float | Floats | None) -> str:
    return "one per row" if isinstance(value, np.ndarray) else repr(value)


def number_or_vector(value: ArrayLike, name: str) -> float | Floats:
    array = finite_array(value, name)
    return float(array) if array.ndim == 0 else vector(array, name)


def positive(value: ArrayLike | None, name: str) -> float | Floats | None:
    if value is None or (isinstance(value, str) and value == "unknown"):
        return None
    size = number_or_vector(value, name)
    if np.any(np.asarray(size) <= 0):
        cell = f"{name}[{np.argmin(size)}]" if np.ndim(size) else name
        raise InputError(f"{cell} is {np.min(size):g}, but must be greater than 0.")
    return size


def definite(value: ArrayLike, name: str) -> Floats:
    """A positive definite matrix, or the positive diagonal of one."""
    matrix = finite_array(value, name)
    if matrix.ndim < 2 or 1 in matrix.shape:
        return np.asarray(positive(vector(matrix, name), name))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix or a diagonal, not {matrix.shape}.")
    sizes.check(f"Rows of {name}", len(matrix), sizes.DENSE_NOISE_ROWS, "Give its diagonal.")
    root = np.sqrt(np.abs(np.diag(matrix)))
    if np.any(np.abs(matrix - matrix.T) > _SYMMETRIC * np.outer(root, root)):
        raise InputError(f"{name} is not symmetric. Check its entries.")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(f"{name} is not positive definite. Check its entries.") from None
    return matrix


def amount(size: float | Floats | None) -> str:
    """A bound or sigma in words."""
    return "unknown" if size is None else "given per row" if np.ndim(size) else f"{size:g}"


def divided(rows: Floats, size: float | Floats | None) -> Floats:
    """A new array: each row over its bound or sigma, if that is known."""
    return rows / np.reshape(1.0 if size is None else size, (-1, 1))
