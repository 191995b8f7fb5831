"""Everything that follows from the data and the noise model alone, computed once and shared."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from distprob.arrays import Floats, Singles
from distprob.geometry.consistency import at_the_mode, consistency_set
from distprob.geometry.hull import as_polytope
from distprob.geometry.polytope import Polytope
from distprob.geometry.region import Region
from distprob.geometry.spherical import Bell, UnitBall
from distprob.problem import Problem
from distprob.sampling.chains import Chains, prepare_chains
from distprob.sampling.compiled import CHAINS
from distprob.sampling.direct import prepare_direct
from distprob.targets.projection import Sampler

_PILOT_DRAWS = 64
_LONG_DRAWS = 1024
_LONG_WORK = 10**9


class Posterior:
    """The law of x given the data. Nothing here depends on the run's seed."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.set = consistency_set(problem)
        self.shared: dict[Any, Any] = {}  # for results that runs on this set have in common

    @cached_property
    def sampler(self) -> Sampler:
        region = self.set.region
        if not isinstance(region.body, Bell | UnitBall):
            return prepare_chains(region)
        return prepare_direct(region) or prepare_chains(at_the_mode(self.set))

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
        work = self.sampler.work if isinstance(self.sampler, Chains) else 1
        draws = min(_LONG_DRAWS, max(_LONG_DRAWS // 8, _LONG_WORK // (CHAINS * work)))
        return self.sampler.draw(np.random.SeedSequence(0, spawn_key=(0, 1)), draws)

    @cached_property
    def _timed_pilot(self) -> tuple[Singles, float]:
        sampler, seed = self.sampler, np.random.SeedSequence(0, spawn_key=(0, 0))
        began = time.thread_time()
        points = sampler.draw(seed, _PILOT_DRAWS)
        return points, (time.thread_time() - began) / (_PILOT_DRAWS * CHAINS)

    @property
    def freedom(self) -> float:
        """Moments of z exist below this order. It is finite only if the noise's size is unknown."""
        body, power = self.set.region.body, self.set.region.power
        if isinstance(body, Bell):
            return body.freedom or math.inf
        return math.inf if power is None else power + 1

    @cached_property
    def polytope(self) -> Polytope | None:
        """The consistency set by its facets alone, where they can be listed."""
        body = self.region.bounded
        return None if body is None else as_polytope(body)

    @property
    def volume_unit(self) -> float:
        """The volume in x of a unit volume of the region."""
        matrices = self.set.frame.basis, self.region.linear
        return math.exp(min(sum(np.linalg.slogdet(matrix)[1] for matrix in matrices), 700.0))

    def in_frame(self, points: Floats) -> Floats:
        """The frame's t for points of the region, one per row."""
        region = self.region
        return region.center + points @ region.linear.T / region.weight(points)[:, None]


@contextmanager
def one_thread() -> Iterator[None]:
    """BLAS on one thread: faster on small matrices, and it rounds alike here and on a worker."""
    with _blas().limit(limits=1, user_api="blas"):
        yield


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
