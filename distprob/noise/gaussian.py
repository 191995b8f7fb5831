"""Gaussian noise, whose size may be unknown."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.linalg import solve_triangular

from distprob.errors import InputError
from distprob.geometry.bell import at_the_mode, bell
from distprob.geometry.frame import build_frame
from distprob.models.equations import Equations
from distprob.noise.arguments import amount, brief, definite, divided, number_or_vector, positive
from distprob.noise.checks.residuals import Finding, kurtosis
from distprob.noise.checks.stated import FALSE_ALARMS, Stated
from distprob.noise.future import NewNoise, Normal
from distprob.noise.law import Law
from distprob.noise.outliers import flag, with_outliers
from distprob.noise.posterior import Posterior
from distprob.sampling.chains import prepare_chains
from distprob.sampling.compiled import rows_of
from distprob.sampling.direct import prepare_direct
from distprob.sampling.norm_walk import NormWalk
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, lp_norm

_LIGHT_TAILED = 2.6  # a kurtosis between the triangular law's and Gauss's
_NOT_GIVEN = cast(ArrayLike, object())  # None means unknown, so it cannot be the default


class Gaussian(Law):
    """Gaussian noise. Give either `sigma` or `covariance`.

    Args:
        sigma: One standard deviation, one per row, or None if it is unknown.
        covariance: The noise's covariance matrix, m by m.
        mean: The noise's mean: one number, or one per row.
        outliers: The noise is as stated except in an unknown share of the rows.
    """

    name = "gaussian"
    flags: ClassVar = {
        "sigma": "sigma",
        "covariance": "covariance",
        "noise_mean": "mean",
        "outliers": "outliers",
    }
    chosen_by = ("sigma", "covariance")

    def __init__(
        self,
        sigma: ArrayLike | None = _NOT_GIVEN,
        *,
        covariance: ArrayLike | None = None,
        mean: ArrayLike = 0.0,
        outliers: bool = False,
    ) -> None:
        given = sigma is not _NOT_GIVEN
        if (not given and covariance is None) or (
            given and sigma is not None and covariance is not None
        ):
            raise InputError("Gaussian needs either sigma (None if unknown) or covariance.")
        self.sigma = positive(sigma, "sigma") if given else None
        self.covariance = None if covariance is None else definite(covariance, "covariance")
        self.mean = number_or_vector(mean, "mean")
        self.outliers = flag(outliers, by_row=covariance is None)

    def __repr__(self) -> str:
        size = brief(self.sigma) if self.covariance is None else "covariance=..."
        return f"Gaussian({size}, mean={brief(self.mean)}{', outliers=True' * self.outliers})"

    def describe(self) -> str:
        size = f"sigma {amount(self.sigma)}" if self.covariance is None else "covariance given"
        return f"Gaussian, {size}{', with outliers' * self.outliers}"

    def posterior(self, equations: Equations) -> Posterior:
        equations = replace(equations, y=equations.y - self.mean)
        if self.outliers:
            return with_outliers(
                equations, self.sigma, gaussian=True, offset=bool(np.any(self.mean))
            )
        frame = build_frame(equations, self._whiten)
        known = self.sigma is not None or self.covariance is not None
        return UnderBell(equations, bell(frame, known), self)

    def _whiten(self, rows: Floats) -> Floats:
        rows = divided(rows, self.sigma)
        if self.covariance is None:
            return rows
        if self.covariance.ndim == 1:
            return rows * self.covariance[:, None] ** -0.5
        root = np.linalg.cholesky(self.covariance)
        return np.ascontiguousarray(solve_triangular(root, rows, lower=True))


@dataclass
class UnderBell(Stated):
    law: Gaussian
    size_name: ClassVar = "sigma"

    @property
    def known(self) -> bool:
        return math.isinf(self.freedom)

    def new_noise(self) -> NewNoise:
        sigma, mean = self.law.sigma, self.law.mean
        if (
            self.law.covariance is not None
            or isinstance(sigma, np.ndarray)
            or isinstance(mean, np.ndarray)
        ):
            return super().new_noise()
        return Normal(
            self.region,
            sigma or self.geometry.unit,
            mean,
            None if sigma else len(self.frame.design),
        )

    @cached_property
    def sampler(self) -> Sampler:
        return prepare_direct(self.geometry.region) or prepare_chains(
            at_the_mode(self.geometry), lambda body, _: NormWalk.under(body)
        )

    def residuals(self, chain: int | None) -> Floats:
        values = super().residuals(chain)
        if not self.known:  # draw sigma, given this point
            length = np.random.default_rng(chain or 0).chisquare(len(values)) ** 0.5
            values *= length / lp_norm(values, 2)
        return values

    def distribution(self, values: Floats) -> Floats:
        return special.ndtr(values)

    def sizes(self, levels: Floats) -> Floats | None:
        m, n = self.frame.design.shape
        if self.known:
            return None
        if self.region.symmetric:
            return np.sqrt((m - n) / special.chdtri(m - n, levels)) * self.geometry.unit
        squares = m - n + m * (self.in_frame(rows_of(self.long_pilot)) ** 2).sum(axis=1)
        chi = np.random.default_rng(0).chisquare(m, len(squares))
        return np.quantile(np.sqrt(squares / chi), levels) * self.geometry.unit

    def diagnose(self, values: Floats, levels: Floats) -> Finding:
        (m, n), length = self.frame.design.shape, self.geometry.least_size
        if self.known and not FALSE_ALARMS < special.chdtrc(m - n, length**2) < 1 - FALSE_ALARMS:
            ratio = length / math.sqrt(m - n)
            seen = f"are {ratio:.3g} times as large as the stated sigma"
            return Finding(seen, 3 if ratio > 1 else -1)
        if kurtosis(values) < _LIGHT_TAILED:
            return Finding("have light tails, as bounded noise does", -1)
        return Finding("are lopsided or have heavy tails", 1)
