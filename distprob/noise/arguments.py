"""The sizes and matrices that laws are given: checking them, printing them and dividing by them."""

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError
from distprob.support import sizes
from distprob.support.arrays import Floats, finite_array, vector

Size = float | Floats | None  # a bound or sigma: one number, one for each row, or None if unknown

_ASYMMETRY = 1e-8  # a matrix that was printed and read back differs from its transpose this much


def number_or_vector(value: ArrayLike, name: str) -> float | Floats:
    """The argument as one finite number, or as a vector of them."""
    array = finite_array(value, name)
    if array.ndim == 0:
        return float(array)
    return vector(array, name)


def positive(value: ArrayLike | None, name: str) -> Size:
    """The argument as a positive number or vector. None and "unknown" both give None."""
    if value is None or (isinstance(value, str) and value == "unknown"):
        return None
    size = number_or_vector(value, name)
    if np.any(np.asarray(size) <= 0):
        cell = f"{name}[{np.argmin(size)}]" if np.ndim(size) else name
        raise InputError(f"{cell} is {np.min(size):g}, but must be greater than 0.")
    return size


def definite(value: ArrayLike, name: str) -> Floats:
    """The argument as a positive definite matrix, or as the positive diagonal of one."""
    matrix = finite_array(value, name)
    if matrix.ndim < 2 or 1 in matrix.shape:
        return np.asarray(positive(vector(matrix, name), name))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix or a diagonal, not {matrix.shape}.")
    sizes.check(f"Rows of {name}", len(matrix), sizes.DENSE_NOISE_ROWS, "Give its diagonal.")

    deviations = np.sqrt(np.abs(np.diag(matrix)))
    if np.any(np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(deviations, deviations)):
        raise InputError(f"{name} is not symmetric. Check its entries.")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(f"{name} is not positive definite. Check its entries.") from None
    return matrix


def outliers_flag(outliers: object, *, by_row: bool) -> bool:
    """The `outliers` argument as a bool. Only a law that is stated `by_row` can fail in a few."""
    if outliers not in (True, False):
        raise InputError(f"outliers must be true or false, not {outliers!r}.")
    if outliers and not by_row:
        raise InputError(
            "outliers needs a bound or sigma for each row on its own. "
            "Drop it, or drop the noise norm, weight or covariance."
        )
    return bool(outliers)


def brief_repr(value: Size) -> str:
    """A number or a vector as a law's repr shows it."""
    if isinstance(value, np.ndarray):
        return "one per row"
    return repr(value)


def in_words(size: Size) -> str:
    """A bound or sigma as a law's description shows it."""
    if size is None:
        return "unknown"
    if np.ndim(size):
        return "given per row"
    return f"{size:g}"


def diagonal_of(matrix: Floats) -> Floats:
    """Of a matrix that may itself be given as its diagonal."""
    return matrix if matrix.ndim == 1 else np.diag(matrix)


def divided(rows: Floats, size: Size) -> Floats:
    """A new matrix, with each row divided by its bound or sigma if that is known."""
    divisor = 1.0 if size is None else size
    return rows / np.reshape(divisor, (-1, 1))


def check_censorable(*, by_row: bool, outliers: bool) -> None:
    """Refuse censored rows under a stated law that cannot allow for them."""
    if not by_row:
        raise InputError(
            "Some rows are censored, which needs a noise for each row on its own. Use --bound or "
            "--sigma, without --noise-norm, --weight or --covariance."
        )
    if outliers:
        raise InputError(
            "Some rows are censored, which --outliers cannot allow for. Drop it, and leave the "
            "wild rows out with --exclude-rows; or leave out the noise flags."
        )
