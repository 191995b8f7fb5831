"""An interval for each component of z taken alone, at the risk epsilon."""

import math
from dataclasses import replace

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.noise.posterior import Posterior
from distprob.sampling.compiled import CHAINS, tiles
from distprob.search.closed_form import invert
from distprob.search.job import Ball, Job
from distprob.shards.blocks import Purpose
from distprob.support.arrays import Floats, Singles, lp_norm
from distprob.support.threads import map_on_threads
from distprob.targets.quantity import Quantity

# The rarer side of an interval is its outside or, at a risk above one half, its inside.
_WANTED_RARE = 500  # samples on the rarer side, which give a length to 2%
_LEAST_RARE = 100  # samples on the rarer side, which give a length to 5%
_MOST_VALUES = 30_000_000  # values of z, all of which are held in memory
_MOST_WORK = 2e10  # a few seconds, in the units of Sampler.work
_SORTING_WORK = 30  # of sorting one value, in the same units
# An interval with unequal tails is chosen only if it is under this share of the length with equal
# tails. Otherwise noise would choose it.
_CLEARLY_SHORTER = 0.96


def intervals(job: Job, ball: Ball) -> Floats:
    """Return the lower ends and the upper ends, shaped (2, components), in working units.

    Each interval has equal tails, unless another is clearly shorter. Where the risk is too small
    to sample, the ends are those of the ball, which are safe.
    """
    quantity = job.quantity
    ends = ball.center + np.array([[-ball.radius], [ball.radius]])
    if job.components > 1 or _has_equal_tails(job):  # With one component, the ball is the interval.
        if quantity.spherical:
            ends = spherical_ends(quantity, job.options.epsilon)
        else:
            ends = _shortened_by_sampling(job, ends, ball.radius)

    lowest, highest = _range_of_z(job)
    return ends.clip(lowest, highest)


def reconciled(job: Job, ball: Ball, ends: Floats) -> tuple[Ball, Floats]:
    """Return the ball and the intervals' ends, with the centre inside every interval.

    The centre is chosen for all components at once, so it can lie outside one's own interval. It
    is moved where the ball loses nothing by that. What remains is real: for a skewed component,
    the best ball reaches far to one side. That interval is lengthened, which keeps it valid.
    """
    center = ball.center
    if not job.options.interpolatory:
        lowest, highest = _range_of_z(job)
        center = center.clip(lowest, highest)  # which is nearer to every possible z
        if math.isinf(job.options.norm):
            # A cube that sticks out of the range can slide back by as much.
            least = np.minimum(center, highest - ball.radius)
            greatest = np.maximum(center, lowest + ball.radius)
            outside = (center < ends[0]) | (center > ends[1])
            center = np.where(outside, ends.mean(axis=0).clip(least, greatest), center)
    ends = np.array([np.minimum(ends[0], center), np.maximum(ends[1], center)])
    return replace(ball, center=center), ends


def has_equal_tails(posterior: Posterior) -> bool:
    """Under a curve, only such intervals are the same however it is parametrised."""
    model = posterior.equations.model
    return isinstance(model, Curve) and not model.linear


def _has_equal_tails(job: Job) -> bool:
    return has_equal_tails(job.posterior) and not job.quantity.not_finite


def _range_of_z(job: Job) -> Floats:
    """Return the least and the greatest z that is possible, as two rows. They may be infinite."""
    enclosure = job.quantity.enclosure
    if enclosure is None:
        return job.quantity.limits
    return np.array([enclosure.lower, enclosure.upper])


def spherical_ends(quantity: Quantity, epsilon: float) -> Floats:
    """Return exact ends. Each component has the law of one coordinate, times its row's length."""
    law = quantity.spherical
    assert law is not None
    half_width = invert(lambda radius: float(law.beyond(1, radius**2)), epsilon)
    return np.outer([-half_width, half_width], lp_norm(quantity.matrix, 2))


def _shortened_by_sampling(job: Job, ball_ends: Floats, radius: float) -> Floats:
    """Return each component's sampled interval where it is shorter than the ball's."""
    z = _samples(job)
    if z is None:
        return ball_ends

    def interval_of(component: int) -> tuple[float, float]:
        ordered = np.sort(z[:, component], axis=None)
        return interval_of_sorted(ordered, job.options.epsilon, _has_equal_tails(job))

    sampled_ends = np.transpose(
        map_on_threads(interval_of, range(job.components), _SORTING_WORK * z.size)
    )
    if _has_equal_tails(job):
        return sampled_ends
    lower, upper = sampled_ends
    return np.where(upper - lower < 2 * radius, sampled_ends, ball_ends)


def _samples(job: Job) -> Singles | None:
    """Return tiles of z: the long pilot, and more for a small risk. None if it is too small."""
    epsilon = job.options.epsilon
    rare = min(epsilon, 1 - epsilon)
    pilot_samples = len(job.long_pilot) * CHAINS
    affordable = min(_MOST_VALUES / job.components, _MOST_WORK / job.posterior.work)
    if max(pilot_samples, affordable) * rare < _LEAST_RARE:
        return None

    missing = min(_WANTED_RARE / rare, affordable) - pilot_samples
    if missing <= 0:
        return job.long_pilot

    blocks = job.blocks(Purpose.INTERVALS, missing)
    seeds = list(blocks.seeds())
    z = tiles(len(job.long_pilot) + len(seeds) * blocks.draws, job.components, CHAINS)
    z[: len(job.long_pilot)] = job.long_pilot
    by_block = np.split(z[len(job.long_pilot) :], len(seeds))

    def draw(block: int) -> None:
        np.copyto(by_block[block], job.projection.draw(seeds[block], blocks.draws))

    map_on_threads(draw, range(len(seeds)))
    return z


def interval_of_sorted(
    ordered: np.ndarray, epsilon: float, equal_tails: bool
) -> tuple[float, float]:
    """Return the ends of an interval that leaves out a share epsilon of the sorted samples."""
    left_out = math.floor(epsilon * len(ordered))
    # Interval k leaves out k samples below it, and the rest above it.
    lower_ends = ordered[: left_out + 1]
    upper_ends = ordered[len(ordered) - left_out - 1 :]
    lengths = upper_ends - lower_ends

    chosen = left_out // 2  # equal tails
    if not equal_tails and lengths.min() < _CLEARLY_SHORTER * lengths[chosen]:
        chosen = int(lengths.argmin())
    return float(lower_ends[chosen]), float(upper_ends[chosen])
