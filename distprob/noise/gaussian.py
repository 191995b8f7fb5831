"""Gaussian noise, whose size may be unknown."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.linalg import solve_triangular

from distprob.arrays import Floats, lp_norm
from distprob.equations import Equations
from distprob.errors import InputError
from distprob.geometry.bell import at_the_mode, bell
from distprob.geometry.frame import build_frame
from distprob.noise import advice
from distprob.noise.arguments import amount, brief, definite, divided, number_or_vector, positive
from distprob.noise.law import Law
from distprob.noise.posterior import Posterior
from distprob.noise.stated import Stated
from distprob.sampling.chains import prepare_chains
from distprob.sampling.compiled import rows_of
from distprob.sampling.direct import prepare_direct
from distprob.sampling.norm_walk import NormWalk
from distprob.sampling.sampler import Sampler

_NOT_GIVEN = cast(ArrayLike, object())  # None means unknown, so it cannot be the default


class Gaussian(Law):
    """Gaussian noise. Give either `sigma` or `covariance`.

    Args:
        sigma: One standard deviation, one per row, or None if it is unknown.
        covariance: The noise's covariance matrix, m by m.
        mean: The noise's mean: one number, or one per row.
    """

    name = "gaussian"
    flags: ClassVar = {"sigma": "sigma", "covariance": "covariance", "noise_mean": "mean"}
    chosen_by = ("sigma", "covariance")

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
        self.sigma = positive(sigma, "sigma") if given else None
        self.covariance = None if covariance is None else definite(covariance, "covariance")
        self.mean = number_or_vector(mean, "mean")

    def __repr__(self) -> str:
        size = brief(self.sigma) if self.covariance is None else "covariance=..."
        return f"Gaussian({size}, mean={brief(self.mean)})"

    def describe(self) -> str:
        size = f"sigma {amount(self.sigma)}" if self.covariance is None else "covariance given"
        return f"Gaussian, {size}"

    def posterior(self, equations: Equations) -> Posterior:
        frame = build_frame(replace(equations, y=equations.y - self.mean), self._whiten)
        known = self.sigma is not None or self.covariance is not None
        return UnderBell(equations, bell(frame, known), known)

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
    known: bool
    size_name: ClassVar = "sigma"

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

    def diagnose(self, values: Floats, levels: Floats, has_slack: bool) -> advice.Finding:
        return advice.of_gaussian(self.geometry, self.known, values)
