"""Spherical laws without a closed form: sample directions only, and integrate along each exactly.

Under a spherical law `z = R M u`, where u is a uniform direction and the length R has a known law.
So the violation of the ball of radius r about 0 is the mean over u of `P(R > r / ||M u||)`. This is
conditional Monte Carlo, and it needs far fewer samples than counting does, at any risk.

The shards bin the directions by their stretch `||M u||`. The rarer side of the ball's surface is
its outside or, at a risk above one half, its inside.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from distprob.geometry.spherical import Spherical
from distprob.results.notice import Notice
from distprob.sampling.compiled import CHAINS
from distprob.search.closed_form import invert, symmetric_moments
from distprob.search.job import Ball, Job, Options
from distprob.search.measuring import LEAST_RARE, few_samples
from distprob.search.tally import Tally, until_precise
from distprob.shards.blocks import DRAWS, Purpose
from distprob.shards.shard import Counts
from distprob.support.arrays import TINY, Floats, lp_norm, lp_over_l2

_ROUNDOFF = 1e-10  # a singular value or a row under this share of the largest is taken for 0
# The first bins, as shares of the greatest stretch. They are even in the middle, and shrink by a
# tenth each toward both ends.
_END_EDGES = np.geomspace(1e-15, 0.01, 300)
_FIRST_EDGES = np.unique([*np.linspace(0, 1, 2049), *_END_EDGES, *(1 - _END_EDGES)])
_MOST_BINNING_ERROR = 0.002  # the most that binning may add to the risk's relative error
_PIECES = 64  # a bin that adds much to that error is split into this many
_MOST_REFINEMENTS = 8  # by then the bins are as fine as float64
_MOST_DIRECTIONS = 4_000_000  # are drawn in search of rare ones, which takes a second or two
# The violation's slope is read over these shares of the radius.
_STEEP_NUDGE = 1e-7  # at risks up to one half, where the violation can be very steep
_NOISY_NUDGE = 1e-2  # at larger risks, where it is noisy
_UPPER_BOUND_ONLY = Notice(
    "not_converged",
    "The directions that decide this risk are too rare to sample, so a bound is used. The "
    "intervals are safe, but narrower ones may exist. A milder epsilon gives the narrowest.",
)


@dataclass(frozen=True)
class Directions:
    """A source for shards that draws uniform directions u and bins their stretch `||matrix @ u||`.

    It works in float64, because a tiny risk in an ellipsoid is decided by the last digits.
    """

    matrix: Floats
    order: float

    def count(self, seed: np.random.SeedSequence, draws: int, edges: Floats) -> Counts:
        """Return the histogram of one block, shaped (bins, chains)."""
        rng = np.random.default_rng(seed)
        points = rng.standard_normal((draws * CHAINS, self.matrix.shape[1]))
        points /= np.sqrt(np.einsum("ij,ij->i", points, points))[:, None]
        stretches = lp_norm(np.einsum("kj,ij->ki", self.matrix, points, order="C").T, self.order)

        bins = np.searchsorted(edges[1:-1], stretches)
        chains = np.arange(len(points)) % CHAINS
        counts = np.bincount(bins * CHAINS + chains, minlength=(len(edges) - 1) * CHAINS)
        return (counts.reshape(-1, CHAINS),)


class _Reading(NamedTuple):
    """What the directions drawn so far say."""

    ball: Ball
    binning_errors: Floats  # from each bin, as a share of the rarer side


def estimate(job: Job) -> Ball:
    """Return the smallest ball at the job's risk. Bins are split until they are fine enough."""
    options = job.options
    law = job.quantity.spherical
    assert law is not None

    # Only the directions that z depends on are drawn.
    U, singular_values, _ = np.linalg.svd(job.quantity.matrix, full_matrices=False)
    matrix = (U * singular_values)[:, singular_values > _ROUNDOFF * singular_values[0]]
    row_lengths = lp_norm(matrix, 2)
    # Each of these two bounds the stretch of every direction.
    greatest_stretch = min(
        float(lp_norm(row_lengths, options.norm)),
        singular_values[0] * lp_over_l2(job.components, options.norm),
    )
    bins = _StretchBins(job, law, rank=matrix.shape[1], edges=greatest_stretch * _FIRST_EDGES)
    safe_radius = _safe_radius(bins, greatest_stretch, row_lengths)

    blocks = job.blocks(Purpose.MEASURE, options.samples or DRAWS * CHAINS)
    with job.pool(Directions(matrix, options.norm)) as pool:
        for _ in range(_MOST_REFINEMENTS):
            tally = Tally(pool, "count", (bins.edges,), blocks)
            read = partial(_read, bins, tally, safe_radius)
            ball, binning_errors = until_precise(read, tally.grow)
            if binning_errors.sum() <= _MOST_BINNING_ERROR or ball.radius == safe_radius:
                break
            bins = bins.split(binning_errors > binning_errors.max() / _PIECES)
    return ball


@dataclass(frozen=True)
class _StretchBins:
    """The bins of the stretch, and the law of the length R in `rank` dimensions."""

    job: Job
    law: Spherical
    rank: int
    edges: Floats

    def chances_outside(self, radius: float, stretches: Floats) -> Floats:
        """Return `P(R > radius / stretch)`, the violation along a direction of each stretch."""
        with np.errstate(over="ignore", divide="ignore"):
            return self.law.beyond(self.rank, (radius / stretches) ** 2)

    def weights(self, radius: float, stretches: Floats) -> Floats:
        """Return the chances of the rarer side over that side's whole, which are of order 1."""
        epsilon = self.job.options.epsilon
        outside = self.chances_outside(radius, stretches)
        if _outside_is_rarer(epsilon):
            return outside / epsilon
        return (1 - outside) / (1 - epsilon)

    def split(self, chosen: np.ndarray) -> "_StretchBins":
        """Return these bins, with each that the mask chooses cut into equal pieces."""
        finer = np.linspace(self.edges[:-1][chosen], self.edges[1:][chosen], _PIECES + 1)
        return replace(self, edges=np.union1d(self.edges, finer))


def _outside_is_rarer(epsilon: float) -> bool:
    return epsilon <= 0.5


def _safe_radius(bins: _StretchBins, greatest_stretch: float, row_lengths: Floats) -> float:
    """Return an upper bound on the radius that needs no samples.

    It is the radius if every direction had the greatest stretch. In the max norm, the union bound
    over the components' tails may improve on that.
    """
    options = bins.job.options

    def violation_at_greatest_stretch(radius: float) -> float:
        return float(bins.chances_outside(radius, np.array(greatest_stretch)))

    radius = invert(violation_at_greatest_stretch, options.epsilon)
    if not math.isinf(options.norm):
        return radius

    varying_lengths = row_lengths[row_lengths > _ROUNDOFF * greatest_stretch]

    def union_bound(radius: float) -> float:
        return float(bins.law.beyond(1, (radius / varying_lengths) ** 2).sum())

    return invert(union_bound, options.epsilon, high=radius)


class _Fit(NamedTuple):
    """The radius that a histogram gives. The errors are shares of the rarer side."""

    radius: float
    sampling_error: float
    binning_errors: Floats  # one for each bin
    slope: float  # the relative change of the rarer side over that of the radius
    effective_samples: float  # Kish's effective number of the directions that decide the risk

    @property
    def shortfall(self) -> float:
        """The factor by which the samples must grow for enough of them to decide the risk."""
        return LEAST_RARE / max(self.effective_samples, 1.0)

    def relative_radius_error(self, risk_error: float) -> float:
        return min(risk_error / self.slope, 1.0)


def _fit(bins: _StretchBins, tally: Tally, safe_radius: float) -> _Fit:
    """Solve for the radius, with each direction put at the middle of its bin."""
    epsilon = bins.job.options.epsilon
    occupied = tally.counts[0].any(axis=1)
    counts = tally.counts[0][occupied]
    shares = counts.sum(axis=1) / tally.samples
    lower_edges = bins.edges[:-1][occupied]
    upper_edges = bins.edges[1:][occupied]
    middles = (lower_edges + upper_edges) / 2

    def violation(radius: float) -> float:
        return float(shares @ bins.chances_outside(radius, middles))

    radius = invert(violation, epsilon, high=safe_radius)
    weights = bins.weights(radius, middles)

    # The midpoint rule errs by the square of the change across a bin.
    at_upper = bins.weights(radius, upper_edges)
    at_lower = bins.weights(radius, lower_edges)
    binning_errors = np.zeros(len(bins.edges) - 1)
    binning_errors[occupied] = (
        shares * (at_upper - at_lower) ** 2 / np.maximum(6 * (at_upper + at_lower), TINY)
    )

    nudge = _STEEP_NUDGE if _outside_is_rarer(epsilon) else _NOISY_NUDGE
    change = shares @ (bins.weights(radius * (1 - nudge), middles) - weights)
    mean_weight = shares @ weights
    mean_square_weight = shares @ weights**2
    return _Fit(
        radius=radius,
        sampling_error=float(tally.stderr(weights @ counts)),
        binning_errors=binning_errors,
        slope=max(abs(change) / nudge, TINY),
        effective_samples=tally.samples * mean_weight**2 / max(mean_square_weight, TINY),
    )


def _read(bins: _StretchBins, tally: Tally, safe_radius: float) -> tuple[_Reading, float]:
    """Return the reading so far, and its excess: the factor by which the samples should grow."""
    options = bins.job.options
    fit = _fit(bins, tally, safe_radius)
    ball = _ball(bins.job, tally, fit)
    enough_decide = fit.effective_samples >= LEAST_RARE / 2
    if _outside_is_rarer(options.epsilon) and not enough_decide:
        # The samples may have missed the directions that matter most, so only the bound is safe.
        ball = _at_safe_radius(options, ball, safe_radius)
        excess = _excess_of_bound(options, tally, fit, is_tight=not ball.notices)
    else:
        excess = _excess_of_fit(options, tally, fit, is_doubtful=bool(ball.notices))
    return _Reading(ball, fit.binning_errors), excess


def _at_safe_radius(options: Options, ball: Ball, safe_radius: float) -> Ball:
    """Return the ball grown to the upper bound, with a warning unless that changes it little."""
    gap = safe_radius - ball.radius
    is_tight = gap <= options.tolerance * safe_radius
    return replace(
        ball,
        radius=safe_radius,
        radius_stderr=gap,
        violation_stderr=options.epsilon,  # The true risk is anywhere between 0 and epsilon.
        notices=() if is_tight else (_UPPER_BOUND_ONLY,),
    )


def _excess_of_bound(options: Options, tally: Tally, fit: _Fit, *, is_tight: bool) -> float:
    """Return the growth that may find the rare directions, or 0 to settle for the upper bound."""
    if is_tight or options.samples or tally.samples >= _MOST_DIRECTIONS:
        return 0.0
    return min(fit.shortfall, _MOST_DIRECTIONS / tally.samples)


def _excess_of_fit(options: Options, tally: Tally, fit: _Fit, *, is_doubtful: bool) -> float:
    """Return the growth that the fitted radius needs, or 0 if no more should be drawn.

    Past `_MOST_DIRECTIONS`, only the tolerance asks for more, and only if the standard error is
    not in doubt.
    """
    budget_spent = tally.samples >= _MOST_DIRECTIONS
    if options.samples or (budget_spent and is_doubtful):
        return 0.0
    excess = (fit.relative_radius_error(fit.sampling_error) / options.tolerance) ** 2
    if budget_spent:
        return excess
    return max(excess, fit.shortfall)


def _ball(job: Job, tally: Tally, fit: _Fit) -> Ball:
    epsilon = job.options.epsilon
    total_error = math.hypot(fit.sampling_error, fit.binning_errors.sum())
    return Ball(
        center=np.zeros(job.components),
        radius=fit.radius,
        radius_stderr=fit.relative_radius_error(total_error) * fit.radius,
        violation=epsilon,
        violation_stderr=total_error * min(epsilon, 1 - epsilon),
        moments=symmetric_moments(job.quantity),
        samples=tally.samples,
        workers=tally.pool.workers,
        notices=few_samples(fit.effective_samples),
    )
