"""Ordinary least squares on a table `[design, residual]`, with its true errors."""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from distprob.noise.learning.alternatives import Fit
from distprob.support.arrays import Floats


def plain_fit(table: Floats, partials: Floats | None = None) -> Fit:
    """The noise is white, or else an autoregression with these partial autocorrelations."""
    gram = table.T @ table
    inverse = np.linalg.pinv(gram[:-1, :-1], hermitian=True)
    center = inverse @ gram[:-1, -1]
    variance = (gram[-1, -1] - gram[-1, :-1] @ center) / max(len(table) - len(center), 1)
    if partials is None or not len(partials):
        return Fit(center, variance * inverse)

    # The innovations are P times the noise, for a banded P. So the sandwich covariance has
    # `D' inv(P) inv(P)' D` in its middle.
    bands = np.repeat(_polynomial(partials)[:, None], len(table), axis=1)
    filtered, _ = dtbtrs(bands, table[:, :-1], uplo="L", trans="T", diag="U")
    innovation_variance = variance * np.prod(1 - partials**2)
    return Fit(center, innovation_variance * inverse @ (filtered.T @ filtered) @ inverse)


def _polynomial(partials: Floats) -> Floats:
    """`[1, -a_1, -a_2, ...]` of the autoregression, by Levinson's recursion."""
    polynomial = np.ones(1)
    for partial in partials:
        padded = np.append(polynomial, 0.0)
        polynomial = padded - partial * padded[::-1]
    return polynomial
