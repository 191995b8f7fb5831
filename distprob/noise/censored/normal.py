"""Censored Gaussian noise (the Tobit model): a censored row's likelihood is a normal tail."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import special
from scipy.linalg import solve_triangular

from distprob.geometry.consistency import cone_chart, cone_frame
from distprob.models.equations import Equations
from distprob.noise.arguments import Size
from distprob.noise.censored.fit import Tobit, censored_frame, normal_above
from distprob.noise.censored.posterior import Censored
from distprob.noise.checks.normal import diagnose_normal
from distprob.noise.checks.residuals import Finding
from distprob.noise.density_posterior import Walked, on_density
from distprob.noise.new_readings import NewNoise, Normal
from distprob.sampling.censored_sums import log_chances
from distprob.sampling.compiled import singles
from distprob.support.arrays import TINY, Floats, Singles, lp_norm

_DEEP = -20.0  # a margin below this has a log likelihood too large for float32's digits
_RIDGE = 1e-13  # of the Hessian's diagonal, added so that rounding leaves it positive definite


def tobit_posterior(
    equations: Equations, whiten: Callable[[Floats], Floats], sigma: Size, mean: float | Floats
) -> "_CensoredNormal":
    """The posterior under a flat prior on x, and the prior 1 / sigma if that is unknown.

    In u = 1 / sigma and w = t / sigma, the likelihood of k ordinary rows has the factor `u ** k`,
    the prior is `1 / u`, and the change from t to w gives `u ** -n`. `mean` is already off y.
    """
    frame, unit = censored_frame(equations, whiten, None if sigma is None else 1.0)
    n = frame.design.shape[1]
    if sigma is None:
        freedom = int(np.sum(equations.censored == 0)) - n
        walked = cone_frame(frame)
        likelihood = Tobit.of(walked, power=freedom - 1)
    else:
        walked = frame
        likelihood = Tobit.of(frame)

    axes = _axes(likelihood)
    geometry = on_density(walked, _TobitDensity.of(likelihood), axes=axes)
    if sigma is None:
        region = replace(geometry.region, chart=cone_chart(n, 1.0) @ geometry.region.chart)
        geometry = replace(geometry, frame=frame, region=region, unit=unit, freedom=freedom)
    t_axes = axes[-n:]
    return _CensoredNormal(equations, geometry, sigma, mean, t_axes)


def _axes(likelihood: Tobit) -> Floats:
    """A lower-triangular root of the covariance of q, by Laplace's approximation at 0."""
    d = likelihood.margins.shape[1] - 1
    _, hessian = likelihood.derivatives(np.zeros(d), widest=True)
    hessian += _RIDGE * np.diag(np.diag(hessian))
    # The factor of the reversed Hessian gives lower-triangular axes without inverting it.
    root = np.linalg.cholesky(hessian[::-1, ::-1])
    return solve_triangular(root.T, np.eye(d))[::-1, ::-1]


@dataclass(frozen=True)
class _TobitDensity:
    """`Tobit.value` for all chains at once. A kernel sums the censored rows, but for deep ones."""

    triangle: Floats
    shallow: Singles
    deep: Floats
    power: int

    @classmethod
    def of(cls, likelihood: Tobit) -> "_TobitDensity":
        margins = likelihood.margins
        is_deep = margins[:, -1] < _DEEP
        shallow = singles(margins[~is_deep])
        return cls(likelihood.triangle, shallow, margins[is_deep], likelihood.power)

    def __call__(self, points: Singles) -> Floats:
        q = points.astype(float)
        residuals = self.triangle[:, :-1] @ q + self.triangle[:, -1:]
        total = log_chances(self.shallow, points, normal=True)
        total -= np.einsum("ic,ic->c", residuals, residuals) / 2
        if len(self.deep):
            total += special.log_ndtr(self.deep[:, :-1] @ q + self.deep[:, -1:]).sum(axis=0)
        if self.power:
            total += self.power * np.log(np.maximum(1 + q[0], TINY))
        return total


@dataclass
class _CensoredNormal(Censored, Walked):
    """The posterior of `tobit_posterior`. `t_axes @ t_axes.T` is about the covariance of t."""

    mean: float | Floats
    t_axes: Floats
    size_name: ClassVar = "sigma"

    def distribution(self, values: Floats) -> Floats:
        return special.ndtr(values)

    def draw_above(self, floors: Floats, rng: np.random.Generator) -> Floats:
        return normal_above(floors, rng)

    @property
    def limits_distance(self) -> float:
        standard_errors = lp_norm(self.frame.G @ self.t_axes, 2)
        return float(np.max(-self.frame.h / standard_errors, initial=0.0))

    def new_noise(self) -> NewNoise:
        if isinstance(self.size, np.ndarray) or isinstance(self.mean, np.ndarray):
            return super().new_noise()
        return Normal(self.region, self.size or self.geometry.unit, self.mean)

    def diagnose(self, values: Floats, levels: Floats) -> Finding:
        length = None if self.size is None else float(lp_norm(values, 2))
        return diagnose_normal(values, length, len(values))
