"""A first fit that neither wild readings nor rows far out in A can pull away."""

from dataclasses import dataclass

import numpy as np

from distprob.arrays import TINY, Floats

_MAD = 1.4826  # Gaussian noise's deviation over its median size
_CAUCHY = 2.385  # deviations at which a row has half its weight: 95% efficient for Gaussian noise
_TYPICAL = 0.8  # the quantile of a column's distances from its median that counts as usual
_FAR = 3.0  # times that: rows farther out are at first left to the others
_ROUNDS = 40  # of reweighting; each gains several digits on even the wildest reading
_SETTLED = 0.02  # of the noise: a smaller change in the fit does not matter to a start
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

    @property
    def clipped(self) -> Floats:
        return self.residual.clip(-INLIER * self.scale, INLIER * self.scale)


def robust_fit(A: Floats, y: Floats, basis: Floats, least_scale: float = 0.0) -> RobustFit:
    """Reweighted least squares under Cauchy's loss. `A @ basis` must be well conditioned."""
    (m, n), design = A.shape, A @ basis
    distance = np.abs(A - np.median(A, axis=0))
    usual = _FAR * np.quantile(distance, _TYPICAL, axis=0)
    trust = (
        1 / np.maximum((distance[:, usual > 0] / usual[usual > 0]).max(axis=1, initial=0), 1) ** 2
    )
    half = min((m + n) // 2, m - 1)  # any n rows can be fitted exactly, so they do not count
    x, residual, roots, scale = np.zeros(n), y, np.ones(m), 0.0
    for doubt in (trust, 1.0):
        for _ in range(_ROUNDS):
            rows = roots * doubt
            change = np.linalg.lstsq(design * rows[:, None], residual * rows)[0]
            x = x + basis @ change
            residual = y - A @ x
            scale = max(_MAD * float(np.partition(np.abs(residual), half)[half]), least_scale, TINY)
            with np.errstate(over="ignore"):
                roots = 1 / np.hypot(1, residual / (_CAUCHY * scale))
            if np.median(np.abs(design @ change)) <= _SETTLED * scale:
                break
    return RobustFit(x, residual, scale, least_scale)
