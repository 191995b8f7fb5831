"""What the posteriors of censored Gaussian and censored bounded noise have in common."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from distprob.errors import FlatSetError
from distprob.noise.arguments import Size
from distprob.noise.censored.fit import at_tobit_fit, normal_above
from distprob.noise.checks.stated import LEAST_SPARE_ROWS, Stated
from distprob.sampling.compiled import rows_of
from distprob.support.arrays import Floats

# Simulated data often come from a small seed. Drawn with the same one, residuals would follow them.
_STREAM = 0x5EED_CE25
_Draw = Callable[[Floats, np.random.Generator], Floats]


@dataclass
class Censored(Stated):
    """A stated law with censored rows. If its size is unknown, a point's weight is 1 over that.

    A censored row has no residual, so one is drawn from the law, beyond the row's limit. If the law
    is true, the residuals so completed follow it, and the usual tests and pictures apply.

    Attributes:
        size: The stated bound or sigma, or None if it is unknown.
    """

    size: Size

    @abstractmethod
    def draw_above(self, floors: Floats, rng: np.random.Generator) -> Floats:
        """Draw noise of size 1, given that each value is at least its floor."""

    def residuals(self, chain: int | None) -> Floats:
        return self._completed(super().residuals(chain), self.draw_above, chain or 0)

    def misfit(self) -> Floats:
        """The completed residuals of the Tobit fit, with a sigma of its own.

        Drawn under a size that is misstated, the censored rows' residuals would look like a bend.
        """
        m, n = self.frame.design.shape
        if np.sum(self.equations.censored == 0) - n >= LEAST_SPARE_ROWS:
            with suppress(FlatSetError):
                frame, _ = at_tobit_fit(self.frame, None)
                return self._completed(frame.residual, normal_above, 0)
        return np.zeros(m)

    def _completed(self, values: Floats, draw_above: _Draw, seed: int) -> Floats:
        """The residuals, with each censored row's drawn from beyond the value that it has."""
        assert self.equations.censored is not None
        rows = np.flatnonzero(self.equations.censored)
        sides = self.equations.censored[rows]
        rng = np.random.default_rng([_STREAM, seed])
        completed = values.copy()
        completed[rows] = sides * draw_above(sides * values[rows], rng)
        return completed

    def sizes(self, levels: Floats) -> Floats | None:
        if self.size is not None:
            return None
        weights = self.region.weight(rows_of(self.long_pilot[:, :1]))
        return np.quantile(1 / weights, levels) * self.geometry.unit
