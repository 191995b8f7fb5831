"""Radii that need no samples: Gaussian, Student and ellipsoidal laws in their simple cases."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from distprob.arrays import Floats, lp_norm
from distprob.geometry.spherical import UnitBall
from distprob.search.job import Ball, Curve, Job, Moments
from distprob.targets.quantity import Quantity, spherical_variance

Law = Callable[[float], float]  # radius -> violation, about the centre of symmetry
_EQUAL = 1e-10


def law(job: Job) -> Law | None:
    """The violation function in closed form, if it has one."""
    if not job.posterior.region.symmetric:
        return None
    matrix, order = job.quantity.matrix, job.quantity.order
    images, strength, _ = np.linalg.svd(matrix, full_matrices=False)
    rank = int((strength > _EQUAL * strength[0]).sum())
    if rank == 1 or (order == 2 and strength[rank - 1] > (1 - _EQUAL) * strength[0]):
        size = strength[0] * (float(lp_norm(images[:, 0], order)) if rank == 1 else 1.0)
        return lambda radius: float(beyond(job, rank, (radius / size) ** 2))
    widths = lp_norm(matrix, 2)
    gaussian = job.quantity.enclosure is None and math.isinf(job.posterior.freedom)
    if gaussian and math.isinf(order) and rank == np.count_nonzero(widths):
        widths, rows = widths[widths > 0], matrix[widths > 0] / widths[widths > 0, None]
        if np.abs(rows @ rows.T - np.eye(rank)).max() < _EQUAL:  # independent components
            return lambda radius: -math.expm1(_log_within(radius / widths).sum())
    return None


def estimate(job: Job, violation: Law) -> Ball:
    epsilon = job.options.epsilon
    moments = symmetric_moments(job.quantity)
    return Ball(
        center=moments.mean,
        radius=invert(violation, epsilon),
        violation=epsilon,
        moments=moments,
        closed_form=True,
    )


def invert(violation: Law, epsilon: float) -> float:
    """The radius at which a violation function falls to epsilon."""
    low, high = 1e-100, 1e100
    for _ in range(62):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if violation(middle) > epsilon else (low, middle)
    return high


def curve(job: Job, violation: Law, radii: Floats) -> Curve:
    values = np.array([violation(radius) for radius in radii])
    return Curve(centers=np.zeros((len(radii), job.size)), violation=values, stderr=0 * values)


def symmetric_moments(quantity: Quantity) -> Moments:
    variance = min(spherical_variance(quantity.posterior), 1e300)
    return Moments(np.zeros(len(quantity.matrix)), variance * (quantity.matrix**2).sum(axis=1))


def beyond(job: Job, rank: int, squares: Floats | float) -> Floats:
    """The chance that `rank` coordinates of the spherical point p have a larger squared length."""
    body, freedom = job.posterior.region.body, job.posterior.freedom
    if isinstance(body, UnitBall):
        return special.betaincc(rank / 2, (body.dimension - rank) / 2 + 1, np.minimum(squares, 1.0))
    if math.isinf(freedom):
        return special.chdtrc(rank, squares)
    return special.fdtrc(rank, freedom, squares / rank)


def _log_within(deviations: Floats) -> Floats:
    return np.log1p(-np.minimum(special.erfc(deviations / math.sqrt(2)), 1 - 1e-16))
