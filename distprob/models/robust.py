"""A first fit that neither wild readings nor rows far out in A can pull away."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distprob.support.arrays import TINY, Floats, column_sizes

MAD = 1.4826  # Gaussian noise's standard deviation over its median size
INLIER = 3.5  # deviations within which a row is ordinary
_ROUGH_ROWS = 20_000  # a rough fit reads at most this many evenly spaced rows
_CAUCHY = 2.385  # deviations at which a row has half its weight: 95% efficient for Gaussian noise
_TYPICAL = 0.8  # the quantile of a column's distances from its median that counts as usual
_FAR = 3.0  # times that distance: rows farther out have less weight at first
_ROUNDS = 40  # of reweighting; each gains several digits on even the wildest reading
_SETTLED = 0.02  # of the noise: a smaller change in the fit does not matter to a start
_FAR_BETTER = 8.0  # trimming alone shrinks the scale by less than this, even with few rows


@dataclass(frozen=True)
class RobustFit:
    """An estimate x, with its residuals `y - A @ x` and their scale."""

    x: Floats
    residual: Floats
    scale: float  # the noise's deviation, judged by the smaller half of the residuals
    least_scale: float  # the floor that was put under the scale

    @property
    def ordinary(self) -> np.ndarray:
        """For each row, whether its residual is small enough not to be an outlier."""
        return np.abs(self.residual) <= INLIER * self.scale

    @property
    def ordinary_rms(self) -> float:
        """The root mean square of the ordinary residuals."""
        scaled = self.residual[self.ordinary] / self.scale  # so that the squares cannot overflow
        return self.scale * float(np.sqrt(np.mean(scaled**2)))


def robust_fit(A: Floats, y: Floats, basis: Floats, least_scale: float = 0.0) -> RobustFit:
    """Fit `y = A x` by iteratively reweighted least squares under Cauchy's loss.

    A row with the residual r has the weight `1 / (1 + (r / (2.385 scale))^2)`, and the scale is
    estimated afresh in each round. That loss has local minima, so the fit is found in three stages:

    1. Rows far out in A have their weights cut, since they could draw the fit to themselves.
    2. The better half of the rows is fitted alone, as in least trimmed squares. Many wild rows on
       one side hold the first fit between them and the rest, and trimming frees it. The trimmed
       fit is preferred only if its scale is far smaller.
    3. All the rows get Cauchy's weights, so that good rows far out in A count in full.

    Args:
        A: Shaped (m, n).
        y: Shaped (m,).
        basis: An n by n matrix for which `A @ basis` is well conditioned.
        least_scale: A floor under the scale, such as the deviation that rounding alone gives.
    """
    rows = _Regression(A, y, basis, design=A @ basis)
    trust = _leverage_factors(A)
    # With an infinite scale, the first round gives no row less weight for its residual.
    fit = RobustFit(np.zeros(A.shape[1]), residual=y, scale=np.inf, least_scale=least_scale)
    fit = rows.reweight(fit, lambda fit: trust * _cauchy_factors(fit))

    trimmed = rows.reweight(fit, lambda fit: trust * _better_half(fit))
    if _FAR_BETTER * trimmed.scale < fit.scale:
        fit = trimmed
    return rows.reweight(fit, _cauchy_factors)


@dataclass(frozen=True)
class _Regression:
    """The data of a robust fit. Steps are solved for in `design`, which is `A @ basis`."""

    A: Floats
    y: Floats
    basis: Floats
    design: Floats

    def reweight(self, fit: RobustFit, factors_at: Callable[[RobustFit], Floats]) -> RobustFit:
        """Repeat weighted least squares until the fit settles.

        `factors_at` gives what to multiply each row by, which is the square root of its weight.
        """
        for _ in range(_ROUNDS):
            with np.errstate(over="ignore"):  # a residual that overflows gets the weight 0
                factors = factors_at(fit)
            change = np.linalg.lstsq(self.design * factors[:, None], fit.residual * factors)[0]
            fit = self._fit_at(fit.x + self.basis @ change, fit.least_scale)
            if np.abs(self.design @ change).max() <= _SETTLED * fit.scale:
                break
        return fit

    def _fit_at(self, x: Floats, least_scale: float) -> RobustFit:
        m, n = self.A.shape
        residual = self.y - self.A @ x
        # Any n rows can be fitted exactly, so this is the median of the other rows' sizes.
        middle = min((m + n) // 2, m - 1)
        scale = MAD * float(np.partition(np.abs(residual), middle)[middle])
        return RobustFit(x, residual, max(scale, least_scale, TINY), least_scale)


def _leverage_factors(A: Floats) -> Floats:
    """1 for a row whose regressors are all usual, falling as the inverse square beyond that."""
    distances = np.abs(A - np.median(A, axis=0))
    usual = _FAR * np.quantile(distances, _TYPICAL, axis=0)
    varying = usual > 0
    farthest = (distances[:, varying] / usual[varying]).max(axis=1, initial=0)
    return 1 / np.maximum(farthest, 1) ** 2


def _cauchy_factors(fit: RobustFit) -> Floats:
    return 1 / np.hypot(1, fit.residual / (_CAUCHY * fit.scale))


def _better_half(fit: RobustFit) -> np.ndarray:
    """For each row, whether its residual is no larger than the one that set the scale."""
    return MAD * np.abs(fit.residual) <= fit.scale


def rough_fit(A: Floats, y: Floats) -> Floats:
    """A quick robust x, good enough to choose a horizon or a range from."""
    rows = slice(None, None, len(y) // _ROUGH_ROWS + 1)
    basis = np.diag(1 / column_sizes(A[rows]))
    return robust_fit(A[rows], y[rows], basis).x
