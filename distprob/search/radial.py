"""Spherical laws without a closed form: sample directions only, and integrate along each.

z is a length times the image of a direction. The length's law is known, so each direction gives
its exact chance of leaving the ball. That costs far fewer samples than counting, at any risk.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from distprob.geometry.spherical import Spherical
from distprob.results.notice import Notice
from distprob.sampling.compiled import CHAINS
from distprob.search.closed_form import invert, symmetric_moments
from distprob.search.job import Ball, Job
from distprob.search.measuring import LEAST_RARE, few_samples
from distprob.search.tally import Tally, until_precise
from distprob.shards.shard import DRAWS, Counts, Purpose
from distprob.support.arrays import TINY, Floats, lp_norm, lp_over_l2

_RANK = 1e-10  # a singular value this much under the largest is rounding
_ENDS = np.geomspace(1e-15, 0.01, 300)  # bins shrink by a tenth each toward 0 and the longest
_EDGES = np.unique([*np.linspace(0, 1, 2049), *_ENDS, *(1 - _ENDS)])
_COARSE = 0.002  # of the risk: the most that binning may add to its error
_SPLIT = 64  # a bin that matters becomes this many
_REFINEMENTS = 8  # by then the bins are as fine as float64
_BUDGET = 4_000_000  # directions drawn in search of rare ones: a second or two
_NUDGES = 1e-7, 1e-2  # of the radius, for its slope: at small risks it is steep, near 1 noisy
_BOUNDED = Notice(
    "not_converged",
    "The directions that decide this risk are too rare to sample, so the radius is an upper "
    "bound. The ball is safe, but a smaller one may exist. A milder epsilon gives the smallest.",
)


@dataclass(frozen=True)
class Directions:
    """Uniform directions, and the norms of their images.

    These are float64, because a tiny risk in an ellipsoid is decided by their last digits.
    """

    matrix: Floats
    order: float

    def count(self, seed: np.random.SeedSequence, draws: int, edges: Floats) -> Counts:
        points = np.random.default_rng(seed).standard_normal((draws * CHAINS, self.matrix.shape[1]))
        points /= np.sqrt(np.einsum("ij,ij->i", points, points))[:, None]
        lengths = lp_norm(np.einsum("kj,ij->ki", self.matrix, points, order="C").T, self.order)
        cells = np.searchsorted(edges[1:-1], lengths) * CHAINS + np.arange(len(points)) % CHAINS
        return (np.bincount(cells, minlength=(len(edges) - 1) * CHAINS).reshape(-1, CHAINS),)


def estimate(job: Job) -> Ball:
    options, law = job.options, job.quantity.spherical
    assert law is not None
    U, strength, _ = np.linalg.svd(job.quantity.matrix, full_matrices=False)
    matrix = (U * strength)[:, strength > _RANK * strength[0]]
    widths = lp_norm(matrix, 2)
    # No direction's image is longer than either of these bounds.
    longest = min(lp_norm(widths, options.norm), strength[0] * lp_over_l2(job.size, options.norm))
    rays = _Rays(job, law, matrix.shape[1], longest * _EDGES)
    ceiling = invert(lambda r: float(rays.chances(r, np.array(longest))), options.epsilon)
    if math.isinf(options.norm):  # the union of the components' tails
        widths = widths[widths > _RANK * longest]
        ceiling = invert(
            lambda r: float(law.beyond(1, (r / widths) ** 2).sum()), options.epsilon, high=ceiling
        )
    blocks = job.blocks(Purpose.MEASURE, options.samples or DRAWS * CHAINS)
    with job.pool(Directions(matrix, options.norm)) as pool:
        for _ in range(_REFINEMENTS):
            tally = Tally(pool, "count", (rays.edges,), blocks)
            ball, doubt = until_precise(lambda: rays.read(tally, ceiling), tally.grow)  # noqa: B023
            if doubt.sum() <= _COARSE or ball.radius == ceiling:
                break
            rays = rays.split(doubt > doubt.max() / _SPLIT)
    return ball


@dataclass(frozen=True)
class _Rays:
    """Directions, binned by the norms of their images."""

    job: Job
    law: Spherical
    rank: int
    edges: Floats

    def chances(self, radius: float, lengths: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return self.law.beyond(self.rank, (radius / lengths) ** 2)

    def split(self, bins: np.ndarray) -> "_Rays":
        finer = np.linspace(self.edges[:-1][bins], self.edges[1:][bins], _SPLIT + 1)
        return replace(self, edges=np.union1d(self.edges, finer))

    def read(self, tally: Tally, ceiling: float) -> tuple[tuple[Ball, Floats], float]:
        """The ball, how much of the risk each bin leaves in doubt, and the excess variance."""
        options, epsilon = self.job.options, self.job.options.epsilon
        used, rare = tally.counts[0].any(axis=1), min(epsilon, 1 - epsilon)
        counts, low, high = tally.counts[0][used], self.edges[:-1][used], self.edges[1:][used]
        shares, middle = counts.sum(axis=1) / tally.samples, (low + high) / 2

        def weights(radius: float, lengths: Floats = middle) -> Floats:
            """Each bin's chance of the rarer side, over that side's whole: of order 1."""
            chances = self.chances(radius, lengths)
            return (chances if epsilon == rare else 1 - chances) / rare

        radius = invert(lambda r: shares @ self.chances(r, middle), epsilon, high=ceiling)
        each, nudge = weights(radius), _NUDGES[epsilon != rare]
        doubt = np.zeros(len(self.edges) - 1)
        # A bin's middle errs by the square of the change across it.
        most, least = weights(radius, high), weights(radius, low)
        doubt[used] = shares * (most - least) ** 2 / np.maximum(6 * (most + least), TINY)
        error = float(tally.stderr(each @ counts))
        slope = max(abs(shares @ (weights(radius * (1 - nudge)) - each)) / nudge, TINY)
        total_error = math.hypot(error, doubt.sum())
        deciding = tally.samples * (shares @ each) ** 2 / max(shares @ each**2, TINY)
        ball = Ball(
            center=np.zeros(self.job.size),
            radius=radius,
            radius_stderr=min(total_error / slope, 1.0) * radius,
            violation=epsilon,
            violation_stderr=total_error * rare,
            moments=symmetric_moments(self.job.quantity),
            samples=tally.samples,
            workers=tally.pool.workers,
            notices=few_samples(deciding),
        )
        spent = bool(options.samples) or tally.samples >= _BUDGET
        if deciding >= LEAST_RARE / 2 or epsilon != rare:
            excess = (min(error / slope, 1.0) / options.tolerance) ** 2
            excess = max(excess, 0.0 if spent else LEAST_RARE / max(deciding, 1.0))
            return (ball, doubt), 0.0 if options.samples or (spent and ball.notices) else excess
        # The samples may have missed the directions that matter most. The ceiling is safe.
        close = ceiling - radius <= options.tolerance * ceiling
        ball = replace(
            ball,
            radius=ceiling,
            radius_stderr=ceiling - radius,
            violation_stderr=epsilon,
            notices=() if close else (_BOUNDED,),
        )
        more = min(LEAST_RARE / max(deciding, 1.0), _BUDGET / tally.samples)
        return (ball, doubt), 0.0 if spent or close else more
