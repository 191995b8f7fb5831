"""What a method is given, and what it hands back. All in working units."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distprob.noise.posterior import Posterior
from distprob.results.notice import Notice
from distprob.results.parts import Ellipsoid, Volume
from distprob.shards.pool import Pool, open_pool
from distprob.shards.shard import Blocks, Purpose, Source
from distprob.support.arrays import Floats, Singles
from distprob.targets.projection import Projection, clamped
from distprob.targets.quantity import Quantity

_PILOT_VALUES = 2**18  # for each chain: 64 MB in all
_LEAST_DRAWS = 64  # as many as the short pilot has


@dataclass(frozen=True)
class Options:
    """Named as the flags are. `checked_options` builds one."""

    epsilon: float
    norm: float
    scale: str
    method: str
    interpolatory: bool
    confidence: float
    tolerance: float
    samples: int | None
    seed: int
    workers: int | None
    address: str | None


@dataclass(frozen=True)
class Job:
    """One run on one quantity."""

    quantity: Quantity
    options: Options

    @property
    def posterior(self) -> Posterior:
        return self.quantity.posterior

    @property
    def size(self) -> int:
        """The number of components of z."""
        return len(self.quantity.matrix)

    @cached_property
    def projection(self) -> Projection:
        return self.quantity.projection(self.options.interpolatory)

    @cached_property
    def box(self) -> Floats:
        return self.quantity.box(self.options.interpolatory)

    def clamped(self, centers: Floats, radii: Floats | float) -> Floats:
        return clamped(centers, radii, self.box)

    def pool(
        self, source: Source | None = None, seconds: float | None = None
    ) -> AbstractContextManager[Pool]:
        """Shards of `source`, by default of the samples of z."""
        seconds = self.posterior.seconds_per_sample if seconds is None else seconds
        return open_pool(
            source or self.projection, self.options.workers, self.options.address, seconds
        )

    def blocks(self, purpose: Purpose, samples: float) -> Blocks:
        return Blocks.holding(self.options.seed, purpose, samples, self.size)

    def rng(self) -> np.random.Generator:
        """For the search's perturbations."""
        return np.random.default_rng(next(self.blocks(Purpose.PERTURB, 1).seeds()))

    @cached_property
    def long_pilot(self) -> Singles:
        """Tiles of z: up to 65,536 samples, and fewer where z has many components."""
        return self.projection.of(
            self.posterior.long_pilot[: max(_LEAST_DRAWS, _PILOT_VALUES // self.size)]
        )

    def pilot_moments(self) -> "Moments":
        """For methods that stream no samples of the whole set."""
        z = self.long_pilot
        return Moments(z.mean(axis=(0, 2), dtype=float), z.var(axis=(0, 2), dtype=float))

    def pilot_radii(self, center: Floats, risks: Floats | float) -> Floats:
        """Rough radii about a centre at these risks."""
        reach = np.sort(self.projection.distances(self.quantity.pilot, center), axis=None)
        index = ((1 - np.asarray(risks)) * len(reach)).astype(int)
        return reach[index.clip(0, len(reach) - 1)].astype(float)


@dataclass(frozen=True)
class Moments:
    """The mean of z, and each component's variance."""

    mean: Floats
    variance: Floats


@dataclass(frozen=True, kw_only=True)
class Ball:
    """A method's answer at one risk."""

    center: Floats
    radius: float
    violation: float
    moments: Moments
    radius_stderr: float = 0.0
    violation_stderr: float = 0.0
    samples: int = 0
    workers: int = 0
    notices: tuple[Notice, ...] = ()
    closed_form: bool = False
    confidence: float | None = None
    volume: Volume | None = None
    ellipsoid: Ellipsoid | None = None


@dataclass(frozen=True, kw_only=True)
class Curve:
    """A method's answer at several radii."""

    centers: Floats
    violation: Floats
    stderr: Floats
    samples: int = 0
    workers: int = 0
    notices: tuple[Notice, ...] = ()
