"""Gaussian noise, whose size may be unknown."""

from __future__ import annotations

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
from distprob.noise.arguments import (
    brief_repr,
    check_censorable,
    definite,
    diagonal_of,
    divided,
    in_words,
    number_or_vector,
    outliers_flag,
    positive,
)
from distprob.noise.checks.normal import diagnose_normal
from distprob.noise.checks.residuals import Finding
from distprob.noise.checks.stated import Stated
from distprob.noise.law import Law
from distprob.noise.new_readings import NewNoise, Normal, draw_sigmas
from distprob.noise.posterior import Posterior
from distprob.sampling.chains import prepare_chains
from distprob.sampling.compiled import rows_of
from distprob.sampling.direct import prepare_direct
from distprob.sampling.norm_walk import NormWalk
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, lp_norm


class _NotGiven:
    """The default of `sigma`. It cannot be None, which says that sigma is unknown."""

    def __repr__(self) -> str:
        return "<not given>"


_NOT_GIVEN = cast(ArrayLike, _NotGiven())


class Gaussian(Law):
    """Gaussian noise: `noise ~ N(mean, diag(sigma^2))`, or `noise ~ N(mean, covariance)`.

    Give either `sigma` or `covariance`. The prior on x is flat, so its posterior is Gaussian about
    the weighted least-squares fit. An unknown sigma has the prior `1 / sigma`, and x then has
    Student's law, whose intervals are those of ordinary least squares.

    Args:
        sigma: The standard deviation, in the units of y: one number, one for each row, or None if
            it is unknown.
        covariance: The noise's covariance matrix, m by m for m rows, or its diagonal.
        mean: The noise's mean: one number, or one for each row.
        outliers: Whether an unknown share of the rows are outliers, to which sigma does not apply.
            It cannot be used with `covariance`.

    Attributes:
        sigma: A float or a vector. It is None if sigma is unknown or a covariance was given.
        covariance: A matrix, a vector that is its diagonal, or None.
        mean: A float or a vector.
        outliers: Whether outliers are allowed.
        name: "gaussian", which is what a saved run calls this law.

    Example:
        The mean of four readings, with its 90% interval of 1.645 standard errors:

        >>> import distprob as dp
        >>> problem = dp.Problem([1, 1, 1, 1], [9.8, 10.3, 9.9, 10.0], dp.Gaussian(0.2))
        >>> result = dp.estimate(problem, seed=0, workers=0)
        >>> print(f"{result.center[0]:.1f} +- {result.radius:.2f}")
        10.0 +- 0.16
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
        neither_given = sigma is _NOT_GIVEN and covariance is None
        if sigma is _NOT_GIVEN:
            sigma = None
        both_given = sigma is not None and covariance is not None
        if neither_given or both_given:
            raise InputError("Gaussian needs either sigma (None if unknown) or covariance.")

        self.sigma = positive(sigma, "sigma")
        self.covariance: Floats | None = None
        if covariance is not None:
            self.covariance = definite(covariance, "covariance")
        self.mean = number_or_vector(mean, "mean")
        self.outliers = outliers_flag(outliers, by_row=covariance is None)

    def __repr__(self) -> str:
        size = brief_repr(self.sigma)
        if self.covariance is not None:
            size = "covariance=..."
        arguments = [size, f"mean={brief_repr(self.mean)}"]
        if self.outliers:
            arguments.append("outliers=True")
        return f"Gaussian({', '.join(arguments)})"

    def describe(self) -> str:
        """The law in a few words, such as "Gaussian, sigma 0.2"."""
        if self.covariance is not None:
            return "Gaussian, covariance given"
        words = f"Gaussian, sigma {in_words(self.sigma)}"
        if self.outliers:
            words += ", with outliers"
        return words

    @property
    def is_known_gaussian(self) -> bool:
        """Whether its size was stated, and holds in every row."""
        return not self.outliers and (self.sigma is not None or self.covariance is not None)

    def row_sizes(self, rows: int) -> Floats | None:
        """Each row's standard deviation, unless that is unknown."""
        if self.covariance is not None:
            return np.sqrt(diagonal_of(self.covariance))
        return None if self.sigma is None else np.full(rows, self.sigma)

    @property
    def weighs_each_row(self) -> bool:
        """Whether the noise has neither a mean nor a full covariance."""
        return not np.any(self.mean) and (self.covariance is None or self.covariance.ndim == 1)

    def with_column_errors(self, equations: Equations, own: Floats, whole: Floats) -> Equations:
        """The rows are scaled down until their whole noise has the size that was stated."""
        if not self.weighs_each_row:
            raise InputError("--error needs independent rows, with noise of mean 0. Use --sigma.")
        shares = own / whole
        return replace(equations, A=equations.A * shares[:, None], y=equations.y * shares)

    def check_censoring(self) -> None:
        """Refuse censored rows if there is a covariance, or there are outliers."""
        check_censorable(by_row=self.covariance is None, outliers=self.outliers)

    def posterior(self, equations: Equations) -> Posterior:
        """The law of x given the data. `estimate` and the other functions call this."""
        equations = replace(equations, y=equations.y - self.mean)
        if self.outliers:
            from distprob.noise.contaminated import with_outliers

            has_mean = bool(np.any(self.mean))
            return with_outliers(equations, self.sigma, gaussian=True, has_mean=has_mean)
        if equations.censored is not None:
            from distprob.noise.censored.normal import tobit_posterior

            return tobit_posterior(equations, self._whiten, self.sigma, self.mean)
        frame = build_frame(equations, self._whiten)
        known = self.sigma is not None or self.covariance is not None
        return GaussianPosterior(equations, bell(frame, known), self)

    def _whiten(self, rows: Floats) -> Floats:
        """The rows as they are when the noise is independent and of size 1."""
        rows = divided(rows, self.sigma)
        if self.covariance is None:
            return rows
        if self.covariance.ndim == 1:
            return rows * self.covariance[:, None] ** -0.5
        root = np.linalg.cholesky(self.covariance)
        return np.ascontiguousarray(solve_triangular(root, rows, lower=True))


@dataclass
class GaussianPosterior(Stated):
    """Gauss's law of x, or Student's if sigma is unknown, cut to the limits."""

    law: Gaussian
    size_name: ClassVar = "sigma"

    @property
    def size_is_known(self) -> bool:
        return math.isinf(self.freedom)

    @cached_property
    def sampler(self) -> Sampler:
        direct = prepare_direct(self.geometry.region)
        if direct is not None:
            return direct
        return prepare_chains(at_the_mode(self.geometry), lambda body, _: NormWalk.under(body))

    def distribution(self, values: Floats) -> Floats:
        return special.ndtr(values)

    def residuals(self, chain: int | None) -> Floats:
        values = super().residuals(chain)
        if not self.size_is_known:
            # Dividing by a draw of sigma given x leaves the residuals a chi-distributed length.
            rng = np.random.default_rng(chain or 0)
            length = rng.chisquare(len(values)) ** 0.5
            values *= length / lp_norm(values, 2)
        return values

    def sizes(self, levels: Floats) -> Floats | None:
        if self.size_is_known:
            return None
        m, n = self.frame.design.shape
        if self.region.is_spherical:  # without limits, (m - n) / sigma^2 is chi-squared
            return np.sqrt((m - n) / special.chdtri(m - n, levels)) * self.geometry.unit
        t = self.in_frame(rows_of(self.long_pilot))
        sigmas = draw_sigmas(t, m, np.random.default_rng(0))
        return np.quantile(sigmas, levels) * self.geometry.unit

    def new_noise(self) -> NewNoise:
        sigma = self.law.sigma
        mean = self.law.mean
        correlated = self.law.covariance is not None
        if correlated or isinstance(sigma, np.ndarray) or isinstance(mean, np.ndarray):
            return super().new_noise()
        if sigma is None:
            return Normal(self.region, self.geometry.unit, mean, rows=len(self.frame.design))
        return Normal(self.region, sigma, mean)

    def diagnose(self, values: Floats, levels: Floats) -> Finding:
        m, n = self.frame.design.shape
        length = self.geometry.least_size if self.size_is_known else None
        return diagnose_normal(values, length, m - n)
