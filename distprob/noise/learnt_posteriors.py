"""The posteriors that learnt noise returns. They object to whatever they could not learn."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from distprob.geometry.region import Geometry
from distprob.models.robust import INLIER
from distprob.noise.censored.fit import normal_above
from distprob.noise.checks.form import check_bend, check_form, has_misfit
from distprob.noise.checks.smooth_spread import check_smooth_spread
from distprob.noise.checks.unlearnt import (
    check_blunder,
    check_counts,
    check_drift,
    check_flicker,
    check_grid,
    check_skew,
)
from distprob.noise.gaussian import Gaussian, GaussianPosterior
from distprob.noise.learning.allowing import Allowing
from distprob.noise.learning.coarse import beneath_rounding
from distprob.noise.learning.correlation import inflation
from distprob.noise.learning.crossings import CoarseNoise
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.repeats import Tidied
from distprob.noise.learning.shared.loadings import Sizes
from distprob.noise.learning.shared.sources import TIME
from distprob.results.findings import LearntNoise
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, Ints

_MOST_GROUPS = 100  # with more, their errors are too short to pass for a jump or a drift
_SPANNED = 1e-8  # of the longest combination of columns: a shorter one is rounding error
_ROUNDING_REACH = 0.9  # steps: half a step, and the error of a fit to a few settings
# A wander with this many independent stretches in the record is noise, and no missing term.
_LEAST_STRETCHES = 15
# By chance, a smooth term fits up to this many such stretches' worth of the residuals' variance,
# while check_form objects from a fortieth of it.
_CHANCE_MISFIT = 15 * 40


@dataclass
class Judged(Allowing):
    """The usual one.

    Attributes:
        tidied: What was done to the rows beforehand.
        too_few_rows: The shape was assumed, and not learnt.
    """

    tidied: Tidied = field(kw_only=True)
    too_few_rows: bool = False

    @classmethod
    def of(
        cls,
        walk: Learnt,
        tidied: Tidied,
        replicates: Ints | None = None,
        *,
        mostly_shared: bool = False,
        coarse: CoarseNoise | None = None,
        too_few_rows: bool = False,
    ) -> "Judged":
        return cls(
            equations=walk.equations,
            geometry=walk.geometry,
            walk=walk,
            replicates=replicates,
            mostly_shared=mostly_shared,
            coarse=coarse,
            tidied=tidied,
            too_few_rows=too_few_rows,
        )

    @property
    def learnt(self) -> LearntNoise:
        noise = _with_counts(super().learnt, self.tidied)
        if self.too_few_rows:
            return replace(noise, shape="assumed Gaussian")
        return noise

    def in_problem(self, rows: np.ndarray) -> np.ndarray:
        return rows if self.tidied.kept is None else self.tidied.kept[rows]

    def residuals(self, chain: int | None) -> Floats:
        """A censored row's is drawn from beyond its limit, as if the noise were Gaussian."""
        values = super().residuals(chain)
        if self.equations.censored is not None:
            rows = np.flatnonzero(self.equations.censored)
            scales = self.equations.censored[rows] * self.walk.shape.total_deviation
            values[rows] = scales * normal_above(values[rows] / scales, np.random.default_rng(0))
        return values

    def objections(self) -> list[Notice]:
        """Only the first check that fails is reported, since one fault often trips later ones."""
        checks = (
            self._check_grid,
            self._check_form,
            self._check_spread,
            self._check_drift,
            self._check_symmetry,
        )
        first_failure: list[Notice] = []
        for check in checks:
            first_failure = first_failure or check()
        return [*self.tidied.notices, *first_failure, *self.doubt.notices]

    def _check_grid(self) -> list[Notice]:
        return check_grid(self.equations, self.walk.shape.core.step * self.geometry.unit)

    def _check_form(self) -> list[Notice]:
        walk = self.walk
        residual = self._unexplained
        floor = walk.shape.core.rounding_deviation if self.coarse else 0.0
        if self.coarse and self.replicates is not None and self._is_within_rounding():
            return []
        design = self.frame.design
        if not has_misfit(self.equations, design, residual, floor, walk.weights):
            return []
        with_groups = self._with_groups()
        if with_groups is not design and not has_misfit(
            self.equations, with_groups, residual, floor, walk.weights
        ):
            return []
        shared = self.doubt.shared
        rows = len(residual)
        is_wander = shared is not None and shared.sharing.name == TIME
        if shared is not None and is_wander and rows > _LEAST_STRETCHES * shared.span:
            by_chance = residual.std() * math.sqrt(_CHANCE_MISFIT * self.inflation / rows)
            if not has_misfit(self.equations, design, residual, by_chance, walk.weights):
                return []
        return check_form(self.equations, design, residual, floor, walk.weights)

    def _check_spread(self) -> list[Notice]:
        weights = self.walk.weights
        if weights is None or self.coarse or self.equations.censored is not None:
            return []
        errors = self.walk.mixture.errors(self.walk.middle)
        return check_smooth_spread(self.equations, errors, weights)

    def _is_within_rounding(self) -> bool:
        """At a few settings, rounding errors can look like any curve."""
        errors = np.delete(self.walk.mixture.errors(self.walk.middle), self.outliers)
        return bool(np.abs(errors).max() < _ROUNDING_REACH * self.walk.shape.core.step)

    def _with_groups(self) -> Floats:
        """The design, with the offset and gain of each group whose error the ball allows for."""
        design = self.frame.design
        labels = self.equations.batches
        if labels is None:
            labels = self.equations.source.file_of_row
        if labels is None or not 0 < np.ptp(labels) < _MOST_GROUPS:
            return design
        members = labels[:, None] == np.unique(labels)
        fitted = self.equations.fitted(self.walk.start.fit.x)
        both = np.column_stack([design, members])
        if Sizes(np.ones(len(fitted)), fitted).of_gains(labels) is not None:
            standardised = (fitted - fitted.mean()) / fitted.std()
            both = np.column_stack([both, members * standardised[:, None]])
        basis, lengths, _ = np.linalg.svd(both, full_matrices=False)
        return basis[:, lengths > _SPANNED * lengths[0]] * math.sqrt(len(design))

    def _check_drift(self) -> list[Notice]:
        notices = check_drift(self.equations, self._independent_rows())
        if not notices:
            return []
        return check_bend(self.equations, self.frame.design, self.frame.residual) or notices

    def _independent_rows(self) -> float:
        if self.coarse:
            return self.coarse.independent_rows
        shape = self.walk.shape
        shared = self.doubt.shared
        variance_factor = inflation(shape.partials)
        if shared is not None and shared.sharing.name == TIME and not len(shape.partials):
            variance_factor = self.inflation
        return len(self.equations.y) * shape.core.power / variance_factor

    def _check_symmetry(self) -> list[Notice]:
        if self.coarse or np.isin(self.equations.readings, (0, 1)).all():
            # Readings on so few steps are lopsided by nature.
            return check_counts(self.equations) or check_flicker(self.equations)
        if self.equations.censored is not None or self.mostly_shared:  # and so are these residuals
            return []
        if self.too_few_rows:
            design = self.frame.design
            if self.walk.weights is not None:
                design = design * self.walk.weights[:, None]
            Q, _ = np.linalg.qr(design)
            residual = self.residuals(None)
            residual -= Q @ (Q.T @ residual)
            return check_blunder(self.equations, Q * math.sqrt(len(Q)), residual)
        return check_skew(self.equations, self.residuals(None)[self.walk.start.rows])

    @cached_property
    def _unexplained(self) -> Floats:
        if self.coarse:
            return beneath_rounding(self.walk)
        walk = self.walk
        errors = walk.mixture.errors(walk.middle)
        if self.equations.censored is not None:
            errors = _with_expected_tails(
                errors, self.equations.censored, walk.shape.total_deviation
            )
        return walk.tamed(errors, reach=INLIER * walk.start.fit.scale / self.geometry.unit)


@dataclass
class TooFewRows(GaussianPosterior):
    """Student's law of x, as least squares has it, for a record too short to learn from."""

    tidied: Tidied

    @classmethod
    def of(cls, tidied: Tidied, geometry: Geometry) -> "TooFewRows":
        return cls(tidied.equations, geometry, Gaussian(None), tidied)

    def objections(self) -> list[Notice]:
        frame = self.frame
        notices = check_blunder(self.equations, frame.design, frame.residual)
        notices = notices or check_form(self.equations, frame.design, frame.residual)
        return [*self.tidied.notices, *notices]

    def sizes(self, levels: Floats) -> None:
        return None

    @property
    def learnt(self) -> LearntNoise:
        noise = LearntNoise(shape="assumed Gaussian", deviation=self.geometry.unit)
        return _with_counts(noise, self.tidied)


def _with_counts(noise: LearntNoise, tidied: Tidied) -> LearntNoise:
    censored = tidied.equations.censored
    censored_rows = None if censored is None else int(np.count_nonzero(censored))
    return replace(noise, repeated_rows=tidied.repeats or None, censored_rows=censored_rows)


def _with_expected_tails(errors: Floats, sides: np.ndarray, deviation: float) -> Floats:
    """Generalised residuals: a censored row gets the mean of Gaussian noise beyond its limit."""
    limits = sides * errors / deviation
    hazards = math.sqrt(2 / math.pi) / special.erfcx(limits / math.sqrt(2))
    return np.where(sides == 0, errors, sides * deviation * hazards)
