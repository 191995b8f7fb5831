"""Radii that need no samples: Gaussian, Student and ellipsoidal laws in their simple cases."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from distprob.search.job import Ball, Curve, Job, Moments
from distprob.support.arrays import TINY, Floats, lp_norm
from distprob.targets.quantity import Quantity

Violation = Callable[[float], float]  # radius -> violation, about the centre of symmetry
_NO_RISK = 5e-324  # keeps the logarithm of a risk of 0 finite
_EXACT = 1e-15  # of a radius
_STEPS = 500  # Brent's method falls back on halving, which needs about 60
_EQUAL = 1e-10  # singular values this close are equal, but for rounding


def violation_function(job: Job) -> Violation | None:
    """The violation function in closed form, if it has one."""
    if (spherical := job.quantity.spherical) is None:
        return None
    matrix, order = job.quantity.matrix, job.quantity.order
    directions, strength, _ = np.linalg.svd(matrix, full_matrices=False)
    rank = int((strength > _EQUAL * strength[0]).sum())
    if rank == 1 or (order == 2 and strength[rank - 1] > (1 - _EQUAL) * strength[0]):
        size = strength[0] * (float(lp_norm(directions[:, 0], order)) if rank == 1 else 1.0)
        return lambda radius: float(spherical.beyond(rank, (radius / size) ** 2))
    widths = lp_norm(matrix, 2)
    if spherical.normal and math.isinf(order) and rank == np.count_nonzero(widths):
        widths, rows = widths[widths > 0], matrix[widths > 0] / widths[widths > 0, None]
        if np.abs(rows @ rows.T - np.eye(rank)).max() < _EQUAL:  # independent components
            return lambda radius: -math.expm1(_log_within(radius / widths).sum())
    return None


def estimate(job: Job, violation: Violation) -> Ball:
    epsilon = job.options.epsilon
    moments = symmetric_moments(job.quantity)
    return Ball(
        center=moments.mean,
        radius=invert(violation, epsilon),
        violation=epsilon,
        moments=moments,
        closed_form=True,
    )


def invert(violation: Violation, epsilon: float, low: float = 1e-100, high: float = 1e100) -> float:
    """The radius at which a violation function falls to epsilon, or the nearer end of the range."""
    from scipy.optimize import brentq  # slow to import, and most estimates never get here

    def excess(log_radius: float) -> float:
        return math.log(violation(math.exp(log_radius)) + _NO_RISK) - math.log(epsilon)

    ends = math.log(low), math.log(high)
    if excess(ends[0]) <= 0:
        return low
    if excess(ends[1]) > 0:
        return high
    # Rounded up, since just inside a bounded set's end the risk can be many times epsilon.
    return min(high, math.exp(brentq(excess, *ends, xtol=_EXACT, maxiter=_STEPS) + 2 * _EXACT))


def curve(job: Job, violation: Violation, radii: Floats) -> Curve:
    values = np.array([violation(radius) for radius in radii])
    return Curve(centers=np.zeros((len(radii), job.size)), violation=values, stderr=0 * values)


def symmetric_moments(quantity: Quantity) -> Moments:
    spherical = quantity.posterior.region.spherical
    assert spherical is not None
    variance = min(spherical.variance, 1 / TINY)
    return Moments(np.zeros(len(quantity.matrix)), variance * (quantity.matrix**2).sum(axis=1))


def _log_within(deviations: Floats) -> Floats:
    return np.log1p(-np.minimum(special.erfc(deviations / math.sqrt(2)), np.nextafter(1, 0)))
