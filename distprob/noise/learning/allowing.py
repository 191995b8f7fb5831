"""A learnt posterior together with the doubt that its walk leaves out."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distprob.models.rows import Rows
from distprob.noise.learning.allowance import AllowingSampler
from distprob.noise.learning.coarse import inflation_before_rounding
from distprob.noise.learning.crossings import CoarseNoise
from distprob.noise.learning.doubt import Doubt, doubt_of
from distprob.noise.learning.new_readings import FromMixture
from distprob.noise.learning.new_shared import NewShared
from distprob.noise.learning.posterior import Learnt
from distprob.noise.learning.shared.sources import TIME
from distprob.noise.new_readings import NewNoise
from distprob.noise.posterior import Posterior
from distprob.results.findings import LearntNoise
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, Ints, Singles


@dataclass
class Allowing(Posterior):
    """Draws of x come with an allowance, and new readings with the errors that rows share.

    Attributes:
        walk: The posterior under the structure that was chosen.
        replicates: The rows' labels, if some have the same regressors.
        mostly_shared: Whether shared error dominates the noise.
        coarse: Given if the residuals are mostly rounding errors, which show no structure.
    """

    walk: Learnt
    replicates: Ints | None = None
    mostly_shared: bool = False
    coarse: CoarseNoise | None = None

    @cached_property
    def doubt(self) -> Doubt:
        if self.coarse:
            return self.coarse.doubt
        return doubt_of(self.walk, self.replicates, mostly_shared=self.mostly_shared)

    @cached_property
    def sampler(self) -> Sampler:
        if self.doubt.allowance is None:
            return self.walk.sampler
        return AllowingSampler.of(self.walk.sampler, self.doubt.allowance, self.frame)

    @cached_property
    def pilot(self) -> Singles:
        if not isinstance(self.sampler, AllowingSampler):
            return self.walk.pilot
        return self.sampler.extended(self.walk.pilot, np.random.SeedSequence(0))

    @property
    def seconds_per_sample(self) -> float:
        return self.walk.seconds_per_sample

    @property
    def freedom(self) -> float:
        return min(self.walk.freedom, self.doubt.freedom)

    @property
    def limits_distance(self) -> float:
        return self.walk.limits_distance / math.sqrt(self.inflation)

    @property
    def inflation(self) -> float:
        """The factor by which a clearly shared error multiplies the variance of a mean."""
        shared = self.doubt.shared
        return 1.0 if shared is None else shared.inflation

    @property
    def learnt(self) -> LearntNoise:
        noise = self.walk.learnt
        shared = self.doubt.shared
        if shared is None or (noise.lags and shared.sharing.name == TIME):  # the lags say it
            return noise
        if shared.sharing.beneath.ratio and not noise.lags:
            noise = replace(noise, correlation=shared.sharing.beneath.correlation)
        white_deviation = math.sqrt(shared.white_variance) * self.geometry.unit
        return replace(
            noise,
            # The walk misses the part of a shared error that the fit absorbs.
            deviation=max(noise.deviation, math.sqrt(shared.total_ratio) * white_deviation),
            shared_by=shared.sharing.name,
            shared_deviation=math.sqrt(shared.ratio) * white_deviation,
            shared_rows=shared.span,
        )

    def new_noise(self) -> NewNoise:
        of_walk = self.walk.new_noise()
        assert isinstance(of_walk, FromMixture)
        if self.coarse:
            return replace(
                of_walk, redundancy=inflation_before_rounding(self.walk, self.replicates)
            )
        return replace(of_walk, shared=NewShared.of(self.walk, self.doubt))

    @cached_property
    def outliers(self) -> np.ndarray:
        return self.walk.outliers

    @property
    def weights(self) -> Floats | None:
        return self.walk.weights

    @property
    def reading_unit(self) -> float | None:
        return self.walk.reading_unit

    def distribution(self, values: Floats) -> Floats:
        return self.walk.distribution(values)

    def residuals(self, chain: int | None) -> Floats:
        return self.walk.residuals(chain)

    def surprises(self, values: Floats, rows: Rows) -> Floats:
        return self.walk.surprises(values, rows)
