"""The evidence for each of many features, one at a time, that the log spread follows it.

The noise is taken as Gaussian with some Cauchy outliers. For each feature, the model's parameters,
the size of the noise and the slope are fitted together by EM. The parameters are then integrated
out as in restricted maximum likelihood (REML), and the slope by Laplace's approximation.

The outliers' scale is fitted too. Were it fixed, each far outlier would ask for a larger spread
where it lies, and outliers that grow more frequent would pass for a spread that grows.
"""

import math
from dataclasses import dataclass

import numpy as np

from distprob.support.arrays import TINY, Floats

_ROUNDS = 10  # of EM: enough to rank features, and the walk refines the winner's slope
_LEAST_WILD_SCALE = 3.0  # of the outliers, in standard deviations
_WILD_SCALE_PRIOR = 2.0  # the weight, in rows, of the belief that their scale is the least
_LEAST_WILD_SHARE = 0.02
_LONGEST_STEP = 1.5  # in any row's log spread: a longer Newton step overshoots
_FARTHEST = 1e8  # standard deviations: the square of a larger residual could overflow
_RIDGE = 1e-13  # keeps the normal equations solvable where the weights are extreme


@dataclass(frozen=True)
class Trials:
    """Features to try. Each slope has a Gaussian prior, and EM starts from its mean.

    Attributes:
        values: Shaped (features, rows), each with mean 0.
        prior_means: One for each feature.
        prior_deviations: One for each feature.
    """

    values: Floats
    prior_means: Floats
    prior_deviations: Floats


@dataclass(frozen=True)
class Evidence:
    """For each feature: its log Bayes factor over an even spread, its slope, and the new fit."""

    log_factors: Floats
    slopes: Floats
    changes: Floats  # in the coefficients of the design, shaped (features, columns)


def weigh_features(
    trials: Trials, design: Floats, residual: Floats, *, wild_share: float, redundancy: float
) -> Evidence:
    """Weigh each feature against an even spread.

    Args:
        trials: The features.
        design: Columns to refit under each spread, shaped (rows, columns). There may be none.
        residual: Those of a robust fit, divided by its scale.
        wild_share: The share of outliers to start from. With 0 the noise is purely Gaussian.
        redundancy: How many rows tell as much of a spread as one independent row would.
    """
    # The even spread is fitted with the others, as a feature of zeros.
    features = np.vstack([np.zeros(len(residual)), trials.values])
    means = np.append(0.0, trials.prior_means)
    deviations = np.append(1.0, trials.prior_deviations)
    fits = _Fits(design, residual.clip(-_FARTHEST, _FARTHEST), features, means, wild_share)
    for _ in range(_ROUNDS):
        fits.refit_model()
        fits.step_slopes(means, deviations * math.sqrt(1 / redundancy))
    fits.refit_model()

    likelihoods = fits.log_likelihoods()
    # Heavy tails make a spread's estimate noisier than the likelihood supposes.
    tempering = redundancy * max(fits.dispersion(int(np.argmax(likelihoods))), 1.0)
    gains = (likelihoods - likelihoods[0]) / tempering
    log_priors = -0.5 * ((fits.slopes - means) / deviations) ** 2
    occam_factors = -0.5 * np.log1p(deviations**2 * fits.information / tempering)
    log_factors = gains + log_priors + occam_factors
    return Evidence(log_factors[1:], fits.slopes[1:], fits.changes[1:])


class _Fits:
    """The state of EM for all features at once. Arrays have a row for each feature."""

    def __init__(
        self, design: Floats, residual: Floats, features: Floats, slopes: Floats, wild_share: float
    ) -> None:
        m, n = design.shape
        self._design = design
        self._products = (design[:, :, None] * design[:, None, :]).reshape(m, n * n)
        self._first_residual = residual
        self._features = features
        self._has_outliers = wild_share > 0
        self._wild_shares = np.full((len(features), 1), max(wild_share, _LEAST_WILD_SHARE))
        self._wild_scales = np.full((len(features), 1), _LEAST_WILD_SCALE)
        self.slopes = slopes.copy()
        self.changes = np.zeros((len(features), n))
        self.information = 2 * (features**2).sum(axis=1) * (m - n) / m  # about each slope
        self._residuals = np.tile(residual, (len(features), 1))
        relative_sizes = np.abs(self._residuals) * np.exp(-slopes[:, None] * features)
        self._log_sizes = np.log(np.quantile(relative_sizes, 0.7, axis=1) + TINY)
        self._standardise()

    def refit_model(self) -> None:
        """Weighted least squares with the outliers weighted down, and then the noise's size."""
        m, n = self._design.shape
        precisions = self._spreads**-2
        weights = self._robust_weights() * precisions
        normal = (weights @ self._products).reshape(len(weights), n, n)
        normal += _RIDGE * np.trace(normal, axis1=1, axis2=2)[:, None, None] * np.eye(n)
        inverse = np.linalg.inv(normal)
        moments = (weights * self._first_residual) @ self._design
        self.changes = np.einsum("kij,kj->ki", inverse, moments)
        self._residuals = self._first_residual - self.changes @ self._design.T
        self._leverages = weights * (inverse.reshape(len(weights), n * n) @ self._products.T)
        self._log_determinants = np.linalg.slogdet(normal)[1]
        squares = (weights * self._residuals**2).sum(axis=1)
        self._log_sizes += 0.5 * np.log(squares / (m - n) + TINY)
        self._standardise()

    def step_slopes(self, means: Floats, deviations: Floats) -> None:
        """One step of Fisher scoring on each slope's restricted likelihood times its prior."""
        excess = self._robust_weights() * self._squares - 1 + self._leverages
        gradients = (self._features * excess).sum(axis=1) - (self.slopes - means) / deviations**2
        steps = gradients / (self.information + deviations**-2)
        longest = _LONGEST_STEP / (np.abs(self._features).max(axis=1) + TINY)
        self.slopes += steps.clip(-longest, longest)
        self._standardise()

    def log_likelihoods(self) -> Floats:
        """The features have mean 0, so their spreads add nothing to the sum of log spreads."""
        ordinary, wild = self._densities()
        rows = len(self._first_residual)
        densities = np.log(ordinary + wild + TINY).sum(axis=1) - rows * self._log_sizes
        return densities - self._log_determinants / 2

    def dispersion(self, index: int) -> float:
        """The variance of one fit's scores for the log spread, over that of Gaussian noise."""
        scores = (self._robust_weights() * self._squares)[index]
        return float(scores.var() / (2 * scores.mean() ** 2 + TINY))

    def _standardise(self) -> None:
        """Update each row's spread and its squared standardised residual, after any change."""
        self._spreads = np.exp(self._log_sizes[:, None] + self.slopes[:, None] * self._features)
        self._squares = (self._residuals / self._spreads) ** 2

    def _densities(self) -> tuple[Floats, Floats]:
        """The two parts of each standardised residual's density."""
        squares = self._squares
        ordinary = np.exp(-squares / 2) / math.sqrt(2 * math.pi)
        if not self._has_outliers:
            return ordinary, np.zeros_like(ordinary)
        wild = self._wild_scales / (math.pi * (self._wild_scales**2 + squares))
        return (1 - self._wild_shares) * ordinary, self._wild_shares * wild

    def _robust_weights(self) -> Floats:
        """The E step: each row's expected precision, over that of an ordinary row."""
        if not self._has_outliers:
            return np.ones_like(self._residuals)
        ordinary, wild = self._densities()
        wild_chances = wild / (ordinary + wild + TINY)
        shares = wild_chances.mean(axis=1, keepdims=True)
        self._wild_shares = shares.clip(_LEAST_WILD_SHARE, 0.5)
        squares = self._squares
        self._step_wild_scales(wild_chances, squares)
        return 1 - wild_chances + wild_chances * 2 / (self._wild_scales**2 + squares)

    def _step_wild_scales(self, wild_chances: Floats, squares: Floats) -> None:
        """The log size of a Cauchy variable is symmetric about the log of its scale."""
        log_excess = 0.5 * np.log(np.maximum(squares / _LEAST_WILD_SCALE**2, 1.0))
        rows = wild_chances.sum(axis=1, keepdims=True) + _WILD_SCALE_PRIOR
        mean = (wild_chances * log_excess).sum(axis=1, keepdims=True) / rows
        self._wild_scales = _LEAST_WILD_SCALE * np.exp(mean)
