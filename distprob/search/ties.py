"""Of centres that are equally good, the central one.

Where the set is as thick at one end as at the other, a ball can move without changing its risk, and
a search on samples ends wherever their noise leads it.
"""

import math

import numpy as np

from distprob.sampling.compiled import rows_of
from distprob.search.domain import Oracle
from distprob.search.job import Job
from distprob.support.arrays import TINY, Floats

_CHANCE = 5.0  # over the root of their number: what correlated draws can show by chance
_OVERFIT = 0.2  # of the rarer side: the most that a search gains from noise alone


def central(job: Job, oracle: Oracle, centers: Floats, radii: Floats) -> Floats:
    """Components that are symmetric about their range's middle go there, if that costs nothing."""
    if (ball := job.quantity.enclosure) is None:
        return centers
    middle, half = (ball.upper + ball.lower) / 2, np.maximum((ball.upper - ball.lower) / 2, TINY)
    z = (job.quantity.pilot_rows - middle) / half
    # The short pilot only says whether the long one is worth drawing.
    even = np.abs(z.mean(axis=0)) <= _CHANCE * z.std(axis=0) / math.sqrt(len(z))
    if not (even.all() or (even & _flat(z)).any()):
        return centers
    even = _symmetric((rows_of(job.long_pilot) - middle) / half)
    moved = job.clamped(np.where(even, middle, centers), radii)
    before, after = oracle(job.clamped(centers, radii), radii), oracle(moved, radii)
    tied = after - before <= _OVERFIT * np.minimum(before, 1 - before)
    return np.where(tied[:, None], moved, centers)


def _symmetric(z: Floats) -> np.ndarray:
    """By column: whether, out to any distance, as many samples are above 0 as below."""
    signs = np.sign(np.take_along_axis(z, np.abs(z).argsort(axis=0), axis=0))
    return np.abs(signs.cumsum(axis=0)).max(axis=0) <= _CHANCE * math.sqrt(len(z))


def _flat(z: Floats) -> np.ndarray:
    """By column: whether the samples are as far out as uniform ones, on average."""
    return np.abs(np.abs(z).mean(axis=0) - 0.5) <= _CHANCE / math.sqrt(12 * len(z))
