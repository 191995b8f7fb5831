"""Noise that is learnt from the data."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from distprob.errors import InputError
from distprob.geometry.bell import bell
from distprob.geometry.frame import EPS, Frame, build_frame
from distprob.geometry.refusals import check_answerable
from distprob.models.equations import Equations
from distprob.models.robust import INLIER
from distprob.noise.checks.form import check_form
from distprob.noise.gaussian import Gaussian, UnderBell
from distprob.noise.law import Law
from distprob.noise.learning.correlation import choose_lags, inflation
from distprob.noise.learning.mixture import Core
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.rounding import expected_error, find_step, is_on_grid
from distprob.noise.learning.start import (
    Start,
    exact_fit,
    first_look,
    history_of,
    mixture_geometry,
    with_structure,
)
from distprob.noise.posterior import Posterior
from distprob.results.findings import LearntNoise
from distprob.results.notice import Notice
from distprob.support import defaults
from distprob.support.arrays import Floats, finite_array, lp_norm

_LEAST_SPARE_ROWS = 8  # with fewer, the shape would be the prior's, and wild rows cannot be told
# In steps. Residuals under the first are mostly rounding, whose errors follow the true values, and
# past the second a cell's probability is its density but for the edge.
_COARSE, _FINE = 0.5, 30.0
# The true law is never quite of the family, which can then find a sharper edge than there is. With
# the likelihood to this power, triangular and blurred noise are covered 0.90 of the time, not 0.87.
_TRUST = 0.92
_LEAST_MISROUNDED = 8  # rows that noise moved to another step: fewer cannot show a correlation
_LEAST_INDEPENDENT = 8  # a record worth fewer independent rows cannot show how slow its noise is
_SKEW_ERRORS, _SKEW_MATTERS = 3.2, 0.15  # standard errors; and less skew moves a level negligibly
_BLUNDER = 0.002  # the chance that the worst of a few Gaussian rows is called wild
_COUNTS = 0, 1, 2, 3
_COUNTED = Notice(
    "noise_model",
    "The readings look like counts, or like yes and no, but were taken as a rounded measurement. "
    "For their mean or rate, use --sigma unknown.",
)


class Adaptive(Law):
    """Noise whose size, shape, outliers, correlation, spread and rounding are learnt from the data.

    Args:
        step: The step that y was rounded to. Default: detected. 0 says that it was not rounded.
    """

    name = "adaptive"
    flags: ClassVar = {"step": "step"}
    includes = ("outliers",)
    default_scale, default_tolerance = defaults.LEARNT_SCALE, defaults.LEARNT_TOLERANCE

    def __init__(self, step: float | None = None) -> None:
        given = None if step is None else finite_array(step, "step")
        if given is not None and (given.ndim or given < 0):
            raise InputError(f"step must be one number, at least 0, not {step!r}.")
        self.step = None if given is None else float(given)

    def __repr__(self) -> str:
        return "Adaptive()" if self.step is None else f"Adaptive(step={self.step!r})"

    def describe(self) -> str:
        return "learnt from the data"

    def posterior(self, equations: Equations) -> Posterior:
        frame = build_frame(equations)
        check_answerable(frame, known=False)
        start = first_look(equations, frame)
        refusal, step, fit = exact_fit(equations, start), self.step, start.fit
        if step is None and not (refusal and fit.ordinary.all()):
            # Where most rows fit exactly, the others are all that there is to go by.
            noise = float(lp_norm(fit.residual, 2)) / math.sqrt(len(start.rows))
            step = find_step(equations.readings, noise if refusal else fit.spread, len(frame.basis))
        if not (step := step or 0.0) and refusal:
            raise refusal
        if fit.scale < step / math.sqrt(12):
            start = first_look(equations, frame, step / math.sqrt(12))
        coarse = start.fit.spread < _COARSE * step
        if not coarse and len(equations.y) - len(frame.basis) < _LEAST_SPARE_ROWS:
            return _TooFew(equations, bell(frame, known=False), Gaussian(None))
        if not coarse:
            start = with_structure(equations, frame, start)
        posterior = _learn(equations, frame, start, step, coarse)
        if coarse and (worth := posterior.rows_per_independent()) > 1:
            return _learn(equations, frame, start, step, coarse, 1 / worth)
        return posterior


def _learn(
    equations: Equations, frame: Frame, start: Start, step: float, coarse: bool,
    power: float = 1.0,
) -> "_Adapted":  # fmt: skip
    unit = start.fit.scale
    half = step / unit / 2
    core = Core(cell=half) if unit < _FINE * step else Core(least_width=half)
    core = core._replace(power=_TRUST * power)
    geometry, mixture = mixture_geometry(equations, frame, start, unit, core)
    return _Adapted(equations, geometry, mixture, start, coarse)


class _TooFew(UnderBell):
    """Student's law, as least squares has it."""

    def objections(self) -> list[Notice]:
        """A wild row cannot be set aside here, but it can be named."""
        (m, n), residual = self.frame.design.shape, self.frame.residual
        own = residual**2 / np.maximum(1 - (self.frame.design**2).sum(axis=1) / m, EPS**0.5)
        worst, share = int(own.argmax()), float(own.max() / (residual @ residual))
        if m - n < 3 or m * special.betaincc(0.5, (m - n - 1) / 2, min(share, 1.0)) > _BLUNDER:
            return check_form(self.equations, self.frame.design, residual)
        message = (
            f"The noise is mostly that of {self.equations.source.describe([worst])}, and there are "
            "too few rows to learn outliers. If it is faulty, leave it out with --exclude-rows."
        )
        return [Notice("noise_model", message)]

    def sizes(self, levels: Floats) -> None:
        return None

    @property
    def learnt(self) -> LearntNoise:
        return LearntNoise(shape="assumed Gaussian", deviation=self.geometry.unit)


@dataclass
class _Adapted(Learnt):
    coarse: bool  # the noise is mostly rounding

    @cached_property
    def unexplained(self) -> Floats:
        """The residuals, clipped, and without what rounding the fitted values accounts for."""
        values, shape = self.mixture.errors(self.middle), self.shape
        if self.coarse:
            step = 2 * shape.core.cell
            for rows in np.array_split(np.arange(len(values)), len(values) // len(self.start.rows)):
                values[rows] -= step * expected_error(-values[rows] / step, shape.deviation / step)
            return self.tamed(values, step)
        reach = INLIER * self.start.fit.scale / self.geometry.unit
        return self.tamed(values, reach)

    def rows_per_independent(self) -> float:
        """Under coarse rounding: how many rows of the noise before it are worth a free one."""
        values = self.unexplained[self.start.rows] / (2 * self.shape.core.cell)
        if values @ values < _LEAST_MISROUNDED:
            return 1.0
        return inflation(choose_lags(values, history_of(self.equations, self.start.rows)))

    def objections(self) -> list[Notice]:
        core = self.shape.core
        step = 2 * (core.cell or core.least_width) * self.geometry.unit
        if step and not is_on_grid(self.equations.readings, step):
            message = (
                f"The readings do not lie on steps of {step:g}. Check --step, or leave it out."
            )
            return [Notice("noise_model", message)]
        floor = self.shape.core.cell / math.sqrt(3) if self.coarse else 0.0
        return (
            check_form(self.equations, self.frame.design, self.unexplained, floor, self.weights)
            or self._drift()
            or self._skew()
        )

    def _drift(self) -> list[Notice]:
        worth = len(self.equations.y) * self.shape.core.power / inflation(self.shape.partials)
        if worth >= min(_LEAST_INDEPENDENT, len(self.equations.y) / 4):
            return []
        message = (
            f"The residuals wander with time so slowly that the record is worth about "
            f"{max(worth, 1):.0f} independent rows, and the radius may be too small. Add a term "
            "for whatever drifts (or past outputs, with --na), or record for longer."
        )
        return [Notice("model_form", message)]

    def _skew(self) -> list[Notice]:
        if self.coarse:  # readings on two or three steps are lopsided by nature
            counts = self.equations.y.min() == 0 and np.isin(self.equations.y, _COUNTS).all()
            return [_COUNTED] * bool(counts and np.ptp(self.equations.y))
        values = self.residuals(None)[self.start.rows]
        values = values[np.abs(values) < INLIER * np.median(np.abs(values)) * 1.5]
        values = (values - values.mean()) / (values.std() or 1.0)
        influence = values**3 - 3 * values
        skew, error = influence.mean(), influence.std() / math.sqrt(len(values))
        if abs(skew) <= max(_SKEW_ERRORS * error, _SKEW_MATTERS):
            return []
        message = (
            f"The noise is skewed toward {'high' if skew > 0 else 'low'} readings (skewness "
            f"{skew:+.2f}), and only symmetric noise is learnt. A level or an intercept then "
            "aims at its peak, not its mean; slopes are hardly affected. For the mean of all "
            "rows, outliers included, use --sigma unknown; or "
            f"transform {self.equations.source.target}, say to its logarithm."
        )
        return [Notice("noise_model", message)]
