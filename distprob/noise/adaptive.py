"""Noise that is learnt from the data. This file chooses what to learn, and learning/ learns it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from distprob.errors import InputError
from distprob.geometry.bell import bell
from distprob.geometry.frame import Frame, build_frame
from distprob.geometry.refusals import check_answerable
from distprob.models.equations import Equations
from distprob.models.robust import INLIER
from distprob.noise.checks.form import check_form
from distprob.noise.checks.unlearnt import (
    check_blunder,
    check_counts,
    check_drift,
    check_grid,
    check_skew,
)
from distprob.noise.gaussian import Gaussian, GaussianPosterior
from distprob.noise.law import Law
from distprob.noise.learning.assembly import mixture_geometry
from distprob.noise.learning.correlation import choose_lags, history_of, inflation
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.rounding import detect_step, expected_error
from distprob.noise.learning.shape import Core
from distprob.noise.learning.start import Start, exact_fit_refusal, first_look, with_structure
from distprob.noise.posterior import Posterior
from distprob.results.findings import LearntNoise
from distprob.results.notice import Notice
from distprob.support import defaults
from distprob.support.arrays import Floats, finite_array

_LEAST_SPARE_ROWS = 8  # with fewer, the shape would be the prior's, and wild rows cannot be told
_COARSE = 0.5  # in steps: smaller residuals are mostly rounding errors
_FINE = (
    30.0  # in steps: under larger noise, rounding only blurs the edge, and is added to its width
)
_LEAST_MISROUNDED = 8  # rows that noise moved to another step: fewer cannot show a correlation
# The likelihood is raised to this power. The true law is never quite of the family, which can then
# find a sharper edge than there is. With it, triangular and blurred noise are covered at a nominal
# 0.90 as promised, and without it 0.87 of the time.
_TEMPERING = 0.92


class Adaptive(Law):
    """Noise whose size, shape, outliers, correlation, spread and rounding are learnt from the data.

    This is the default law. A row's noise is uniform noise plus logistic noise, which spans a sharp
    bound, a bell and exponential tails. An unknown share of the rows are Cauchy outliers instead.
    Where the residuals show it, the noise is also autoregressive, has a spread whose log is linear
    in one feature of the rows, or was rounded to a step. The law's parameters are sampled together
    with x, so the answer allows for the doubt about them. The likelihood is tempered by the power
    0.92, since the true law is never quite of this family.

    With fewer than 8 rows beyond the number of parameters there is too little to learn from. The
    noise is then taken as Gaussian of unknown size, unless it is mostly rounding.

    Args:
        step: The step that y was rounded to, in the units of y. By default it is detected from the
            readings. 0 says that they were not rounded.

    Attributes:
        step: The step as a float, or None if it is to be detected.
        name: "adaptive", which is what a saved run calls this law.

    Example:
        A level is read 200 times with uniform noise, and one reading is wild:

        >>> import numpy as np
        >>> import distprob as dp
        >>> y = 10 + np.random.default_rng(0).uniform(-0.5, 0.5, 200)
        >>> y[7] = 99
        >>> result = dp.estimate(dp.Problem(np.ones(200), y, dp.Adaptive()), seed=0, workers=0)
        >>> print(f"{result.center[0]:.1f}, with noise within {result.noise.edge:.1f}")
        10.0, with noise within 0.5
        >>> [outlier.line for outlier in result.noise.outliers]
        [7]
    """

    name = "adaptive"
    flags: ClassVar = {"step": "step"}
    includes = ("outliers",)
    default_scale = defaults.LEARNT_SCALE
    default_tolerance = defaults.LEARNT_TOLERANCE

    def __init__(self, step: float | None = None) -> None:
        self.step: float | None = None
        if step is not None:
            given = finite_array(step, "step")
            if given.ndim > 0 or given < 0:
                raise InputError(f"step must be one number, at least 0, not {step!r}.")
            self.step = float(given)

    def __repr__(self) -> str:
        if self.step is None:
            return "Adaptive()"
        return f"Adaptive(step={self.step!r})"

    def describe(self) -> str:
        """The law in a few words. What was learnt is in a result's `noise`."""
        return "learnt from the data"

    def posterior(self, equations: Equations) -> Posterior:
        """The law of x given the data. `estimate` and the other functions call this."""
        frame = build_frame(equations)
        check_answerable(frame, known=False)
        start = first_look(equations, frame)
        step = self._step_of(equations, start)

        rounding_deviation = step / math.sqrt(12)
        if start.fit.scale < rounding_deviation:  # tied readings made the noise seem too small
            start = first_look(equations, frame, least_scale=rounding_deviation)
        if start.fit.ordinary_rms < _COARSE * step:
            return _learn_coarse(equations, frame, start, step)

        m, n = equations.A.shape
        if m - n < _LEAST_SPARE_ROWS:
            return _TooFewRows(equations, bell(frame, known=False), Gaussian(None))
        start = with_structure(equations, frame, start)
        return _learn(equations, frame, start, step, coarse=False)

    def _step_of(self, equations: Equations, start: Start) -> float:
        """The step, given or detected, or 0. Data with neither a step nor noise are refused."""
        refusal = exact_fit_refusal(equations, start)
        step = self.step
        if step is None:
            step = detect_step(equations.readings, start.fit, exact=refusal is not None)
        if step == 0 and refusal is not None:
            raise refusal
        return step


def _learn_coarse(equations: Equations, frame: Frame, start: Start, step: float) -> Posterior:
    """The posterior for residuals that are mostly rounding errors.

    Those errors follow the true values, and would pass for a correlation or a changing spread, so
    neither is learnt. If the noise before the rounding proves to be correlated, the likelihood is
    tempered instead, until the record counts for its worth in independent rows.
    """
    posterior = _learn(equations, frame, start, step, coarse=True)
    variance_factor = posterior.inflation_before_rounding()
    if variance_factor > 1:
        return _learn(equations, frame, start, step, coarse=True, power=1 / variance_factor)
    return posterior


def _learn(
    equations: Equations,
    frame: Frame,
    start: Start,
    step: float,
    *,
    coarse: bool,
    power: float = 1.0,
) -> _AdaptivePosterior:
    """The posterior with the start's structure, and its likelihood raised to a further power."""
    unit = start.fit.scale
    half_step = step / unit / 2
    if unit < _FINE * step:
        core = Core(cell=half_step, power=_TEMPERING * power)
    else:
        core = Core(least_width=half_step, power=_TEMPERING * power)
    geometry, mixture = mixture_geometry(equations, frame, start, unit, core)
    return _AdaptivePosterior(equations, geometry, mixture, start, coarse)


class _TooFewRows(GaussianPosterior):
    """Student's law of x, as least squares has it, for a record too short to learn from."""

    def objections(self) -> list[Notice]:
        frame = self.frame
        notices = check_blunder(self.equations, frame.design, frame.residual)
        return notices or check_form(self.equations, frame.design, frame.residual)

    def sizes(self, levels: Floats) -> None:
        return None

    @property
    def learnt(self) -> LearntNoise:
        return LearntNoise(shape="assumed Gaussian", deviation=self.geometry.unit)


@dataclass
class _AdaptivePosterior(Learnt):
    """A learnt posterior, which objects to whatever in the residuals it could not learn."""

    coarse: bool  # the noise is mostly rounding

    def objections(self) -> list[Notice]:
        """The warnings of the first check that fails, since one fault often trips later ones."""
        checks = (self._check_grid, self._check_form, self._check_drift, self._check_symmetry)
        for check in checks:
            notices = check()
            if notices:
                return notices
        return []

    def _check_grid(self) -> list[Notice]:
        return check_grid(self.equations, self.shape.core.step * self.geometry.unit)

    def _check_form(self) -> list[Notice]:
        floor = self.shape.core.rounding_deviation if self.coarse else 0.0
        return check_form(self.equations, self.frame.design, self._unexplained, floor, self.weights)

    def _check_drift(self) -> list[Notice]:
        rows = len(self.equations.y)
        independent_rows = rows * self.shape.core.power / inflation(self.shape.partials)
        return check_drift(rows, independent_rows)

    def _check_symmetry(self) -> list[Notice]:
        if self.coarse:  # readings on two or three steps are lopsided by nature
            return check_counts(self.equations)
        return check_skew(self.equations, self.residuals(None)[self.start.rows])

    def inflation_before_rounding(self) -> float:
        """How many rows are worth one independent row, in the noise beneath a coarse rounding."""
        in_steps = self._unexplained[self.start.rows] / self.shape.core.step
        if in_steps @ in_steps < _LEAST_MISROUNDED:  # each misrounded row adds about 1
            return 1.0
        history = history_of(self.equations, self.start.rows)
        return inflation(choose_lags(in_steps, history))

    @cached_property
    def _unexplained(self) -> Floats:
        """The tamed residuals, less what coarse rounding of the fitted values accounts for."""
        errors = self.mixture.errors(self.middle)
        if not self.coarse:
            return self.tamed(errors, reach=INLIER * self.start.fit.scale / self.geometry.unit)

        step = self.shape.core.step
        deviation = self.shape.deviation / step
        pieces = len(errors) // len(self.start.rows)  # a long record is taken a piece at a time
        for piece in np.array_split(errors, pieces):
            # Readings lie on the grid, so `-error` equals the fitted value modulo the step.
            # The pieces are views, so this changes `errors` in place.
            piece -= step * expected_error(-piece / step, deviation)
        return self.tamed(errors, reach=step)
