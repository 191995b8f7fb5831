"""Choosing the central one among centres that are equally good.

Where the set is as thick at one end as at the other, a ball can move without changing its risk, and
a search on samples ends wherever their noise leads it. The same happens where rare, far values set
the radius: the risk then hardly changes while the centre moves right out of the bulk of z.
"""

import math

import numpy as np

from distprob.sampling.compiled import rows_of
from distprob.search.domain import Oracle
from distprob.search.job import Job
from distprob.support.arrays import TINY, Floats

_CHANCE_ERRORS = 5.0  # correlated draws can stray by this many standard errors of independent ones
_OVERFIT = 0.2  # the most that a search gains from noise alone, as a share of min(risk, 1 - risk)


def break_ties(job: Job, oracle: Oracle, centers: Floats, radii: Floats) -> Floats:
    """Return the centres, with symmetric components moved to the middle of their range.

    A centre is moved only if that adds no more risk than noise explains. `centers` has a row for
    each radius. Without a known bound there is no range, and the median serves as the middle.
    """
    enclosure = job.quantity.enclosure
    if enclosure is None:
        return _back_to_medians(job, oracle, centers, radii)
    middle = (enclosure.upper + enclosure.lower) / 2
    half_range = np.maximum((enclosure.upper - enclosure.lower) / 2, TINY)

    # The short pilot only says whether the long one is worth drawing.
    if not _may_be_tied((job.quantity.pilot_rows - middle) / half_range):
        return centers
    symmetric = _is_symmetric((rows_of(job.long_pilot) - middle) / half_range)
    moved = job.clamped(np.where(symmetric, middle, centers), radii)
    return _moved_if_tied(job, oracle, centers, moved, radii)


def _back_to_medians(job: Job, oracle: Oracle, centers: Floats, radii: Floats) -> Floats:
    """Return the centres, with those that have strayed beyond a quartile moved to the medians.

    Symmetric components are moved first, and then any that still lie outside their own intervals.
    """
    lower_quartile, upper_quartile = np.quantile(job.quantity.pilot_rows, [0.25, 0.75], axis=0)
    strayed = ((centers < lower_quartile) | (centers > upper_quartile)).any(axis=1, keepdims=True)
    if not strayed.any():
        return centers

    z = rows_of(job.long_pilot)
    tail = job.options.epsilon / 2
    lower, median, upper = np.quantile(z, [tail, 0.5, 1 - tail], axis=0)
    for movable in (_is_symmetric(z - median), (centers < lower) | (centers > upper)):
        moved = np.where(strayed & movable, job.clamped(median, radii), centers)
        centers = _moved_if_tied(job, oracle, centers, moved, radii)
    return centers


def _moved_if_tied(
    job: Job, oracle: Oracle, centers: Floats, moved: Floats, radii: Floats
) -> Floats:
    """Return each moved centre if it adds no more risk than noise explains; else the old one."""
    risks_before = oracle(job.clamped(centers, radii), radii)
    risks_after = oracle(moved, radii)
    tied = risks_after - risks_before <= _OVERFIT * np.minimum(risks_before, 1 - risks_before)
    return np.where(tied[:, None], moved, centers)


def _may_be_tied(z: Floats) -> bool:
    """Return whether all columns of z have mean 0, or one that has also looks uniform.

    Here and below, z is shaped (samples, components) and scaled to the range from -1 to 1.
    """
    centred = np.abs(z.mean(axis=0)) <= _CHANCE_ERRORS * z.std(axis=0) / math.sqrt(len(z))
    return bool(centred.all() or (centred & _looks_uniform(z)).any())


def _looks_uniform(z: Floats) -> np.ndarray:
    """Mark the columns whose mean |z| fits a uniform law, where it is 1/2 with variance 1/12."""
    return np.abs(np.abs(z).mean(axis=0) - 0.5) <= _CHANCE_ERRORS / math.sqrt(12 * len(z))


def _is_symmetric(z: Floats) -> np.ndarray:
    """Mark the columns that have, out to any distance, as many samples above 0 as below.

    Under symmetry the signs, taken in order of distance from 0, add up to a simple random walk.
    """
    signs = np.sign(np.take_along_axis(z, np.abs(z).argsort(axis=0), axis=0))
    widest_excursion = np.abs(signs.cumsum(axis=0)).max(axis=0)
    return widest_excursion <= _CHANCE_ERRORS * math.sqrt(len(z))
