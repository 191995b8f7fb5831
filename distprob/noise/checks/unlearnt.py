"""Checks for what learnt noise cannot describe. Each returns one warning, or none."""

import math

import numpy as np
from scipy import special

from distprob.errors import plural
from distprob.geometry.frame import EPS
from distprob.models.equations import Equations
from distprob.models.robust import INLIER
from distprob.noise.learning.rounding import is_on_grid
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, least_squares_fit

_LEAST_INDEPENDENT = 8  # a record worth fewer independent rows cannot show how slow its noise is
_SKEW_ERRORS = 3.2  # standard errors that a skewness must exceed
_LEAST_SKEW_ROWS = 20  # in fewer, the standard error is itself too uncertain
_SKEW_MATTERS = 0.15  # less skewness than this moves a level negligibly
_DEVIATION_PER_MEDIAN = 1.5  # roughly, for the sizes of bell-shaped noise
_BLUNDER = 0.002  # the chance that the worst of a few Gaussian rows is called wild
_LEAST_BLUNDER_ROWS = 3  # spare rows that it takes to single one out
_SMALL_COUNTS = (0, 1, 2, 3)  # readings with no other values than these may be counts
_LEAST_FLICKERS = 5  # changes from one reading to the other
_STEADY = 0.5  # of a step: a fit that moves more shows the noise as it crosses the boundary


def check_grid(equations: Equations, step: float) -> list[Notice]:
    """Warn if the readings do not lie on the step that they are taken to be rounded to."""
    if step == 0 or is_on_grid(equations.readings, step):
        return []
    message = f"The readings do not lie on steps of {step:g}. Check --step, or leave it out."
    return [Notice("noise_model", message)]


def check_drift(equations: Equations, independent_rows: float) -> list[Notice]:
    """Warn if correlation leaves a record worth only a few independent rows."""
    if independent_rows >= min(_LEAST_INDEPENDENT, len(equations.y) / 4):
        return []
    source = equations.source
    is_dynamic = any(term.role in ("input", "output") for term in equations.terms)
    along = "with time" if source.clock or source.period or is_dynamic else "along the rows"
    remedy = "Raise --na" if is_dynamic else "Add a term for whatever drifts"
    worth = max(round(independent_rows), 1)
    message = (
        f"The residuals wander {along} so slowly that the record is worth about {worth} "
        f"independent {plural(worth, 'row')}, and the intervals may be too narrow. {remedy}, "
        "or record for longer."
    )
    return [Notice("model_form", message)]


def check_counts(equations: Equations) -> list[Notice]:
    """Warn if coarsely rounded readings are more likely counts than measurements."""
    y = equations.readings
    if y.min() != 0 or np.ptp(y) == 0 or not np.isin(y, _SMALL_COUNTS).all():
        return []
    message = (
        "The readings look like counts, or like yes and no, but were taken as a rounded "
        "measurement. For their mean or rate, use --sigma unknown."
    )
    return [Notice("noise_model", message)]


def check_flicker(equations: Equations) -> list[Notice]:
    """Warn if a steady signal gives just two readings, whose shares cannot show a noise's shape."""
    values = np.unique(equations.readings)
    if len(values) != 2 or np.count_nonzero(np.diff(equations.readings)) < _LEAST_FLICKERS:
        return []
    fitted = equations.fitted(least_squares_fit(equations.A, equations.y))
    if np.ptp(fitted) > _STEADY * np.ptp(values):
        return []
    message = (
        f"The readings only flicker between {values[0]:.10g} and {values[1]:.10g}. Where the true "
        "value lies depends on the shape of the noise, which two values cannot show, so the "
        "intervals may be too narrow. Record more digits, or give --bound for a worst case."
    )
    return [Notice("noise_model", message)]


def check_skew(equations: Equations, residuals: Floats) -> list[Notice]:
    """Warn if the residuals, without their outliers, are skewed.

    For standardised values z, the skewness is the mean of `z^3 - 3 z`. That is also its influence
    function under symmetry, so its scatter gives a standard error for noise of any shape.
    """
    sizes = np.abs(residuals)
    ordinary = residuals[sizes < INLIER * np.median(sizes) * _DEVIATION_PER_MEDIAN]
    if len(ordinary) < _LEAST_SKEW_ROWS:
        return []
    z = (ordinary - ordinary.mean()) / (ordinary.std() or 1.0)
    influence = z**3 - 3 * z
    skewness = influence.mean()
    standard_error = influence.std() / math.sqrt(len(z))
    if abs(skewness) <= max(_SKEW_ERRORS * standard_error, _SKEW_MATTERS):
        return []

    side = "high" if skewness > 0 else "low"
    message = (
        f"The noise is skewed toward {side} readings (skewness {skewness:+.2f}), and only "
        "symmetric noise is learnt. A level or an intercept then aims at its peak, not its mean; "
        "slopes are hardly affected. For the mean of all rows, outliers included, use --sigma "
        f"unknown; or transform {equations.source.target}, say to its logarithm."
    )
    return [Notice("noise_model", message)]


def check_blunder(equations: Equations, design: Floats, residual: Floats) -> list[Notice]:
    """Name a wild row in a record that is too short to set it aside.

    This is Bonferroni's test of the largest studentised residual. Leaving out a row of leverage h
    lowers the sum of squares by `r^2 / (1 - h)`. Under Gaussian noise, that drop's share of the sum
    has the law Beta(1/2, (m - n - 1) / 2).

    `design` and `residual` are the frame's, in which `design.T @ design` is m times the identity.
    """
    m, n = design.shape
    if m - n < _LEAST_BLUNDER_ROWS:
        return []
    leverages = (design**2).sum(axis=1) / m
    drops = residual**2 / np.maximum(1 - leverages, EPS**0.5)
    worst = int(drops.argmax())
    share = min(float(drops[worst] / (residual @ residual)), 1.0)
    p_value = m * special.betaincc(0.5, (m - n - 1) / 2, share)
    if p_value > _BLUNDER:
        return []

    message = (
        f"The noise is mostly that of {equations.source.describe([worst])}, and there are "
        "too few rows to learn outliers. If it is faulty, leave it out with --exclude-rows."
    )
    return [Notice("noise_model", message)]
