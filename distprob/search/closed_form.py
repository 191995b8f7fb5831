"""Radii that need no samples: Gaussian, Student and ellipsoidal laws in their simple cases.

Here `z = M p`, where p has a spherical law, so the best centre is 0 at every radius.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from distprob.geometry.spherical import Spherical
from distprob.search.job import Ball, Curve, Job, MeanAndVariance
from distprob.support.arrays import TINY, Floats, lp_norm
from distprob.targets.quantity import Quantity

Violation = Callable[[float], float]  # maps a radius to the violation of the ball about 0

_NO_RISK = 5e-324  # keeps the logarithm of a risk of 0 finite
_RADIUS_ERROR = 1e-15  # the relative error to which a radius is solved for
_MOST_STEPS = 500  # Brent's method falls back on halving, which needs about 60
_ROUNDOFF = 1e-10  # singular values or correlations that differ by less than this are equal


def violation_function(job: Job) -> Violation | None:
    """Return the violation as a function of the radius, or None if it has no closed form.

    It has one in three cases: z varies along one line only; the norm is 2 and the nonzero singular
    values of M are equal; or the norm is the max norm and z has independent Gaussian components.
    """
    law = job.quantity.spherical
    if law is None:
        return None

    matrix = job.quantity.matrix
    order = job.quantity.order
    directions, singular_values, _ = np.linalg.svd(matrix, full_matrices=False)
    largest = singular_values[0]
    rank = int((singular_values > _ROUNDOFF * largest).sum())

    if rank == 1:
        stretch = largest * float(lp_norm(directions[:, 0], order))
        return _stretched_length(law, rank, stretch)
    if order == 2 and singular_values[rank - 1] > (1 - _ROUNDOFF) * largest:
        return _stretched_length(law, rank, largest)
    if law.normal and math.isinf(order):
        return _independent_gaussians(matrix, rank)
    return None


def _stretched_length(law: Spherical, rank: int, stretch: float) -> Violation:
    """Return the violation where `||z||` is `stretch` times the length of `rank` entries of p."""

    def violation(radius: float) -> float:
        return float(law.beyond(rank, (radius / stretch) ** 2))

    return violation


def _independent_gaussians(matrix: Floats, rank: int) -> Violation | None:
    """Return a cube's violation, `1 - prod_j P(|z_j| <= r)`; None if the z_j are correlated."""
    deviations = lp_norm(matrix, 2)
    if rank != np.count_nonzero(deviations):
        return None

    varying = deviations > 0
    deviations = deviations[varying]
    unit_rows = matrix[varying] / deviations[:, None]
    correlations = unit_rows @ unit_rows.T

    def violation(radius: float) -> float:
        return -math.expm1(_log_chance_within(radius / deviations).sum())

    if np.abs(correlations - np.eye(rank)).max() < _ROUNDOFF:
        return violation
    return None


def _log_chance_within(limits: Floats) -> Floats:
    """Return `log P(|g| <= limit)` for a standard normal g. It is finite even at a limit of 0."""
    chance_beyond = special.erfc(limits / math.sqrt(2))
    return np.log1p(-np.minimum(chance_beyond, np.nextafter(1, 0)))


def estimate(job: Job, violation: Violation) -> Ball:
    """Return the smallest ball at the job's risk."""
    epsilon = job.options.epsilon
    moments = symmetric_moments(job.quantity)
    return Ball(
        center=moments.mean,
        radius=invert(violation, epsilon),
        violation=epsilon,
        moments=moments,
        closed_form=True,
    )


def curve(job: Job, violation: Violation, radii: Floats) -> Curve:
    """Return the exact violation at each radius."""
    values = np.array([violation(radius) for radius in radii])
    return Curve(
        centers=np.zeros((len(radii), job.components)), violation=values, stderr=0 * values
    )


def invert(violation: Violation, epsilon: float, low: float = 1e-100, high: float = 1e100) -> float:
    """Return the radius at which the violation falls to epsilon, or the nearer of low and high.

    Brent's method works on the logarithms of both, which may span many orders of magnitude.
    """
    from scipy.optimize import brentq  # It is slow to import, and most estimates never get here.

    def log_excess(log_radius: float) -> float:
        return math.log(violation(math.exp(log_radius)) + _NO_RISK) - math.log(epsilon)

    log_low = math.log(low)
    log_high = math.log(high)
    if log_excess(log_low) <= 0:
        return low
    if log_excess(log_high) > 0:
        return high

    log_radius = brentq(log_excess, log_low, log_high, xtol=_RADIUS_ERROR, maxiter=_MOST_STEPS)
    # Round up, since just inside the end of a bounded set the risk can be many times epsilon.
    return min(high, math.exp(log_radius + 2 * _RADIUS_ERROR))


def symmetric_moments(quantity: Quantity) -> MeanAndVariance:
    """Return the exact moments of z under a spherical law. An infinite variance becomes huge."""
    law = quantity.posterior.region.spherical
    assert law is not None
    variance_of_p = min(law.variance, 1 / TINY)
    return MeanAndVariance(
        mean=np.zeros(len(quantity.matrix)),
        variance=variance_of_p * (quantity.matrix**2).sum(axis=1),
    )
