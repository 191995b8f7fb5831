"""Noise that is learnt from the data. learning/ does the learning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from distprob.errors import InputError
from distprob.models.censoring import censor, checked_range
from distprob.models.equations import Equations
from distprob.noise.law import Law, Setting
from distprob.noise.learning.rails import with_rails
from distprob.noise.learning.repeats import Tidied
from distprob.noise.learning.spread.features import OF_COLUMN_ERRORS
from distprob.noise.posterior import Posterior
from distprob.support import defaults
from distprob.support.arrays import Floats, finite_array

_EVEN = 1e-6  # of the largest: deviations that differ by less are equal but for rounding


class Adaptive(Law):
    """Noise whose size, shape, outliers, correlation, spread and rounding are learnt from the data.

    This is the default law. A row's noise is uniform noise plus logistic noise, which spans a sharp
    bound, a bell and exponential tails. An unknown share of the rows are Cauchy outliers instead.
    Where the residuals show it, the noise is also correlated, has a changing spread, or was rounded
    to a step. The law's parameters are sampled together with x, so the answer allows for the doubt
    about them. The likelihood is tempered by the power 0.92, since the true law is never quite of
    this family.

    The ball also allows for error that rows may share: among replicates, within a file or a batch,
    or slowly in time. Held and repeated readings are counted once, and a pile of readings at a
    sensor's limit is censored. Counts and proportions near an end of their range get the variance
    of Poisson's or the binomial law. With fewer than 8 rows beyond the number of parameters, the
    noise is taken as bell-shaped and free of outliers, unless it is mostly rounding.

    Args:
        step: The step that y was rounded to, in the units of y. By default it is detected from the
            readings. 0 says that they were not rounded.
        range: The sensor's range (low, high), in which either end may be None. A reading at or past
            an end is only known to lie beyond it. By default the ends are detected, and
            (None, None) says that there are none.

    Attributes:
        step: The step as a float, or None if it is to be detected.
        range: The two ends as floats, of which an open one is infinite; or None.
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

    def __init__(
        self, step: float | None = None, *, range: Sequence[float | None] | str | None = None
    ) -> None:
        self.range = None if range is None else checked_range(range)
        self.step: float | None = None
        if step is not None:
            given = finite_array(step, "step")
            if given.ndim > 0 or given < 0:
                raise InputError(f"step must be one number, at least 0, not {step!r}.")
            self.step = float(given)

    def __repr__(self) -> str:
        given = [f"{name}={value!r}" for name, value in self.settings.items() if value is not None]
        return f"Adaptive({', '.join(given)})"

    @property
    def settings(self) -> dict[str, Setting]:
        """A range that is not given is left out, so that it changes no saved run or digest."""
        if self.range is None:
            return {"step": self.step}
        return {"step": self.step, "range": self.range}

    def describe(self) -> str:
        """The law in a few words. What was learnt is in a result's `noise`."""
        return "learnt from the data"

    @property
    def allows_outliers(self) -> bool:
        """Always."""
        return True

    def with_column_errors(self, equations: Equations, own: Floats, whole: Floats) -> Equations:
        """The noise is proportional to the whole deviations, and its size is still learnt."""
        if np.ptp(whole) < _EVEN * whole.max():  # as along a straight line
            return equations
        source = replace(equations.source, spread_name=OF_COLUMN_ERRORS)
        return replace(equations, spread=whole, source=source)

    def check_censoring(self) -> None:
        """Learnt noise allows for censored rows."""

    def within_range(self, low: float, high: float) -> Adaptive:
        """The same law, which no longer looks for the sensor's range itself."""
        return Adaptive(self.step, range=(low, high))

    def posterior(self, equations: Equations) -> Posterior:
        """The law of x given the data. `estimate` and the other functions call this."""
        # A stated law need not load these.
        from distprob.noise.counted import counted_posterior
        from distprob.noise.learning.counts import find_counting
        from distprob.noise.learning_plan import learnt_posterior

        if self.step is None and self.range is None and equations.times is None:
            counting = find_counting(equations)
            if counting is not None:
                return counted_posterior(equations, counting)
        return learnt_posterior(self._censored(equations), self.step)

    def _censored(self, equations: Equations) -> Tidied:
        """Where y is also a past output, a reading at a limit spoils A too, so none is sought."""
        if any(term.role == "output" for term in equations.terms):
            return Tidied(equations)
        if self.range is None:
            return with_rails(equations)
        return Tidied(censor(equations, *self.range))
