"""The joint posterior of the model's parameters and a learnt law, and what it says of the noise."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distprob.models.rows import Rows
from distprob.noise.density_posterior import Walked, density_of
from distprob.noise.learning.alternatives import Alternatives
from distprob.noise.learning.correlation import inflation, innovations
from distprob.noise.learning.description import describe_shape
from distprob.noise.learning.mixture import Mixture
from distprob.noise.learning.new_outliers import NewOutliers
from distprob.noise.learning.new_readings import FromMixture
from distprob.noise.learning.shape import Shape
from distprob.noise.learning.spread.features import spread_at_new_rows
from distprob.noise.learning.start import Start
from distprob.noise.learning.walk_choice import Walk, choose_walk
from distprob.noise.learning.wild_rows import probable_outliers
from distprob.noise.new_readings import NewNoise
from distprob.results.findings import LearntNoise, Outlier
from distprob.sampling.compiled import rows_of
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats

_FEW_OUTLIERS = 0.1  # of the rows: up to this share, outliers are no sign of a missing term


@dataclass
class Learnt(Walked):
    """A posterior whose density is a `Mixture`.

    Its `residuals` are innovations, scaled to the spread at the features' means, in the geometry's
    unit.
    """

    mixture: Mixture
    start: Start

    @cached_property
    def sampler(self) -> Sampler:
        return self._walk.sampler

    @property
    def errors_of_lags(self) -> Alternatives | None:
        """If the walk had to pin the lags, the errors in t that this leaves out."""
        return self._walk.errors

    @cached_property
    def _walk(self) -> Walk:
        return choose_walk(self.geometry.region, self.mixture)

    @cached_property
    def draws(self) -> Floats:
        """The pilot's draws of q, one in each row."""
        onto = density_of(self.region).onto
        return rows_of(self.pilot) @ onto[:, :-1].T + onto[:, -1]

    @cached_property
    def middle(self) -> Floats:
        """The median of each coordinate of q."""
        return np.median(self.draws, axis=0)

    @cached_property
    def shape(self) -> Shape:
        """The law of the noise at `middle`."""
        return self.mixture.shape_at(self.middle)

    def last_draw(self, chain: int) -> Floats:
        """The pilot's last q from one chain. Chains are counted from the end."""
        return self.draws[-1 - chain]

    @property
    def reading_unit(self) -> float | None:
        return self.geometry.unit

    @property
    def weights(self) -> Floats | None:
        """One over each row's relative spread, or None if the spread is even."""
        if not self.mixture.coordinates.slopes:
            return None
        return self.mixture.weights(self.shape.slopes)

    def residuals(self, chain: int | None) -> Floats:
        q = self.middle if chain is None else self.last_draw(chain)
        return self.mixture.innovations(q)

    def distribution(self, values: Floats) -> Floats:
        return self.shape.distribution(values)

    @cached_property
    def outliers(self) -> np.ndarray:
        if not self.start.has_outliers:
            return self.start.set_aside
        return probable_outliers(self.mixture, self.draws, self.middle)

    @property
    def limits_distance(self) -> float:
        beyond_limits = -self.frame.h.min(initial=0.0)
        if beyond_limits < 2 * self.shape.core.cell:  # rounding can move the fit by a step
            return 0.0
        variance_factor = max(inflation(self.start.partials), 1)
        return super().limits_distance / math.sqrt(variance_factor)

    def new_noise(self) -> NewNoise:
        unit = self.reading_unit
        if unit is None:
            return super().new_noise()
        for term in self.start.trend.terms:
            term.feature.covariate.require_known_at_new_rows()
        return FromMixture(
            coordinates=self.mixture.coordinates,
            core=self.mixture.core,
            onto=density_of(self.region).onto,
            outliers=NewOutliers.among(self.residuals(None), self.outliers),
            unit=unit,
            spread_terms=self.start.trend.terms,
            chance_of_even=self.start.trend.chance_of_even,
            even_spread=1.0 if self.weights is None else math.sqrt(np.mean(self.weights**-2)),
        )

    def surprises(self, values: Floats, rows: Rows) -> Floats:
        if not self.mixture.coordinates.lags:
            return values
        spread: Floats | float = 1.0
        if self.start.trend.terms:
            spread = spread_at_new_rows(self.start.trend.terms, rows.A, self.shape.slopes[:, None])
        return spread * innovations(values / spread, self.shape.partials, rows.ages)

    def tamed(self, values: Floats, reach: float) -> Floats:
        """Residuals for tests of the model's form: clipped to `reach`, and 0 at a few outliers.

        The law explains a few outliers, even in a run, so they must not pass for a missing term.
        """
        values = values.clip(-reach, reach)
        if len(self.outliers) <= _FEW_OUTLIERS * len(values):
            values[self.outliers] = 0.0
        return values

    @property
    def learnt(self) -> LearntNoise:
        source = self.equations.source
        outliers = map(Outlier, source.files_of(self.outliers), source.numbers(self.outliers))
        noise = replace(describe_shape(self.shape, self.geometry.unit), outliers=tuple(outliers))
        trend = self.start.trend
        if trend.follows is None:
            return noise
        log_spreads = trend.values @ self.shape.slopes
        rises = log_spreads @ trend.values[:, 0] > 0
        log_ratio = np.ptp(log_spreads) if rises else -np.ptp(log_spreads)
        return replace(noise, spread_follows=trend.follows, spread_ratio=math.exp(log_ratio))
