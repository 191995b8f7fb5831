"""What a method is given, and what it hands back. All of it is in working units."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distprob.noise.posterior import Posterior
from distprob.results.notice import Notice
from distprob.results.parts import Ellipsoid, Volume
from distprob.shards.blocks import Blocks, Purpose
from distprob.shards.pool import Pool, open_pool
from distprob.shards.shard import SampleSource
from distprob.support.arrays import Floats, Singles
from distprob.targets.projection import Projection, clamped, no_box
from distprob.targets.quantity import Quantity

_SECONDS_PER_WORK = 1e-10  # about, in the units of Sampler.work
_PILOT_VALUES = 2**18  # the most values of z in each chain of the long pilot: 64 MB in all
_LEAST_PILOT_DRAWS = 64  # in each chain of the long pilot: as many as the short pilot has


@dataclass(frozen=True)
class Options:
    """The options of a run, named as the flags are. `checked_options` builds them."""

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
    """One run of a method: the quantity z to estimate, and the options."""

    quantity: Quantity
    options: Options

    @property
    def posterior(self) -> Posterior:
        return self.quantity.posterior

    @property
    def components(self) -> int:
        """The number of components of z."""
        return len(self.quantity.matrix)

    @cached_property
    def projection(self) -> Projection:
        """The source of samples of z."""
        return self.quantity.projection(clamp=not self.options.interpolatory)

    @cached_property
    def box(self) -> Floats:
        """The two corners that a cube is clamped between. It has no rows if there are none."""
        if self.options.interpolatory:  # Sliding could take the centre out of the consistency set.
            return no_box(self.components)
        return self.quantity.box()

    def clamped(self, centers: Floats, radii: Floats | float) -> Floats:
        """Return the centres, moved the least that keeps each cube within the box."""
        return clamped(centers, radii, self.box)

    @property
    def has_dear_draws(self) -> bool:
        """Whether each draw needs a nonlinear fit of its own. None is then drawn to spare."""
        chart = self.posterior.chart
        return chart is not None and chart.carries_each_draw

    @property
    def seconds_per_sample(self) -> float:
        """About the processor time of one draw of z."""
        chart = self.posterior.chart
        carrying = 0.0 if chart is None else chart.work * _SECONDS_PER_WORK
        return self.posterior.seconds_per_sample + carrying

    def pool(
        self, source: SampleSource | None = None, seconds: float | None = None
    ) -> AbstractContextManager[Pool]:
        """Open shards of `source`, which by default draws z.

        `seconds` is the time that one sample takes, from which Ray is chosen or not.
        """
        return open_pool(
            source or self.projection,
            workers=self.options.workers,
            address=self.options.address,
            seconds_per_sample=self.seconds_per_sample if seconds is None else seconds,
        )

    def blocks(self, purpose: Purpose, samples: float) -> Blocks:
        """Name the first blocks for this purpose, with at least that many samples in all."""
        return Blocks.holding(self.options.seed, purpose, samples, width=self.components)

    def rng(self) -> np.random.Generator:
        """Return a new generator for the search's perturbations, which depends on the seed."""
        seed = next(self.blocks(Purpose.PERTURB, 1).seeds())
        return np.random.default_rng(seed)

    @cached_property
    def long_pilot(self) -> Singles:
        """Tiles of z: up to 65,536 samples, and fewer where z has many components or is dear."""
        if self.has_dear_draws:
            return self.quantity.pilot
        draws = max(_LEAST_PILOT_DRAWS, _PILOT_VALUES // self.components)
        return self.projection.of(self.posterior.long_pilot[:draws])

    def pilot_moments(self) -> "MeanAndVariance":
        """Return the long pilot's moments, for methods that stream no samples of the whole set."""
        z = self.long_pilot
        return MeanAndVariance(
            mean=z.mean(axis=(0, 2), dtype=float), variance=z.var(axis=(0, 2), dtype=float)
        )

    def pilot_radii(self, center: Floats, risks: Floats | float) -> Floats:
        """Return rough radii about a centre at these risks, as quantiles of the short pilot."""
        distances = np.sort(self.projection.distances(self.quantity.pilot, center), axis=None)
        ranks = ((1 - np.asarray(risks)) * len(distances)).astype(int)
        return distances[ranks.clip(0, len(distances) - 1)].astype(float)


@dataclass(frozen=True)
class MeanAndVariance:
    """The mean of z, and each component's variance."""

    mean: Floats
    variance: Floats


@dataclass(frozen=True, kw_only=True)
class Ball:
    """A method's answer at one risk.

    Where the radius was solved for from samples, `violation` is the goal epsilon and not a
    measurement. `violation_stderr` then says how far from it the ball's true risk may be.
    """

    center: Floats
    radius: float
    violation: float
    moments: MeanAndVariance
    radius_stderr: float = 0.0
    violation_stderr: float = 0.0
    samples: int = 0
    workers: int = 0
    notices: tuple[Notice, ...] = ()
    closed_form: bool = False
    confidence: float | None = None  # of the scenario method's guarantee
    volume: Volume | None = None  # of the consistency set, if the method measured it
    ellipsoid: Ellipsoid | None = None  # from the SDP method


@dataclass(frozen=True, kw_only=True)
class Curve:
    """A method's answer at several radii. Each array has one row for each radius."""

    centers: Floats
    violation: Floats
    stderr: Floats
    samples: int = 0
    workers: int = 0
    notices: tuple[Notice, ...] = ()
