"""A sampler that allows for what the walk left out, by adding an error to each of its draws.

The walk keeps its own coordinates. The error comes as n further ones, and the region's chart adds
them to t. So the noise's parameters, and the residuals that they are judged by, stay as they were.
"""

from dataclasses import dataclass, replace

import numpy as np

from distprob.geometry.frame import Frame
from distprob.geometry.region import Region
from distprob.noise.learning.alternatives import Alternatives
from distprob.sampling.compiled import CHAINS, rows_of, tiles
from distprob.sampling.sampler import Sampler
from distprob.support.arrays import Floats, Singles

_SCALE_DRAWS = 2000  # of the errors, which set the unit of their coordinates
_WINSORISED = 0.95  # the quantile of their lengths to which longer ones are shortened for that
_LEAST_UNIT = 1e-4  # of the walk's variance: the unit if there is hardly ever an error
_ATTEMPTS = 30  # at an error that respects the limits, after which the walk's own draw stands
_VALUES_AT_A_TIME = 2**18  # of the roots, so that they stay in the processor's cache
_ERROR_STREAM = 1  # which child of a block's seed draws the errors. New readings have child 0


@dataclass(frozen=True)
class Allowance:
    """The errors to add, in the frame's t.

    Attributes:
        layers: Each adds one of its alternatives at random, or nothing with the probability that
            they leave.
        freedom: The errors have Student's law with so many degrees of freedom, since the size of
            the noise is uncertain.
        anchor: If this is given, errors are added to it, and the walk's own t is not used.
    """

    layers: list[Alternatives]
    freedom: int
    anchor: Floats | None = None

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        """Shaped (count, n)."""
        n = self.layers[0].shifts.shape[1]
        errors = np.zeros((count, n))
        stride = max(_VALUES_AT_A_TIME // n**2, 1)
        scales = np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        for layer in self.layers:
            choices = np.searchsorted(np.cumsum(layer.probabilities), rng.random(count))
            with_error = np.flatnonzero(choices < len(layer.probabilities))
            for first in range(0, len(with_error), stride):
                draws = with_error[first : first + stride]
                gaussian = rng.standard_normal((len(draws), n))
                # einsum does not use BLAS, whose rounding could differ between workers.
                spread = np.einsum("dj,dij->di", gaussian, layer.roots[choices[draws]])
                errors[draws] += layer.shifts[choices[draws]] + scales[draws] * spread
        return errors


@dataclass(frozen=True)
class _Coordinates:
    """The body of the longer points. Nothing asks more of it than its dimension."""

    dimension: int

    def moved(self, center: Floats, axes: Floats) -> "_Coordinates":
        return self


@dataclass(frozen=True)
class AllowingSampler:
    """Its points are the walk's, followed by e, where the error is `mean + unit @ e`."""

    walk: Sampler
    allowance: Allowance
    mean: Floats
    unit: Floats
    limits: tuple[Floats, Floats]  # G and h, meaning `G t <= h`

    @classmethod
    def of(cls, walk: Sampler, allowance: Allowance, frame: Frame) -> "AllowingSampler":
        errors = allowance.errors(_SCALE_DRAWS, np.random.default_rng(0))
        mean = np.median(errors, axis=0)
        walk_covariance = walk.region.linear @ walk.region.linear.T
        centred = errors - mean
        lengths = np.sqrt((centred * np.linalg.solve(walk_covariance, centred.T).T).sum(axis=1))
        longest = np.quantile(lengths, _WINSORISED)
        centred *= (longest / np.maximum(lengths, longest + _LEAST_UNIT))[:, None]
        covariance = centred.T @ centred / _SCALE_DRAWS + _LEAST_UNIT * walk_covariance
        return cls(
            walk, allowance, mean, np.linalg.cholesky(covariance).astype(float), (frame.G, frame.h)
        )

    @property
    def region(self) -> Region:
        inner = self.walk.region
        from_walk = inner.linear
        center = inner.center
        if self.allowance.anchor is not None:
            from_walk = np.zeros_like(from_walk)
            center = self.allowance.anchor
        to_t = np.column_stack([from_walk, self.unit, center + self.mean])
        dimension = to_t.shape[1] - 1
        return Region(_Coordinates(dimension), np.vstack([to_t, np.eye(dimension + 1)[-1]]))

    @property
    def settled(self) -> bool:
        return self.walk.settled

    @property
    def work(self) -> int:
        return self.walk.work

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        return self.extended(self.walk.draw(seed, draws), seed)

    def extended(self, points: Singles, seed: np.random.SeedSequence) -> Singles:
        """Tiles of the walk's points, each with an error of its own."""
        stream = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, _ERROR_STREAM))
        errors = self._errors_within_limits(points, np.random.default_rng(stream))
        standardised = np.einsum("dj,ij->di", errors - self.mean, np.linalg.inv(self.unit))
        draws, dimension, _ = points.shape
        result = tiles(draws, dimension + len(self.mean), CHAINS)
        result[:, :dimension] = points
        result[:, dimension:] = standardised.reshape(draws, CHAINS, -1).swapaxes(1, 2)
        return result

    def thinned(self) -> "AllowingSampler":
        return replace(self, walk=self.walk.thinned())

    def independent(self) -> "AllowingSampler":
        return replace(self, walk=self.walk.independent())

    def _errors_within_limits(self, points: Singles, rng: np.random.Generator) -> Floats:
        """An error that would take t beyond a limit is drawn again."""
        count = len(points) * CHAINS
        G, h = self.limits
        if not len(h):
            return self.allowance.errors(count, rng)
        region = self.walk.region
        from_walk = region.center + np.einsum("dj,ij->di", rows_of(points), region.linear)
        bases = from_walk
        if self.allowance.anchor is not None:
            bases = np.tile(self.allowance.anchor, (count, 1))
        errors = from_walk - bases
        waiting = np.arange(count)
        for _ in range(_ATTEMPTS):
            proposed = self.allowance.errors(len(waiting), rng)
            allowed = (np.einsum("dj,ij->di", bases[waiting] + proposed, G) <= h).all(axis=1)
            errors[waiting[allowed]] = proposed[allowed]
            waiting = waiting[~allowed]
            if not len(waiting):
                break
        return errors
