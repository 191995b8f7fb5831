"""What a law makes of the data: all that methods, reports and pictures may ask of it."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from distprob.geometry.frame import Frame
from distprob.geometry.hull import as_polytope
from distprob.geometry.polytope import Polytope
from distprob.geometry.region import Geometry, Region
from distprob.models.equations import Equations
from distprob.models.rows import Rows
from distprob.noise.future import NewNoise, unknowable
from distprob.results.findings import LearntNoise
from distprob.results.notice import Notice
from distprob.results.parts import NoiseScale
from distprob.sampling.compiled import CHAINS
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, Singles
from distprob.support.threads import each

_PILOT_DRAWS = 64
_LONG_DRAWS = 1024
_LONG_WORK = 10**9  # in the units of Sampler.work: about a tenth of a second
_LEAST_RISK = 0.01  # the long pilot resolves tails down to this
_MOST_LOG = 700.0  # exp of more than this overflows


@dataclass
class Posterior(ABC):
    """The law of x given the data. Nothing here depends on the run's seed."""

    equations: Equations
    geometry: Geometry
    size_name: ClassVar[str] = "size"  # the unit of `residuals`

    @cached_property
    @abstractmethod
    def sampler(self) -> Sampler: ...

    @abstractmethod
    def distribution(self, values: Floats) -> Floats:
        """The distribution function of one row's noise, in the unit of `residuals`."""

    def objections(self) -> list[Notice]:
        """Warnings that the residuals contradict the law."""
        return []

    def sizes(self, levels: Floats) -> Floats | None:
        """Quantiles of the noise's size; None if it was stated."""
        return None

    @property
    def learnt(self) -> LearntNoise | None:
        """What the data showed of the noise, beyond a size."""
        return None

    @cached_property
    def outliers(self) -> np.ndarray:
        """The rows that are more likely outliers than not."""
        return np.zeros(0, dtype=int)

    @property
    def reading_unit(self) -> float | None:
        """What a residual of 1 is in the units of y, if pictures should show those."""
        return None

    def new_noise(self) -> NewNoise:
        """Raises an InputError if the law does not extend to other rows."""
        raise unknowable()

    def surprises(self, values: Floats, rows: Rows) -> Floats:
        """Of residuals at other rows, in columns: the part that earlier ones do not foretell."""
        return values

    def parameters(self, points: Floats) -> Floats:
        """x for points of the region, one per row."""
        return self.frame.origin + self.in_frame(points) @ self.frame.basis.T

    @property
    def limits_distance(self) -> float:
        """About how many standard errors the limits lie from the fit that ignores them."""
        return -float(self.frame.h.min(initial=0.0)) * math.sqrt(len(self.frame.residual))

    @property
    def reach(self) -> float | None:
        """The most that one residual can be, if each row has a bound."""
        return None

    def residuals(self, chain: int | None) -> Floats:
        """The noise as the last pilot draw of one chain explains it; with None, their median."""
        draw = np.median(self.pilot, axis=(0, 2)) if chain is None else self.pilot[-1, :, chain]
        point = draw.astype(float)[None]
        fitted = self.frame.design @ self.in_frame(point)[0]
        return (self.frame.residual - fitted) * self.region.weight(point)

    def noise_scale(self, epsilon: float) -> NoiseScale | None:
        """The median of an unknown size, and an equal-tailed interval."""
        risk = max(epsilon, _LEAST_RISK)
        if (sizes := self.sizes(np.array([0.5, risk / 2, 1 - risk / 2]))) is None:
            return None
        value, lower, upper = sizes.tolist()
        return NoiseScale(value, lower, upper, 1 - risk)

    @property
    def frame(self) -> Frame:
        return self.geometry.frame

    @property
    def region(self) -> Region:
        """The region as the sampler rounded it."""
        return self.sampler.region

    @property
    def pilot(self) -> Singles:
        """4,096 points: enough to choose starts, bins and sample sizes, never an answer."""
        return self._timed_pilot[0]

    @property
    def seconds_per_sample(self) -> float:
        """Decides where samples are drawn, never how many."""
        return self._timed_pilot[1]

    @cached_property
    def long_pilot(self) -> Singles:
        """65,536 points, or 8,192 where they are dear, for by-products with no standard error."""
        draws = min(_LONG_DRAWS, max(_LONG_DRAWS // 8, _LONG_WORK // (CHAINS * self.sampler.work)))
        seeds = np.random.SeedSequence(0, spawn_key=(0, 1)).spawn(2)
        return np.concatenate(each(lambda seed: self.sampler.draw(seed, draws // 2), seeds))

    @cached_property
    def _timed_pilot(self) -> tuple[Singles, float]:
        sampler, seed = self.sampler, np.random.SeedSequence(0, spawn_key=(0, 0))
        began = time.process_time()
        points = sampler.draw(seed, _PILOT_DRAWS)
        return points, (time.process_time() - began) / (_PILOT_DRAWS * CHAINS)

    @property
    def freedom(self) -> float:
        """Moments of z exist below this order. It is finite only if the noise's size is unknown."""
        return self.geometry.freedom

    @cached_property
    def polytope(self) -> Polytope | None:
        """The consistency set by its facets alone, where they can be listed."""
        body = self.region.consistency_set
        return None if body is None else as_polytope(body)

    @property
    def volume_unit(self) -> float:
        """The volume in x of a unit volume of the region."""
        matrices = self.frame.basis, self.region.linear
        return math.exp(min(sum(np.linalg.slogdet(matrix)[1] for matrix in matrices), _MOST_LOG))

    def in_frame(self, points: Floats) -> Floats:
        """The frame's t for points of the region, one per row."""
        region = self.region
        return region.center + points @ region.linear.T / region.weight(points)[:, None]
