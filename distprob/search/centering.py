"""Finding centres with an oracle for the violation. All the sampling methods share these steps.

A search starts from cheap guesses, runs bisection and SPSA, and breaks ties. If the centre must be
interpolatory, which means the image of a consistent x, a second search then runs among those.
"""

import math

import numpy as np

from distprob.geometry.conic import solve_conic
from distprob.search.bisection import best_centers, smallest_ball
from distprob.search.candidates import candidates
from distprob.search.compass import improve_centers, shrink_ball
from distprob.search.domain import Anywhere, Consistent, Oracle
from distprob.search.job import Job
from distprob.search.ties import break_ties
from distprob.shards.blocks import Purpose
from distprob.shards.pool import Pool
from distprob.support.arrays import Floats, lp_norm

CURVE_RISK = 0.02  # a curve's search keeps as many samples as an estimate at this risk would
_MOST_KEPT_VALUES = 30_000_000  # float32 numbers that all shards together keep for a search
_LEAST_KEPT_SAMPLES = 8192  # twice the pilot, whose guesses the search must be able to beat
_MOST_DIRECTIONS = 30  # further ones are so thin that their errors cost nothing
_LEAST_WIDTH = 8  # a z with fewer components is counted as having these, which bounds the time
_LEAST_OUTSIDE = 300  # samples outside the ball; with fewer, the search would chase noise
_COVERING_DEVIATIONS = 6  # a radius of this many standard deviations holds all of a component
_SOLVER_ERROR = 1e-7  # the conic solver finds a point of the set to within this distance
_CURVE_START_RISKS = (0.5, 0.02)  # the guesses for these risks start a curve's search
_RESTING_GAP = 0.005  # a cube's face this near the box, as a share of the radius, rests on it
_ANCHOR_DEPTH = 0.9  # a centre this many radii from the box rests on it at any likely radius


def sampled_oracle(job: Job, pool: Pool, epsilon: float) -> tuple[Oracle, float]:
    """Return an oracle on kept samples, and the risk nearest to epsilon that they can resolve."""
    blocks = job.blocks(Purpose.SEARCH, samples_to_keep(job, epsilon))
    least_risk = _LEAST_OUTSIDE / blocks.samples
    risk = min(max(epsilon, least_risk), 1 - least_risk)

    # Shards sort their samples by distance from this point, so calls about balls near it are fast.
    mean = job.quantity.pilot_rows.mean(axis=0)
    anchor = job.clamped(mean, job.pilot_radii(mean, risk))

    def oracle(centers: Floats, radii: Floats) -> Floats:
        (outside,) = pool.ask("outside", blocks, anchor, centers, radii)
        return outside / blocks.samples

    return oracle, risk


def samples_to_keep(job: Job, epsilon: float) -> float:
    """Return how many samples a search at this risk should keep, within the limit on memory.

    A centre fitted in d directions to K samples outside the ball makes the radius too large by a
    share of about d / (8 K). K is set to make that a small part of the tolerance.
    """
    options = job.options
    directions = min(job.components, 2 * len(job.quantity.factor), _MOST_DIRECTIONS)
    wanted_outside = max(_LEAST_OUTSIDE, (directions + 1) / options.tolerance)
    least = _LEAST_KEPT_SAMPLES
    if job.has_dear_draws:  # half as many still cost only a quarter of the tolerance
        wanted_outside = max(_LEAST_OUTSIDE, wanted_outside / 2)
        least = _LEAST_KEPT_SAMPLES // 2
    wanted = wanted_outside / min(epsilon, 1 - epsilon)

    fit_in_memory = _MOST_KEPT_VALUES / max(job.components, _LEAST_WIDTH)
    allowed = min(fit_in_memory, options.samples or math.inf)
    return max(min(wanted, allowed), least)


def find_center(job: Job, oracle: Oracle, epsilon: float) -> Floats:
    """Return the centre of the smallest ball at this risk."""
    if job.quantity.spherical:
        return np.zeros(job.components)

    guesses = _guesses(job, epsilon)
    rng = job.rng()
    anywhere = _free_domain(job)
    # Under heavy tails the mean's radius holds nearly all, and could not tell the guesses apart.
    rough_radius = min(float(job.pilot_radii(guess, epsilon)) for guess in guesses)
    center, radius = smallest_ball(oracle, anywhere, guesses, rough_radius, epsilon, rng)
    if not job.quantity.fills_enclosure:
        axes = _compass_axes(job)
        center, radius = shrink_ball(oracle, anywhere, axes, center, radius, epsilon)
    center = break_ties(job, oracle, center[None], np.array([radius]))[0]

    consistent = _interpolatory_domain(job)
    if consistent is None:
        return anchor_to_box(job, center, radius)

    states = nearest_consistent(consistent, center[None])
    distance_to_set = np.abs(consistent.centers(states) - center).max()
    if distance_to_set > _SOLVER_ERROR:
        # The state 0 is the middle of the set, so these starts lead from its surface inward.
        starts = np.vstack([states, 0.5 * states, 0 * states])
        best, _ = smallest_ball(oracle, consistent, starts, radius, epsilon, rng)
        states = best[None]
    states = consistent.confine(states, np.array([radius]))
    return consistent.centers(states)[0]


def find_centers(job: Job, oracle: Oracle, radii: Floats) -> Floats:
    """Return the centre with the least violation at each radius, shaped (radii, components)."""
    if job.quantity.spherical:
        return np.zeros((len(radii), job.components))

    guesses = np.vstack([_guesses(job, risk) for risk in _CURVE_START_RISKS])
    rng = job.rng()
    anywhere = _free_domain(job)
    centers = best_centers(oracle, anywhere, guesses, radii, rng)
    if not job.quantity.fills_enclosure:
        centers = improve_centers(oracle, anywhere, _compass_axes(job), centers, radii)
    centers = break_ties(job, oracle, centers, radii)

    consistent = _interpolatory_domain(job)
    if consistent is None:
        return centers

    starts = nearest_consistent(consistent, centers)
    states = best_centers(oracle, consistent, starts, radii, rng)
    return consistent.centers(consistent.confine(states, radii))


def certain_ball(job: Job) -> tuple[Floats, float] | None:
    """Return an allowed centre and a radius with no violation; None without a known bound."""
    enclosure = job.quantity.enclosure
    if enclosure is None:
        return None

    consistent = _interpolatory_domain(job)
    if consistent is None or job.posterior.region.is_spherical:
        return enclosure.center, enclosure.radius

    states = nearest_consistent(consistent, enclosure.center[None])
    center = consistent.centers(states)[0]
    return center, job.quantity.reach(center)


def nearest_consistent(domain: Consistent, centers: Floats) -> Floats:
    """Return, for each centre, the point of the consistency set whose image is nearest to it."""
    import cvxpy as cp

    point = cp.Variable(domain.body.dimension)
    goal = cp.Parameter(centers.shape[1])
    distance = cp.norm(domain.matrix @ point - goal)
    program = cp.Problem(cp.Minimize(distance), domain.body.constraints(point))

    points = []
    for center in centers:
        goal.value = center
        solve_conic(program)
        points.append(point.value)
    return domain.confine(np.array(points), np.zeros(len(points)))


def anchor_to_box(job: Job, center: Floats, radius: float) -> Floats:
    """Return a point that is off centre on purpose, and that the caller must clamp.

    Wherever the cube rests on a side of the box, the point is put too near that side. Clamping then
    pushes it back until the cube just touches the side, whatever the radius. That matters because
    the radius is measured afresh after the search, and changes a little.
    """
    center = job.clamped(center, radius)
    if not len(job.box):
        return center

    lower, upper = job.box
    slack = upper - lower - 2 * radius
    can_slide = slack > 0
    resting_gap = _RESTING_GAP * np.minimum(radius, slack)

    rests_below = can_slide & (center - radius - lower <= resting_gap)
    center = np.where(rests_below, lower + _ANCHOR_DEPTH * radius, center)
    rests_above = can_slide & (upper - center - radius <= resting_gap)
    return np.where(rests_above, upper - _ANCHOR_DEPTH * radius, center)


def _guesses(job: Job, epsilon: float) -> Floats:
    """Return the centres that a search may start from, one to a row. The first is the mean."""
    quantity = job.quantity
    guesses = candidates(quantity.pilot_rows, epsilon)
    if quantity.enclosure is not None:
        guesses = np.vstack([guesses, quantity.enclosure.center])

    # In the max norm, a component far narrower than the cube and than the widest component has no
    # effect on the radius. It keeps its mean.
    mean = guesses[0]
    rough_radius = float(job.pilot_radii(mean, epsilon))
    extents = _COVERING_DEVIATIONS * quantity.spread
    half_the_widest = _COVERING_DEVIATIONS / 2 * quantity.spread.max()
    narrow = extents < min(rough_radius, half_the_widest)
    return np.where(narrow & math.isinf(quantity.order), mean, guesses)


def _free_domain(job: Job) -> Anywhere:
    return Anywhere(spread=job.quantity.spread, factor=job.quantity.factor, box=job.box)


def _interpolatory_domain(job: Job) -> Consistent | None:
    """Return the domain of interpolatory centres, if they are asked for and the set exists."""
    body = job.posterior.region.possible_set
    if body is None or not job.options.interpolatory:
        return None
    return Consistent(body, job.quantity.matrix)


def _compass_axes(job: Job) -> Floats:
    """Return directions of length 1: the axes of z or, if those are many, its main directions."""
    if job.components <= _MOST_DIRECTIONS:
        axes = np.eye(job.components)
    else:
        axes = job.quantity.factor[:_MOST_DIRECTIONS]
    return axes / lp_norm(axes, job.quantity.order)[:, None]
