"""Finding centres with a volume oracle: the set-up that the sampling methods share."""

import math

import numpy as np

from distprob.geometry.norm_ball import solve_conic
from distprob.search.bisection import best_centers, smallest_ball
from distprob.search.candidates import candidates
from distprob.search.compass import settled, shrunk
from distprob.search.domain import Anywhere, Consistent, Oracle
from distprob.search.job import Job
from distprob.search.ties import central
from distprob.shards.pool import Pool
from distprob.shards.shard import Purpose
from distprob.support.arrays import Floats, lp_norm

CURVE_RISK = 0.02  # a curve's search keeps as many samples as an estimate at this risk would
_KEPT_VALUES = 30_000_000  # float32 numbers that all shards together keep for a search
_LEAST_KEPT = 8192  # twice the pilot, whose guesses the search must be able to beat
_MOST_DIRECTIONS = 30  # further ones are so thin that their errors cost nothing
_NARROW = 8  # z with fewer components is kept as if it had these, which bounds the time
_LEAST_OUTSIDE = 300  # samples outside the ball; with fewer, the search would chase noise
_IDLE = 6  # standard deviations: a ball that reaches this far holds all of a component
_INSIDE = 1e-7  # the conic solver finds a point of the set to this distance
_CURVE_GUESSES = 0.5, 0.02  # risks whose candidates start a curve's search
_RESTING = 0.005  # a face this near the box, as a share of the radius, rests on it
_ANCHOR = 0.9  # a centre put this many radii from the box rests there at any likely radius


def sampled_oracle(job: Job, pool: Pool, epsilon: float) -> tuple[Oracle, float]:
    """An oracle on kept samples, and the risk nearest to epsilon that they can resolve.

    A centre fitted to K samples outside the ball costs about d / (8 K) of the radius, for d
    directions. K is set to make that a small part of the tolerance.
    """
    options, rare = job.options, min(epsilon, 1 - epsilon)
    directions = min(job.size, 2 * len(job.quantity.factor), _MOST_DIRECTIONS)
    wanted = max(_LEAST_OUTSIDE, (directions + 1) / options.tolerance) / rare
    most = min(_KEPT_VALUES / max(job.size, _NARROW), options.samples or math.inf)
    blocks = job.blocks(Purpose.SEARCH, max(min(wanted, most), _LEAST_KEPT))
    least = _LEAST_OUTSIDE / blocks.samples
    risk = min(max(epsilon, least), 1 - least)
    mean = job.quantity.pilot_rows.mean(axis=0)
    anchor = job.clamped(mean, job.pilot_radii(mean, risk))

    def oracle(centers: Floats, radii: Floats) -> Floats:
        return pool.ask("outside", blocks, anchor, centers, radii)[0] / blocks.samples

    return oracle, risk


def find_center(job: Job, oracle: Oracle, epsilon: float) -> Floats:
    """The centre of the smallest ball at this risk."""
    if job.quantity.spherical:
        return np.zeros(job.size)
    guesses, rng = _guesses(job, epsilon), job.rng()
    radius = float(job.pilot_radii(guesses[0], epsilon))
    center, radius = smallest_ball(oracle, _anywhere(job), guesses, radius, epsilon, rng)
    if job.quantity.enclosure is None:
        center, radius = shrunk(oracle, _anywhere(job), _compass(job), center, radius, epsilon)
    center = central(job, oracle, center[None], np.array([radius]))[0]
    if (domain := _consistent(job)) is None:
        return anchored(job, center, radius)
    start = nearest_consistent(domain, center[None])
    if np.abs(domain.centers(start) - center).max() > _INSIDE:
        starts = np.vstack([start, 0.5 * start, 0 * start])
        start = smallest_ball(oracle, domain, starts, radius, epsilon, rng)[0][None]
    return domain.centers(domain.confine(start, np.array([radius])))[0]


def find_centers(job: Job, oracle: Oracle, radii: Floats) -> Floats:
    """The centre with the least violation at each radius."""
    if job.quantity.spherical:
        return np.zeros((len(radii), job.size))
    guesses, rng = np.vstack([_guesses(job, risk) for risk in _CURVE_GUESSES]), job.rng()
    centers = best_centers(oracle, _anywhere(job), guesses, radii, rng)
    if job.quantity.enclosure is None:
        centers = settled(oracle, _anywhere(job), _compass(job), centers, radii)
    centers = central(job, oracle, centers, radii)
    if (domain := _consistent(job)) is None:
        return centers
    states = best_centers(oracle, domain, nearest_consistent(domain, centers), radii, rng)
    return domain.centers(domain.confine(states, radii))


def certain_ball(job: Job) -> tuple[Floats, float] | None:
    """An allowed centre and a radius with no violation at all, if the noise is bounded."""
    if (ball := job.quantity.enclosure) is None:
        return None
    if (domain := _consistent(job)) is None or job.posterior.region.symmetric:
        return ball.center, ball.radius
    center = domain.centers(nearest_consistent(domain, ball.center[None]))[0]
    return center, job.quantity.reach(center)


def nearest_consistent(domain: Consistent, centers: Floats) -> Floats:
    """For each centre, the point of the body whose image is nearest."""
    import cvxpy as cp

    point, goal = cp.Variable(domain.body.dimension), cp.Parameter(centers.shape[1])
    gap = cp.norm(domain.matrix @ point - goal)
    program = cp.Problem(cp.Minimize(gap), domain.body.constraints(point))
    points = []
    for center in centers:
        goal.value = center
        solve_conic(program)
        points.append(point.value)
    return domain.confine(np.array(points), np.zeros(len(points)))


def _guesses(job: Job, epsilon: float) -> Floats:
    guesses = candidates(job.quantity.pilot_rows, epsilon)
    ball = job.quantity.enclosure
    if ball is not None:
        guesses = np.vstack([guesses, ball.center])
    # A component far narrower than the ball has no say in the radius. It keeps its mean.
    spread = job.quantity.spread
    idle = _IDLE * spread < min(
        float(job.pilot_radii(guesses[0], epsilon)), _IDLE / 2 * spread.max()
    )
    return np.where(idle & math.isinf(job.quantity.order), guesses[0], guesses)


def _anywhere(job: Job) -> Anywhere:
    return Anywhere(job.quantity.spread, job.quantity.factor, job.box)


def _compass(job: Job) -> Floats:
    """Directions of length 1: the axes of z or, if those are many, its main directions."""
    axes = (
        np.eye(job.size) if job.size <= _MOST_DIRECTIONS else job.quantity.factor[:_MOST_DIRECTIONS]
    )
    return axes / lp_norm(axes, job.quantity.order)[:, None]


def _consistent(job: Job) -> Consistent | None:
    body = job.posterior.region.consistency_set
    wanted = job.options.interpolatory and body is not None
    return Consistent(body, job.quantity.matrix) if wanted and body else None


def anchored(job: Job, center: Floats, radius: float) -> Floats:
    """Where the ball rests against the bounding box, a centre that rests there at any radius."""
    center = job.clamped(center, radius)
    if not len(job.box):
        return center
    lower, upper = job.box
    room = upper - lower - 2 * radius
    near = _RESTING * np.minimum(radius, room)
    center = np.where(
        (room > 0) & (center - radius - lower <= near), lower + _ANCHOR * radius, center
    )
    return np.where(
        (room > 0) & (upper - center - radius <= near), upper - _ANCHOR * radius, center
    )
