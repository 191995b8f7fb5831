"""The paper's semidefinite relaxation chooses the centre; samples measure its true violation."""

import math
from dataclasses import replace

import numpy as np

from distprob.errors import MethodError
from distprob.geometry.hull import SHADOW_DIMENSION, SIGN_ROWS
from distprob.geometry.inscribed import Inscribed
from distprob.noise.posterior import Posterior
from distprob.results.parts import Ellipsoid
from distprob.search.job import Ball, Curve, Job, Options
from distprob.search.measuring import check_samples, measure_curve, measure_radius
from distprob.support import progress
from distprob.support.arrays import Floats

# Past these sizes one solve takes minutes.
PARAMETERS = 30
_L1_COMPONENTS = 10
_L2_COMPONENTS = 100
_ROUNDS = 8  # of solving and measuring in turn; two or three usually do
_SETTLED = 1e-3  # a change in the radius that no longer moves the centre


def check(posterior: Posterior, components: int, options: Options) -> None:
    """Refuse at once what this method cannot do."""
    s, n = components, len(posterior.equations.terms)
    if posterior.geometry.region.consistency_set is None:
        raise _refusal("needs a known bound without outliers")
    if n > PARAMETERS:
        raise _refusal(f"handles up to {PARAMETERS} parameters, not {n}")
    if s > 1 and options.norm not in (1, 2, math.inf):
        raise _refusal("needs the error's norm to be inf, 1 or 2")
    if s > (most := {1.0: _L1_COMPONENTS, 2.0: _L2_COMPONENTS}.get(options.norm, math.inf)):
        raise _refusal(f"handles up to {most} components of z in this norm, not {s}")


def estimate(job: Job) -> Ball:
    check_samples(job)
    program, matrix = _program(job), job.quantity.matrix
    z = job.long_pilot
    # The centre depends on the radius only weakly, so alternating between the two settles fast.
    radius = float(job.pilot_radii(job.quantity.pilot_rows.mean(axis=0), job.options.epsilon))
    for _ in range(_ROUNDS):
        center, shape = program.solve(radius)
        reach = job.projection.distances(z, matrix @ center)
        solved_at, radius = radius, float(np.quantile(reach, 1 - job.options.epsilon))
        if abs(radius - solved_at) < _SETTLED * radius:
            break
    with job.pool() as pool:
        ball = measure_radius(job, pool, matrix @ center)
    axes = matrix @ shape * min(1.0, ball.radius / solved_at)
    return replace(ball, ellipsoid=Ellipsoid(matrix @ center, axes))


def curve(job: Job, radii: Floats) -> Curve:
    program, centers = _program(job), []
    with progress.task("Inscribing ellipsoids") as update:
        for radius in radii:
            centers.append(job.quantity.matrix @ program.solve(radius)[0])
            update(len(centers), len(radii))
    with job.pool() as pool:
        return measure_curve(job, pool, np.array(centers), radii)


def _program(job: Job) -> Inscribed:
    body = job.posterior.region.consistency_set
    ball = body.norm_ball if body else None
    if not (ball and ball.order == 2):
        body = job.posterior.polytope
    if body is None:
        raise _refusal(
            "needs a bound per row, l2 noise, or l1 noise with up to "
            f"{SIGN_ROWS} rows or {SHADOW_DIMENSION} parameters"
        )
    return Inscribed(body, job.quantity.matrix, job.quantity.order)


def _refusal(reason: str) -> MethodError:
    return MethodError(f"The sdp method {reason}. Use method spsa.")
