"""The paper's noise: uniform within a bound, which may be unknown."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from distprob.errors import InputError
from distprob.geometry.bell import bell
from distprob.geometry.consistency import within_bound
from distprob.geometry.frame import build_frame
from distprob.models.equations import Equations
from distprob.noise.arguments import (
    brief_repr,
    check_censorable,
    definite,
    diagonal_of,
    divided,
    in_words,
    outliers_flag,
    positive,
)
from distprob.noise.checks.bound import (
    diagnose_shape,
    is_half_a_step,
    slack_protects,
    slack_test,
)
from distprob.noise.checks.residuals import Finding, Outcome
from distprob.noise.checks.stated import FALSE_ALARMS, Stated
from distprob.noise.density_posterior import on_density
from distprob.noise.law import Law
from distprob.noise.new_readings import NewNoise, WithinBound
from distprob.noise.posterior import Posterior
from distprob.results.notice import Notice
from distprob.sampling.chains import prepare_chains
from distprob.sampling.compiled import rows_of
from distprob.sampling.direct import prepare_direct
from distprob.sampling.metropolis import prepare_metropolis
from distprob.sampling.norm_density import NormDensity
from distprob.sampling.norm_walk import NormWalk
from distprob.sampling.polytopes import walk_polytope
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, lp_norm, norm_order

_UNDERFLOW = 1e-200  # a power this small has lost its digits


class Uniform(Law):
    """Noise that is uniform in the ball `||noise / bound||_norm <= 1`.

    With the default norm, each row's noise is independent and uniform on `[-bound, bound]`. The
    prior on x is flat, so its posterior is uniform on the consistency set: every x whose residuals
    lie in the ball. An unknown bound has the prior `1 / bound`, and is estimated with x.

    Args:
        bound: The ball's radius, in the units of y: one number, one for each row, or None if it is
            unknown.
        norm: The p of the ball: a number of at least 1, or "inf". The default is inf, which bounds
            each row on its own, or 2 if there is a weight.
        weight: A positive definite matrix W, or its diagonal, for the ball
            `sqrt(noise' W noise) <= bound`. It implies norm 2.
        outliers: Whether an unknown share of the rows are outliers, to which the bound does not
            apply. It needs the norm inf.

    Attributes:
        bound: A float, a vector, or None if the bound is unknown.
        norm: The p of the ball, as a float.
        weight: A matrix, a vector that is its diagonal, or None.
        outliers: Whether outliers are allowed.
        name: "uniform", which is what a saved run calls this law.

    Example:
        Three readings, each within 0.5 of a level, leave it between 9.8 and 10.2:

        >>> import distprob as dp
        >>> problem = dp.Problem([1, 1, 1], [9.7, 10.3, 10.1], dp.Uniform(0.5))
        >>> worst = dp.worst_case(problem)
        >>> print(f"{worst.center[0]:.1f} +- {worst.radius:.1f}")
        10.0 +- 0.2
    """

    name = "uniform"
    flags: ClassVar = {
        "bound": "bound",
        "noise_norm": "norm",
        "weight": "weight",
        "outliers": "outliers",
    }
    chosen_by = ("bound",)

    def __init__(
        self,
        bound: ArrayLike | None,
        *,
        norm: float | str | None = None,
        weight: ArrayLike | None = None,
        outliers: bool = False,
    ) -> None:
        self.bound = positive(bound, "bound")
        if norm is None:
            norm = math.inf if weight is None else 2.0
        self.norm = norm_order(norm, "noise norm")
        self.weight: Floats | None = None
        if weight is not None:
            self.weight = definite(weight, "weight")
        if self.weight is not None and self.norm != 2:
            raise InputError("A weight defines an l2 ball. Set the noise norm to 2, or omit it.")
        self.outliers = outliers_flag(outliers, by_row=math.isinf(self.norm))

    def __repr__(self) -> str:
        arguments = [brief_repr(self.bound), f"norm={self.norm:g}"]
        if self.weight is not None:
            arguments.append("weight=...")
        if self.outliers:
            arguments.append("outliers=True")
        return f"Uniform({', '.join(arguments)})"

    def describe(self) -> str:
        """The law in a few words, such as "uniform, bound 0.5"."""
        words = "uniform"
        if self.weight is not None:
            words += " in a weighted l2 ball"
        elif math.isfinite(self.norm):
            words += f" in an l{self.norm:g} ball"
        words += f", bound {in_words(self.bound)}"
        if self.outliers:
            words += ", with outliers"
        return words

    def row_sizes(self, rows: int) -> Floats | None:
        """What each row's noise is proportional to, if that was stated."""
        if self.weight is not None:
            return diagonal_of(self.weight) ** -0.5
        return None if self.bound is None else np.full(rows, self.bound)

    @property
    def weighs_each_row(self) -> bool:
        """Whether there is no full matrix of weights."""
        return self.weight is None or self.weight.ndim == 1

    def check_censoring(self) -> None:
        """Refuse censored rows, unless each row has its own bound and there are no outliers."""
        check_censorable(by_row=math.isinf(self.norm), outliers=self.outliers)

    def posterior(self, equations: Equations) -> Posterior:
        """The law of x given the data. `estimate` and the other functions call this."""
        if self.outliers:
            from distprob.noise.contaminated import with_outliers

            return with_outliers(equations, self.bound, gaussian=False)
        if equations.censored is not None:
            from distprob.noise.censored.bounded import bounded_posterior

            return bounded_posterior(equations, self._whiten, self.bound)
        frame = build_frame(equations, self._whiten)
        has_limits = len(frame.h) > 0
        if self.norm == 2 and self.bound is None and not has_limits:
            geometry = bell(frame, known=False)  # any spherical noise of unknown size: Student's
        else:
            geometry = within_bound(equations, frame, self.norm, self.bound)
        return _UniformPosterior(equations, geometry, self)

    def _whiten(self, rows: Floats) -> Floats:
        """The rows as they are when the noise's ball is the unit ball."""
        rows = divided(rows, self.bound)
        if self.weight is None:
            return rows
        if self.weight.ndim == 1:
            return rows * self.weight[:, None] ** 0.5
        return np.ascontiguousarray(np.linalg.cholesky(self.weight).T @ rows)


@dataclass
class _UniformPosterior(Stated):
    """x is uniform on the consistency set, given the bound."""

    law: Uniform
    size_name: ClassVar = "bound"

    @property
    def _by_row(self) -> bool:
        """Whether each row is bounded on its own."""
        return math.isinf(self.law.norm)

    @cached_property
    def sampler(self) -> Sampler:
        region = self.geometry.region
        if region.is_spherical:
            direct = prepare_direct(region)
            if direct is not None:
                return direct
        if self._by_row:
            return walk_polytope(region)
        if self._marginal is not None:
            m, n = self.frame.design.shape
            # A residual is about m ** (-1 / p), and the standard error that over sqrt(m).
            axes = np.eye(n) * m ** (-0.5 - 1 / self.law.norm)
            walk = prepare_metropolis(on_density(self.frame, self._marginal, axes=axes).region)
            if walk.settled:
                return walk
        return prepare_chains(region, lambda body, _: NormWalk.of(body))

    @cached_property
    def _marginal(self) -> NormDensity | None:
        """The density of x alone, with an unknown bound integrated out, if this norm has one."""
        if self.law.bound is not None:
            return None
        return NormDensity.of(self.frame, self.law.norm)

    @property
    def _bound_is_integrated_out(self) -> bool:
        """Whether the bound is unknown, and yet the sampler's points do not hold it."""
        return self.region.power is None and self.law.bound is None

    @property
    def reach(self) -> float | None:
        return 1.0 if self._by_row else None

    def residuals(self, chain: int | None) -> Floats:
        values = super().residuals(chain)
        if self._bound_is_integrated_out:
            # Draw the bound given x. The norm of m residuals over it is a uniform ** (1 / m).
            rng = np.random.default_rng(chain or 0)
            length = rng.random() ** (1 / len(values))
            values *= length / lp_norm(values, self.law.norm)
        return values

    def distribution(self, values: Floats) -> Floats:
        sizes = np.minimum(np.abs(values), 1.0)
        within = _share_within(sizes, self.law.norm, len(self.frame.design))
        return 0.5 + 0.5 * np.sign(values) * within

    def sizes(self, levels: Floats) -> Floats | None:
        if self.law.bound is not None:
            return None
        m, n = self.frame.design.shape
        if self.region.is_spherical:  # the least sum of squares over bound^2 has a beta law
            shares = special.betaincinv((m - n) / 2, n / 2 + 1, 1 - levels)
            bounds = np.sqrt((m - n) / shares)
        elif self._bound_is_integrated_out and self._marginal is not None:
            norms = self._marginal.norms(self.in_frame(rows_of(self.long_pilot)))
            shares = np.random.default_rng(0).random(len(norms)) ** (1 / m)
            bounds = np.quantile(norms / shares, levels)
        else:  # a point's weight is 1 over its bound, and depends on its first coordinate alone
            weights = self.region.weight(rows_of(self.long_pilot[:, :1]))
            bounds = np.quantile(1 / weights, levels)
        return bounds * self.geometry.unit

    def new_noise(self) -> NewNoise:
        if not self._by_row or isinstance(self.law.bound, np.ndarray):
            return super().new_noise()
        return WithinBound(self.region, self.law.bound or self.geometry.unit)

    def objections(self) -> list[Notice]:
        bound = self.law.bound
        readings = self.equations.readings
        if self._by_row and isinstance(bound, float) and is_half_a_step(bound, readings):
            return []  # rounding explains any residuals within the bound, even in a pattern
        return super().objections()

    def slack(self) -> Outcome | None:
        if self.law.bound is None:
            return None
        return slack_test(self.geometry)

    def diagnose(self, values: Floats, levels: Floats) -> Finding:
        slack = self.slack()
        protected = not self._by_row or slack_protects(self.geometry)
        if slack is not None and slack.p_value < FALSE_ALARMS and protected:
            return slack.finding
        if not self._by_row:
            return Finding("lack the shape of this norm's ball", weight=3)
        return diagnose_shape(values, levels)


def _share_within(sizes: Floats, p: float, m: int) -> Floats:
    """The chance that one coordinate of a uniform point in the unit lp ball is within each size.

    In m dimensions, its size to the power p has the law Beta(1 / p, (m - 1) / p + 1).
    """
    if math.isinf(p):
        return sizes
    a = 1 / p
    b = (m - 1) / p + 1
    powers = sizes**p
    # For large p the power underflows. The density is flat there, to first order.
    flat = sizes * math.exp(math.log(p) - special.betaln(a, b))
    return np.where(powers < _UNDERFLOW, flat, special.betainc(a, b, powers))
