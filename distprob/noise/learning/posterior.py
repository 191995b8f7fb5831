"""The posterior under a mixture law, and what it says of the noise."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from distprob.geometry.frame import CHUNK
from distprob.models.rows import Rows
from distprob.noise.future import FromMixture, NewNoise, Spreads
from distprob.noise.learning.condensed import condensed_walk
from distprob.noise.learning.correlation import inflation, innovations
from distprob.noise.learning.mixture import Mixture, Shape
from distprob.noise.learning.start import Start
from distprob.noise.walked import Walked
from distprob.results.findings import LearntNoise, Outlier
from distprob.sampling.compiled import rows_of
from distprob.sampling.density import Density
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats

_VOTE_VALUES = 200_000  # rows times the draws whose verdicts on outliers are averaged
_FEW = 0.1  # of the rows
# A long autoregression is now and then nearly a random walk, which frees the level. Chains linger
# there, and too seldom for the pilot to time it.
_MANY_LAGS = 5
_MOST_VOTES = 32
_SHARP, _SOFT, _BELL = 20.0, 5.5, 1.2  # the least t of an edge that is called so


@dataclass
class Learnt(Walked):
    """`residuals` are innovations at the middle spread, in the geometry's unit."""

    mixture: Mixture
    start: Start

    @cached_property
    def sampler(self) -> Sampler:
        walk = condensed_walk(self.geometry.region, self.mixture)
        return walk.thinned() if len(self.start.partials) >= _MANY_LAGS else walk

    @cached_property
    def draws(self) -> Floats:
        """The pilot in the mixture's own coordinates."""
        onto = cast(Density, self.region.body).onto
        return rows_of(self.pilot) @ onto[:, :-1].T + onto[:, -1]

    @cached_property
    def middle(self) -> Floats:
        return np.median(self.draws, axis=0)

    @cached_property
    def shape(self) -> Shape:
        return self.mixture.parameters(self.middle)

    @property
    def reading_unit(self) -> float | None:
        return self.geometry.unit

    @property
    def weights(self) -> Floats | None:
        """Each row's, if the spread changes."""
        return (
            np.exp(-self.shape.slope * self.mixture.feature) if len(self.mixture.feature) else None
        )

    def residuals(self, chain: int | None) -> Floats:
        q = self.middle if chain is None else self.draws[-1 - chain]
        return innovations(
            self.mixture.errors(q), self.mixture.parameters(q).partials, self.mixture.history
        )

    def distribution(self, values: Floats) -> Floats:
        return self.shape.distribution(values)

    @cached_property
    def outliers(self) -> np.ndarray:
        m = len(self.frame.residual)
        votes, chances = min(max(_VOTE_VALUES // m, 1), _MOST_VOTES), np.zeros(m, np.float32)
        for chain in range(votes):
            values, shape = self.residuals(chain), self.mixture.parameters(self.draws[-1 - chain])
            for first in range(0, m, CHUNK):
                chances[first : first + CHUNK] += (
                    shape.outlier_chances(values[first : first + CHUNK]) / votes
                )
        rows = np.flatnonzero(chances > 0.5)
        if self.mixture.lags:  # a wild row spoils the predictions of the next ones too
            size = np.abs(self.mixture.errors(self.middle))
            echoes = np.isin(rows - 1, rows) & (size[rows] < size[rows - 1] / 2)
            rows = rows[~echoes]
        return rows

    @property
    def limits_distance(self) -> float:
        if 2 * self.shape.core.cell > -self.frame.h.min(initial=0.0):  # within a step of rounding
            return 0.0
        return super().limits_distance / math.sqrt(max(inflation(self.start.partials), 1))

    @cached_property
    def _spreads(self) -> Spreads | None:
        if (feature := self.start.feature) is None:
            return None
        values = feature.of(self.equations.A)
        return Spreads(feature, float(values.mean()), float(values.std()))

    def new_noise(self) -> NewNoise:
        if (unit := self.reading_unit) is None:
            return super().new_noise()
        return FromMixture.of(
            self.mixture, cast(Density, self.region.body).onto, unit, self._spreads
        )

    def surprises(self, values: Floats, rows: Rows) -> Floats:
        spread = np.exp(self.shape.slope * self._spreads(rows.A))[:, None] if self._spreads else 1.0
        return spread * innovations(values / spread, self.shape.partials, rows.ages)

    def tamed(self, values: Floats, reach: float) -> Floats:
        """Residuals for tests of the model's form. A few outliers are explained, even in a run."""
        values = values.clip(-reach, reach)
        if len(self.outliers) <= _FEW * len(values):
            values[self.outliers] = 0.0
        return values

    @property
    def learnt(self) -> LearntNoise:
        shape, unit, source = self.shape, self.geometry.unit, self.equations.source
        t, core, feature = shape.edge / shape.width, shape.core, self.start.feature
        name = "sharp edge" if t > _SHARP else "soft edge" if t > _SOFT else "bell"
        name = "bell" if core.gaussian else "heavy tails" if t < _BELL else name
        edge, blur = shape.edge, shape.width * math.pi / math.sqrt(3)
        if core.cell > shape.edge + blur:  # the edge is the cell's
            edge, blur = core.cell, shape.deviation
            t = edge / blur * math.pi / math.sqrt(3)
            name = "sharp edge" if t > _SHARP else "soft edge" if t > _SOFT else "bell"
        edged = name.endswith("edge")
        return LearntNoise(
            shape=name,
            deviation=shape.total * unit / math.sqrt(np.prod(1 - shape.partials**2)),
            edge=edge * unit if edged else None,
            softness=blur * unit if edged else None,
            step=float(f"{2 * (core.cell or core.least_width) * unit:.12g}") or None,
            correlation=float(shape.partials[0]) if len(shape.partials) else None,
            lags=len(shape.partials),
            spread_follows=feature.describe() if feature else None,
            spread_ratio=math.exp(shape.slope * np.ptp(self.mixture.feature)) if feature else None,
            outlier_share=shape.share,
            outliers=tuple(
                map(Outlier, source.files_of(self.outliers), source.numbers(self.outliers))
            ),
        )
