"""Each component's own interval at the risk epsilon."""

import math

import numpy as np

from distprob.sampling.compiled import CHAINS
from distprob.search.closed_form import invert
from distprob.search.job import Ball, Job
from distprob.shards.shard import Purpose
from distprob.support.arrays import Floats, lp_norm
from distprob.support.threads import each

_WANTED, _LEAST = 500, 100  # samples on the rarer side: for a length good to 2%, and to 5%
_MOST_VALUES = 30_000_000  # of z, which are all kept
_MOST_WORK = 2e10  # in the units of Sampler.work: a few seconds
_SORTING = 30  # the work of sorting one value, likewise
_SHORTER = 0.96  # an interval with unequal tails must be this much shorter, or noise would pick it


def intervals(job: Job, ball: Ball) -> Floats:
    """Two rows, in working units. Each interval has equal tails, unless another is clearly shorter.

    Where the risk is too small to sample, they are the ball's own extremes, which are safe.
    """
    quantity, epsilon = job.quantity, job.options.epsilon
    ends = ball.center + np.array([[-ball.radius], [ball.radius]])
    if job.size > 1 and (law := job.quantity.spherical):
        reach = invert(lambda radius: float(law.beyond(1, radius**2)), epsilon)
        ends = np.outer([-reach, reach], lp_norm(quantity.matrix, 2))
    elif job.size > 1 and (z := _samples(job, min(epsilon, 1 - epsilon))) is not None:
        columns = [z[:, j] for j in range(job.size)]
        sampled = np.transpose(
            each(
                lambda one: _shortest(np.sort(one, axis=None), epsilon), columns, _SORTING * z.size
            )
        )
        ends = np.where(sampled[1] - sampled[0] < 2 * ball.radius, sampled, ends)
    sure = quantity.enclosure
    return ends.clip(*(quantity.limits if sure is None else (sure.lower, sure.upper)))


def _samples(job: Job, rare: float) -> np.ndarray | None:
    """Tiles of z: the long pilot, and more for a small risk."""
    parts = [job.long_pilot]
    have = len(parts[0]) * CHAINS
    most = min(_MOST_VALUES / job.size, _MOST_WORK / job.posterior.sampler.work)
    if max(have, most) * rare < _LEAST:
        return None
    if (missing := min(_WANTED / rare, most) - have) > 0:
        blocks = job.blocks(Purpose.INTERVALS, missing)
        parts += each(lambda seed: job.projection.draw(seed, blocks.draws), list(blocks.seeds()))
    return np.concatenate(parts)


def _shortest(ordered: np.ndarray, epsilon: float) -> tuple[float, float]:
    left_out = math.floor(epsilon * len(ordered))
    low, high = ordered[: left_out + 1], ordered[len(ordered) - left_out - 1 :]
    lengths = high - low
    best = lengths.argmin() if lengths.min() < _SHORTER * lengths[left_out // 2] else left_out // 2
    return float(low[best]), float(high[best])
