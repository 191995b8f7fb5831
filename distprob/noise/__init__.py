"""The noise models."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distprob import sizes
from distprob.arrays import Floats, finite_array, norm_order, vector
from distprob.errors import InputError

_NOT_GIVEN: Any = object()


class Uniform:
    """Noise uniform in the ball `||noise / bound||_norm <= 1`.

    Args:
        bound: One number, one number per row, or None if it is unknown.
        norm: The p of the ball. The default, inf, bounds each row on its own.
        weight: A positive definite matrix W, or its diagonal, for the ball
            `sqrt(noise' W noise) <= bound`. It implies norm 2.
    """

    def __init__(
        self,
        bound: ArrayLike | None,
        *,
        norm: float | str | None = None,
        weight: ArrayLike | None = None,
    ) -> None:
        self.bound = _positive(bound, "bound")
        usual = math.inf if weight is None else 2.0
        self.norm = usual if norm is None else norm_order(norm, "noise norm")
        self.weight = None if weight is None else _definite(weight, "weight")
        if self.weight is not None and self.norm != 2:
            raise InputError("A weight defines an l2 ball. Set the noise norm to 2, or omit it.")

    def __repr__(self) -> str:
        weighted = "" if self.weight is None else ", weight=..."
        return f"Uniform({_brief(self.bound)}, norm={self.norm:g}{weighted})"


class Gaussian:
    """Gaussian noise. Give either `sigma` or `covariance`.

    Args:
        sigma: One standard deviation, one per row, or None if it is unknown.
        covariance: The noise's covariance matrix, m by m.
        mean: The noise's mean: one number, or one per row.
    """

    def __init__(
        self,
        sigma: ArrayLike | None = _NOT_GIVEN,
        *,
        covariance: ArrayLike | None = None,
        mean: ArrayLike = 0.0,
    ) -> None:
        given = sigma is not _NOT_GIVEN
        if (not given and covariance is None) or (
            given and sigma is not None and covariance is not None
        ):
            raise InputError("Gaussian needs either sigma (None if unknown) or covariance.")
        self.sigma = _positive(sigma, "sigma") if given else None
        self.covariance = None if covariance is None else _definite(covariance, "covariance")
        self.mean = _number_or_vector(mean, "mean")

    def __repr__(self) -> str:
        size = _brief(self.sigma) if self.covariance is None else "covariance=..."
        return f"Gaussian({size}, mean={_brief(self.mean)})"


Noise = Uniform | Gaussian


def stated_size(noise: Noise) -> float | Floats | None:
    """The bound or sigma: 1 where a covariance carries the size, None where it is unknown."""
    if isinstance(noise, Uniform):
        return noise.bound
    return noise.sigma if noise.covariance is None else 1.0


def check_rows(noise: Noise, rows: int) -> None:
    """Refuse a noise model written for another number of rows."""
    for name, value in vars(noise).items():
        if isinstance(value, np.ndarray) and len(value) != rows:
            raise InputError(
                f"The noise's {name} is for {len(value)} rows, but there are {rows} equations. "
                "Give one entry for each."
            )


def _brief(value: float | Floats | None) -> str:
    return "one per row" if isinstance(value, np.ndarray) else repr(value)


def _number_or_vector(value: Any, name: str) -> float | Floats:
    array = finite_array(value, name)
    return float(array) if array.ndim == 0 else vector(array, name)


def _positive(value: Any, name: str) -> float | Floats | None:
    if value is None or (isinstance(value, str) and value == "unknown"):
        return None
    size = _number_or_vector(value, name)
    if np.any(np.asarray(size) <= 0):
        cell = f"{name}[{np.argmin(size)}]" if np.ndim(size) else name
        raise InputError(f"{cell} is {np.min(size):g}, but must be greater than 0.")
    return size


def _definite(value: Any, name: str) -> Floats:
    """A positive definite matrix, or the positive diagonal of one."""
    matrix = finite_array(value, name)
    if matrix.ndim < 2 or 1 in matrix.shape:
        return np.asarray(_positive(vector(matrix, name), name))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix or a diagonal, not {matrix.shape}.")
    sizes.check(f"Rows of {name}", len(matrix), sizes.DENSE_NOISE_ROWS, "Give its diagonal.")
    root = np.sqrt(np.abs(np.diag(matrix)))
    if np.any(np.abs(matrix - matrix.T) > 1e-8 * np.outer(root, root)):
        raise InputError(f"{name} is not symmetric. Check its entries.")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(f"{name} is not positive definite. Check its entries.") from None
    return matrix
