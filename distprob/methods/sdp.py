"""The paper's semidefinite relaxation (Theorem 3) chooses the centre, and samples measure the ball.

The relaxation maximises the volume of an ellipsoid within the set and the ball, in place of the
volume of their intersection. Its centre is not quite the best, but the radius and the violation
that are reported are the true ones for that centre.
"""

import math
from dataclasses import replace

import numpy as np

from distprob.errors import MethodError
from distprob.geometry.convex import ConsistencySet
from distprob.geometry.hull import SHADOW_DIMENSION, SIGN_ROWS
from distprob.geometry.inscribed import Inscribed
from distprob.noise.posterior import Posterior
from distprob.results.parts import Ellipsoid
from distprob.search.job import Ball, Curve, Job, Options
from distprob.search.measuring import check_samples, measure_curve, measure_radius
from distprob.support import progress
from distprob.support.arrays import Floats

# Past these sizes one solve takes minutes.
_MOST_PARAMETERS = 30
_MOST_COMPONENTS = {1.0: 10, 2.0: 100}  # The key is the error's norm. The max norm has no limit.

_ROUNDS = 8  # The most rounds of solving and measuring in turn. Two or three usually do.
_SETTLED = 1e-3  # A smaller relative change in the radius no longer moves the centre.


def check(posterior: Posterior, components: int, options: Options) -> None:
    """Refuse, before any work, a problem that this method cannot answer."""
    if posterior.geometry.region.consistency_set is None:
        raise _refusal("needs a known bound without outliers or censoring")
    parameters = len(posterior.equations.terms)
    if parameters > _MOST_PARAMETERS:
        raise _refusal(f"handles up to {_MOST_PARAMETERS} parameters, not {parameters}")
    if components > 1 and options.norm not in (1, 2, math.inf):
        raise _refusal("needs the error's norm to be inf, 1 or 2")
    most = _MOST_COMPONENTS.get(options.norm, math.inf)
    if components > most:
        raise _refusal(f"handles up to {most} components of z in this norm, not {components}")


def estimate(job: Job) -> Ball:
    """The ball at the job's risk about the relaxation's centre, with the inscribed ellipsoid."""
    check_samples(job)
    program = _program(job)
    matrix = job.quantity.matrix
    epsilon = job.options.epsilon
    pilot = job.long_pilot

    # The centre depends on the radius only weakly, so alternating between the two settles fast.
    mean = job.quantity.pilot_rows.mean(axis=0)
    radius = float(job.pilot_radii(mean, epsilon))
    for _ in range(_ROUNDS):
        solved_radius = radius
        point, shape = program.solve(solved_radius)
        center = matrix @ point
        distances = job.projection.distances(pilot, center)
        radius = float(np.quantile(distances, 1 - epsilon))
        if abs(radius - solved_radius) < _SETTLED * radius:
            break

    with job.pool() as pool:
        ball = measure_radius(job, pool, center)
    # The ellipsoid fits the radius that it was solved for. It must fit the measured one too.
    axes = matrix @ shape * min(1.0, ball.radius / solved_radius)
    return replace(ball, ellipsoid=Ellipsoid(center, axes))


def curve(job: Job, radii: Floats) -> Curve:
    """The violation at each radius, about the relaxation's centre for that radius."""
    program = _program(job)
    centers = []
    with progress.task("Inscribing ellipsoids") as update:
        for radius in radii:
            point, _ = program.solve(radius)
            centers.append(job.quantity.matrix @ point)
            update(len(centers), len(radii))
    with job.pool() as pool:
        return measure_curve(job, pool, np.array(centers), radii)


def _program(job: Job) -> Inscribed:
    return Inscribed(_body(job.posterior), job.quantity.matrix, job.quantity.order)


def _body(posterior: Posterior) -> ConsistencySet:
    """The consistency set in a form that the program can state: an l2 ball, or a list of facets."""
    body = posterior.region.consistency_set
    if body is not None and body.norm_ball is not None and body.norm_ball.order == 2:
        return body
    if posterior.polytope is None:
        raise _refusal(
            "needs a bound per row, l2 noise, or l1 noise with up to "
            f"{SIGN_ROWS} rows or {SHADOW_DIMENSION} parameters"
        )
    return posterior.polytope


def _refusal(reason: str) -> MethodError:
    return MethodError(f"The sdp method {reason}. Use method spsa.")
