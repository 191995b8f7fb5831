"""The log density of learnt noise for one record: a mixture of a core and outliers."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from distprob.noise.learning.coordinates import Coordinates, lay_out
from distprob.noise.learning.correlation import innovations
from distprob.noise.learning.likelihood import Terms, log_density, new_scratch
from distprob.noise.learning.quadratic import NO_QUADRATIC, Quadratic
from distprob.noise.learning.shape import Core, Shape
from distprob.noise.learning.whole_walk import walk
from distprob.sampling.walkers import CompiledWalk
from distprob.support.arrays import Floats, Singles


@dataclass(frozen=True)
class Mixture:
    """The log posterior density of q, up to a constant. coordinates.py says what q holds.

    Attributes:
        design: Shaped (rows, parameters). The noise at q is `residual - design @ t`.
        residual: Shaped (rows,), in the frame's unit.
        core: What is fixed about the law.
        coordinates: The place in q of everything that is learnt.
        features: Shaped (rows, slopes): the values that the log spread follows, each of mean 0.
        history: For each row, how many unbroken rows precede it. It may be empty without lags.
        censored: For each row, as in `Equations`. It is empty if no row is censored. Censored rows
            have no innovations, so they rule out lags.
        strata: The residuals of further rows, which have no regressors. They rule out slopes, lags
            and censored rows. condensed.py says what they are for.
        stratum_rows: How many rows each of those counts for.
        quadratic: It is added to the log density.
    """

    design: Floats
    residual: Floats
    core: Core
    coordinates: Coordinates
    features: Singles = field(default_factory=lambda: np.zeros((0, 0), dtype=np.float32))
    history: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int8))
    censored: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int8))
    strata: Floats = field(default_factory=lambda: np.zeros(0))
    stratum_rows: float = 0.0
    quadratic: Quadratic = NO_QUADRATIC

    @classmethod
    def of(
        cls,
        design: Floats,
        residual: Floats,
        core: Core,
        features: Singles,
        history: np.ndarray,
        lags: int,
    ) -> "Mixture":
        """The mixture that learns whatever `core` leaves open, and a slope for each feature."""
        coordinates = lay_out(
            design.shape[1],
            root_deviation=not core.deviation_is_known,
            softness=core.softness == 0,
            slopes=features.shape[1],
            lags=lags,
        )
        return cls(design, residual, core, coordinates, features, history)

    def __call__(self, q: Singles) -> Floats:
        """The log density for q shaped (dimension, chains).

        q must be C-ordered, with a multiple of WIDTH chains, as the sampler's are.
        """
        out = np.empty(q.shape[1])
        log_density(q, self._terms, new_scratch(), out)
        return out

    @property
    def walk(self) -> CompiledWalk:
        """Many steps of the sampler on this density. Each thread must ask for its own."""
        return partial(walk, self._terms, new_scratch())

    @property
    def has_free_lags(self) -> bool:
        """Whether lags are learnt, and no quadratic pins them."""
        return bool(self.coordinates.lags) and not len(self.quadratic.places)

    @cached_property
    def _terms(self) -> tuple[object, ...]:
        terms = Terms(
            coordinates=tuple(self.coordinates),
            core=tuple(self.core),
            design=self.design,
            residual=self.residual,
            features=self.features,
            history=self.history,
            censored=self.censored,
            strata=self.strata,
            stratum_rows=self.stratum_rows,
            quadratic=tuple(self.quadratic),
        )
        return tuple(terms)

    def shape_at(self, q: Floats) -> Shape:
        """The law of the noise at one point."""
        return Shape.at(q, self.coordinates, self.core)

    def weights(self, slopes: Floats) -> Floats:
        """One over each row's relative spread. Only a mixture with features has them."""
        return np.exp(-self.features @ slopes)

    def errors(self, q: Floats) -> Floats:
        """The linear model's residuals at one point, each divided by its relative spread."""
        return self.errors_at_each(q[:, None])[:, 0]

    def errors_at_each(self, q: Floats) -> Floats:
        """`errors` for points in columns, shaped (rows, points)."""
        values = self.residual[:, None] - self.design @ q[self.coordinates.model]
        if self.coordinates.slopes:
            values *= self.weights(q[self.coordinates.slope_places])
        return values

    def innovations(self, q: Floats) -> Floats:
        """The errors at one point, without what earlier rows predict of them."""
        return innovations(self.errors(q), self.shape_at(q).partials, self.history)
