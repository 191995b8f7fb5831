"""The posterior of the lags alone, with the model's parameters integrated out.

Given the lags, and with Gaussian innovations, t has the law of generalised least squares. With G
the Gram matrix of the whitened table `[design, residual]`, D its block for the design and S its
residual sum of squares, the lags have the log density

    log prior + log det(whitening) - (log det D + (m - n) log S) / 2.

G is a quadratic form in the autoregression's coefficients, so it costs nothing for each row.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from distprob.support.arrays import Floats

_RIDGE = 1e-13  # of the Gram matrix's diagonal, so that roundoff cannot make it indefinite


@dataclass(frozen=True)
class LagMarginal:
    """Call it with the lags' coordinates, shaped (lags, chains), for their log density.

    Attributes:
        products: For each length h of history, the sums over such rows of the products of the
            table i rows and j rows before, for `i <= j <= h`. Each is flattened into one row.
        counts: How many rows have each length of history.
        power: The likelihood is raised to this.
    """

    products: Floats
    counts: Floats
    power: float

    @classmethod
    def of(
        cls, table: Floats, weights: Floats, history: np.ndarray, lags: int, power: float
    ) -> "LagMarginal":
        """Each row's innovation is multiplied by its weight."""
        history = np.minimum(history, lags)
        products = []
        for length in range(lags + 1):
            rows = np.flatnonzero(history == length)
            earlier = [table[rows - lag] * weights[rows, None] for lag in range(length + 1)]
            for i, j in zip(*np.triu_indices(length + 1), strict=True):
                product = earlier[i].T @ earlier[j]
                products.append((product if i == j else product + product.T).ravel())
        return cls(
            np.array(products), np.bincount(history, minlength=lags + 1).astype(float), power
        )

    def __call__(self, coordinates: Floats) -> Floats:
        partials = np.tanh(coordinates)
        unpredicted = np.log(np.maximum(1 - partials**2, _RIDGE))
        logs = np.log(np.diagonal(self._factors(partials), axis1=1, axis2=2))
        n = logs.shape[1] - 1
        rows = self.counts.sum()
        log_whitening = np.cumsum(self.counts)[:-1] @ unpredicted / 2
        evidence = -logs[:, :n].sum(axis=1) - (self.power * rows - n) * logs[:, n]
        return unpredicted.sum(axis=0) + self.power * log_whitening + evidence

    def fits(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The mean of t at each column, and a root of its covariance, stacked on a first axis."""
        factors = self._factors(np.tanh(coordinates))
        n = factors.shape[1] - 1
        inverses = np.linalg.inv(factors[:, :n, :n]).swapaxes(1, 2)
        deviations = factors[:, n, n] / np.sqrt(self.power * self.counts.sum() - n)
        means = np.einsum("cij,cj->ci", inverses, factors[:, n, :n])
        return means, inverses * deviations[:, None, None]

    def _factors(self, partials: Floats) -> Floats:
        """The Cholesky factor of G for each column of partial autocorrelations."""
        lags, chains = partials.shape
        # A row with a short history is scaled down by the lags that it lacks.
        lacking = np.cumprod((1 - partials**2)[::-1], axis=0)[::-1]
        polynomial = np.zeros((lags + 1, chains))
        polynomial[0] = 1.0
        terms = []
        for length in range(lags + 1):
            if length:  # Levinson's recursion
                polynomial[1 : length + 1] -= partials[length - 1] * polynomial[length - 1 :: -1]
            i, j = _pairs(length + 1)
            pairs = polynomial[i] * polynomial[j]
            terms.append(pairs * lacking[length] if length < lags else pairs)
        size = round(self.products.shape[1] ** 0.5)
        grams = (np.concatenate(terms).T @ self.products).reshape(chains, size, size)
        diagonal = np.arange(size)
        grams[:, diagonal, diagonal] += _RIDGE * self._largest_diagonal(size)
        return np.linalg.cholesky(grams).astype(float)

    def _largest_diagonal(self, size: int) -> Floats:
        return np.abs(self.products[:, :: size + 1]).sum(axis=0) * len(self.counts) ** 2


_pairs = cache(np.triu_indices)
