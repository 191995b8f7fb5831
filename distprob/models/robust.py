"""A first fit that neither wild readings nor rows far out in A can pull away."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distprob.support.arrays import TINY, Floats

MAD = 1.4826  # Gaussian noise's deviation over its median size
_CAUCHY = 2.385  # deviations at which a row has half its weight: 95% efficient for Gaussian noise
_TYPICAL = 0.8  # the quantile of a column's distances from its median that counts as usual
_FAR = 3.0  # times that: rows farther out are at first left to the others
_ROUNDS = 40  # of reweighting; each gains several digits on even the wildest reading
_SETTLED = 0.02  # of the noise: a smaller change in the fit does not matter to a start
_FAR_BETTER = 8.0  # trimming alone shrinks the scale by less than this, even with few rows
INLIER = 3.5  # deviations within which a row is ordinary


@dataclass(frozen=True)
class RobustFit:
    x: Floats
    residual: Floats
    scale: float  # the noise's deviation, judged by the smaller half of the residuals
    least_scale: float

    @property
    def ordinary(self) -> np.ndarray:
        return np.abs(self.residual) <= INLIER * self.scale

    @property
    def spread(self) -> float:
        """The root mean square of the ordinary residuals."""
        return self.scale * float(
            np.sqrt(np.mean((self.residual[self.ordinary] / self.scale) ** 2))
        )


def robust_fit(A: Floats, y: Floats, basis: Floats, least_scale: float = 0.0) -> RobustFit:
    """Reweighted least squares under Cauchy's loss. `A @ basis` must be well conditioned."""
    (m, n), design = A.shape, A @ basis
    distance = np.abs(A - np.median(A, axis=0))
    usual = _FAR * np.quantile(distance, _TYPICAL, axis=0)
    trust = (
        1 / np.maximum((distance[:, usual > 0] / usual[usual > 0]).max(axis=1, initial=0), 1) ** 2
    )
    half = min((m + n) // 2, m - 1)  # any n rows can be fitted exactly, so they do not count

    def settle(fit: RobustFit, roots_of: Callable[[RobustFit], Floats]) -> RobustFit:
        for _ in range(_ROUNDS):
            with np.errstate(over="ignore"):
                roots = roots_of(fit)
            change = np.linalg.lstsq(design * roots[:, None], fit.residual * roots)[0]
            residual = y - A @ (x := fit.x + basis @ change)
            scale = MAD * float(np.partition(np.abs(residual), half)[half])
            fit = RobustFit(x, residual, max(scale, least_scale, TINY), least_scale)
            if np.median(np.abs(design @ change)) <= _SETTLED * fit.scale:
                break
        return fit

    def cauchy(fit: RobustFit) -> Floats:
        return 1 / np.hypot(1, fit.residual / (_CAUCHY * fit.scale))

    fit = settle(RobustFit(np.zeros(n), y, np.inf, least_scale), lambda fit: trust * cauchy(fit))
    # Many wild rows on one side hold that fit between them and the rest. The better half lets go.
    trimmed = settle(fit, lambda fit: trust * (MAD * np.abs(fit.residual) <= fit.scale))
    return settle(trimmed if _FAR_BETTER * trimmed.scale < fit.scale else fit, cauchy)
