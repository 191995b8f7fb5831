"""Deterministic volumes and a deterministic search, for few parameters.

By the paper's Theorem 2, the best centre at a radius maximises the volume of the consistency set
within the ball. Here Qhull gives that volume and its gradient, as in the paper's remark on volume
oracles, and cutting planes maximise it. A spherical law is answered from its closed form instead.
"""

import numpy as np

from distprob.errors import MethodError
from distprob.geometry.volume import ball_volume
from distprob.methods.exact_slices import Slices, check_norm, refusal
from distprob.noise.posterior import Posterior
from distprob.results.parts import Volume
from distprob.search import closed_form
from distprob.search.cutting import greatest_value, least_radius
from distprob.search.job import Ball, Curve, Job, MeanAndVariance, Options
from distprob.support import progress
from distprob.support.arrays import Floats

_MOST_PARAMETERS = 6  # Qhull's time grows exponentially with the dimension.
_MOST_COMPONENTS = 12  # So does the cutting planes' time with the components of z.
_MOST_L1_COMPONENTS = 6  # An l1 ball has 2 ** components facets.
_CENTRED = 1e-9  # A centre this near the ellipsoid's, as a share of its size, is the ellipsoid's.
_LEAST_RADIUS = 1e-6  # The smallest ball that is measured, as a share of the set's size.
_LEAST_RISK = 1e-6  # Qhull's volumes are good to about nine digits.


def check(posterior: Posterior, components: int, options: Options) -> None:
    """Refuse, before any work, a problem that this method cannot answer."""
    region = posterior.geometry.region
    if region.is_spherical:
        return
    if region.consistency_set is None:
        raise refusal("needs a known bound without outliers, or a law with a closed form")
    parameters = len(posterior.equations.terms)
    if parameters > _MOST_PARAMETERS:
        raise refusal(f"handles up to {_MOST_PARAMETERS} parameters, not {parameters}")
    check_norm(components, options.norm)
    most = _MOST_L1_COMPONENTS if options.norm == 1 else _MOST_COMPONENTS
    if components > most:
        raise refusal(f"handles up to {most} components of z in this norm, not {components}")
    if not _LEAST_RISK <= options.epsilon <= 1 - _LEAST_RISK:
        raise refusal(f"cannot resolve a risk within {_LEAST_RISK:g} of 0 or 1")


def estimate(job: Job) -> Ball:
    """The smallest ball at the job's risk, with exact moments and the set's volume."""
    violation_at = _closed_form(job)
    if violation_at is not None:
        return closed_form.estimate(job, violation_at)

    # The search starts from a ball about the centroid that holds the whole set.
    slices = Slices.of(job)
    state = slices.centroid_state()
    start = np.append(state, job.quantity.reach(slices.state_to_center @ state))
    level = (1 - job.options.epsilon) ** (1 / slices.dimension)
    best = least_radius(slices, slices.allowed(), start, level)

    matrix = job.quantity.matrix
    mean, covariance = slices.whole.moments()
    variances = ((matrix @ covariance) * matrix).sum(axis=1)
    return Ball(
        center=slices.center(best),
        radius=float(best[-1]),
        violation=slices.violation(best),
        moments=MeanAndVariance(matrix @ mean, variances),
        volume=Volume(slices.whole.volume * job.posterior.volume_unit, 0.0),
    )


def curve(job: Job, radii: Floats) -> Curve:
    """The least violation at each radius, and the centre that attains it."""
    violation_at = _closed_form(job)
    if violation_at is not None:
        return closed_form.curve(job, violation_at, radii)

    slices = Slices.of(job)
    allowed = slices.allowed()
    state = slices.centroid_state()
    centers = []
    violations = []
    with progress.task("Measuring volumes") as update:
        for radius in radii:
            # Each search starts from the last centre, so the curve cannot rise.
            best = np.append(state, radius)
            root_share = 0.0
            if radius > _LEAST_RADIUS:
                best, root_share = greatest_value(slices, allowed, best)
            state = best[:-1]
            centers.append(slices.center(best))
            violations.append(max(0.0, 1 - root_share**slices.dimension))
            update(len(centers), len(radii))
    violation = np.minimum.accumulate(violations)
    return Curve(centers=np.array(centers), violation=violation, stderr=np.zeros_like(violation))


def volume(job: Job, ball: tuple[Floats, float] | None) -> Volume:
    """The volume of the set, or of its part within a ball, given as a centre and a radius."""
    region = job.posterior.region
    if region.is_spherical and region.body.dimension > 1:
        working_volume = _ellipsoid_volume(job, ball)
    else:
        working_volume = _polytope_volume(job, ball)
    return Volume(working_volume * job.posterior.volume_unit, 0.0)


def _ellipsoid_volume(job: Job, ball: tuple[Floats, float] | None) -> float:
    """The volume of the unit ball, or of its part within a concentric ball around z."""
    whole = ball_volume(job.posterior.region.body.dimension, 2)
    if ball is None:
        return whole
    center, radius = ball
    violation_at = closed_form.violation_function(job)
    if violation_at is None or np.abs(center).max() > _CENTRED:
        raise MethodError("This volume has no closed form. Use method cylinder.")
    return (1.0 - violation_at(radius)) * whole


def _polytope_volume(job: Job, ball: tuple[Floats, float] | None) -> float:
    """The volume of the polytope, or of its part within a ball, in the body's coordinates."""
    if ball is None:
        return Slices.of(job).whole.volume
    center, radius = ball
    if radius < _LEAST_RADIUS:
        raise MethodError("This ball is too small beside the set for Qhull. Use method cylinder.")
    slices = Slices.of(job)
    return slices.share(np.append(center, radius)) * slices.whole.volume


def _closed_form(job: Job) -> closed_form.Violation | None:
    """The violation as a function of the radius if the law is spherical, and otherwise None."""
    violation_at = closed_form.violation_function(job)
    if violation_at is None and job.posterior.region.is_spherical:
        raise refusal("has no closed form for this noise, operator and norm")
    return violation_at
