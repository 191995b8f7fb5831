"""Tiny risks in the max norm by multilevel splitting, whose cost grows with log(1 / epsilon).

What lies outside a cube is a union of caps of the polytope, one beyond each face of the cube. The
caps overlap, so a point counts only for the face that it is farthest beyond (`Caps` in
`sampling/ladders.py`). The faces' probabilities then add up to the violation.

A ladder is a sequence of ever smaller caps, its rungs, that leads to one face. Pilot ladders trace
each component's two tails and choose the centre. Fresh draws on every rung then measure the
violation, and a jackknife over the independent chains gives its standard error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from distprob.errors import MethodError
from distprob.sampling.compiled import CHAINS
from distprob.sampling.ladders import RUNG_RATIO, Caps, Ladder, Rung, build_ladder
from distprob.search.centering import anchor_to_box
from distprob.search.closed_form import invert
from distprob.search.histograms import UNSETTLED
from distprob.search.job import Ball, Job
from distprob.search.tally import Tally, until_precise
from distprob.shards.blocks import Blocks, Purpose
from distprob.support import progress
from distprob.support.arrays import Floats, Ints

_MOST_COMPONENTS = 100  # each has two ladders to build and to keep
_MILDEST_RISK = 1e-3  # at larger risks the caps overlap too much for pilots to place the centre
_RUNG_COST = 1e5  # of one rung and its pilots, in plain samples
_PLAIN_COST = 500  # samples outside the ball that plain sampling needs at the default tolerance
_BLOCK_DRAWS = 32  # a block visits every rung, so it is short
_PATIENCE = 200  # blocks, after which radii that miss the risk are no accident of sampling
_SLOPE_SPAN = 0.3  # the radius's slope is read over this much of the log risk on either side
_WORST_ERROR = 0.1  # of the violation; beyond this a product of ratios is too skewed to trust
_RISK_MULTIPLE = 4  # the least radius that is measured has about this many times the risk epsilon
_NO_RISK = 1e-320  # keeps the logarithm of a count of 0 finite
# This many radii are spaced evenly, and as many again close in on the worst case. The risk then
# changes by about 15% between two.
_EDGES = 48
_CLOSEST = 1e-3  # of the way to the worst case, where the risk is far under epsilon
_RESOLUTION = 1e-6  # in float32, a radius within this share of the worst case's is the same


class _Interval(NamedTuple):
    """An interval of one component, and the pilots' estimate of the probability outside it."""

    start: float
    risk: float


@dataclass(frozen=True)
class _Tails:
    """The ladders toward both ends of one component's range. `down` climbs its negative."""

    component: int
    lower: float
    upper: float
    down: Ladder
    up: Ladder

    def best_interval(self, radius: float) -> _Interval:
        """Return the interval of length `2 * radius` that leaves out the least.

        The traced tails are piecewise linear, so the best has an end at one of their positions.
        """
        starts = np.concatenate([-self.down.positions, self.up.positions - 2 * radius])
        last_start = self.upper - 2 * radius
        starts = starts.clip(min(self.lower, last_start), max(self.lower, last_start))
        risks = self.down.risk(-starts) + self.up.risk(starts + 2 * radius)
        return _Interval(start=float(starts[risks.argmin()]), risk=float(risks.min()))


def splitting_pays(job: Job) -> bool:
    """Return whether splitting applies here, and is expected to beat plain sampling."""
    options = job.options
    body = job.posterior.region.consistency_set
    is_polytope = body is not None and body.half_spaces is not None
    if not is_polytope or not len(job.box):
        return False
    if options.samples or job.components > _MOST_COMPONENTS or options.epsilon >= _MILDEST_RISK:
        return False
    rungs = 2 * job.components * math.log(options.epsilon, 1 / RUNG_RATIO)
    return _PLAIN_COST / options.epsilon > rungs * _RUNG_COST


def estimate(job: Job) -> Ball:
    """Return the smallest cube at the job's risk."""
    epsilon = job.options.epsilon
    all_tails = _climb_tails(job)
    worst_radius = _worst_case_radius(job)

    def component_risks(radius: float) -> Floats:
        return np.array([tails.best_interval(radius).risk for tails in all_tails])

    def radius_at(risk: Callable[[float], float], goal: float) -> float:
        radius = invert(risk, goal, low=_RESOLUTION * worst_radius, high=worst_radius)
        return min(worst_radius, radius)

    # The cube's risk lies between the largest of the components' risks and their sum.
    least_radius = radius_at(lambda radius: component_risks(radius).max(), _RISK_MULTIPLE * epsilon)
    likely_radius = radius_at(lambda radius: component_risks(radius).sum(), epsilon)

    center = job.quantity.pilot_rows.mean(axis=0)
    if least_radius > worst_radius * (1 - _RESOLUTION):
        return Ball(
            center=job.clamped(center, worst_radius),
            radius=worst_radius,
            violation=0.0,
            moments=job.pilot_moments(),
        )

    for tails in all_tails:
        center[tails.component] = tails.best_interval(likely_radius).start + likely_radius
    center = anchor_to_box(job, center, likely_radius)
    caps = _caps(job, all_tails, center, least_radius)
    return _measure(job, caps, center, _edges(least_radius, likely_radius, worst_radius))


def _worst_case_radius(job: Job) -> float:
    lower, upper = job.box
    return float((upper - lower).max() / 2)


def _climb_tails(job: Job) -> list[_Tails]:
    """Build the ladders of each component whose range is too long for the cube to cover."""
    sampler = job.posterior.sampler
    epsilon = job.options.epsilon
    lower, upper = job.box
    # No interval that holds 99.9% of a component is shorter than its interquartile range.
    quartiles = np.quantile(job.quantity.pilot_rows, [0.25, 0.75], axis=0)
    least_side = np.ptp(quartiles, axis=0).max()

    all_tails = []
    with progress.task("Climbing the tails") as update:
        for j in np.flatnonzero(upper - lower > least_side).tolist():
            direction = job.quantity.matrix[j]
            down = build_ladder(sampler, -direction, (-upper[j], -lower[j]), epsilon)
            up = build_ladder(sampler, direction, (lower[j], upper[j]), epsilon)
            all_tails.append(_Tails(component=j, lower=lower[j], upper=upper[j], down=down, up=up))
            update(j + 1, job.components)
    return all_tails


def _caps(job: Job, all_tails: list[_Tails], center: Floats, least_radius: float) -> Caps:
    """Return the caps beyond the cube's upper faces and then its lower faces.

    Each has the rungs that hold all that lies beyond its face at the least radius measured.
    """
    lower, upper = job.box
    components = [tails.component for tails in all_tails]
    matrix = job.quantity.matrix[components]
    ladders = [tails.up for tails in all_tails] + [tails.down for tails in all_tails]

    # Heights are measured along each face's outward direction. The side of the box opposite an
    # upper face is its lower side. A cube that rests on that side has the face two radii above it.
    middles = np.append(center[components], -center[components])
    opposite_sides = np.append(lower[components], -upper[components])
    faces = np.maximum(middles + least_radius, opposite_sides + 2 * least_radius)

    rungs: list[tuple[Rung, ...]] = []
    for ladder, face in zip(ladders, faces, strict=True):
        if face < ladder.positions[-1]:
            rungs.append(ladder.below(face))
        else:
            rungs.append(())  # Nothing lies beyond this face.
    return Caps(np.vstack([matrix, -matrix]), middles, opposite_sides, tuple(rungs))


def _edges(least_radius: float, likely_radius: float, worst_radius: float) -> Floats:
    """Return the rising radii at which the violation is measured."""
    last_even = min(2 * likely_radius - least_radius, worst_radius)
    even = np.linspace(least_radius, last_even, _EDGES)
    closing_in = worst_radius - (worst_radius - least_radius) * np.geomspace(1, _CLOSEST, _EDGES)
    past_the_end = worst_radius * (1 + _RESOLUTION)
    return np.unique([*even, *closing_in, past_the_end])


def _measure(job: Job, caps: Caps, center: Floats, edges: Floats) -> Ball:
    """Draw on every rung until the radius meets the tolerance. The cube slides as `Caps` says."""
    rungs = [rung for ladder in caps.rungs for rung in ladder]
    blocks = Blocks(job.options.seed, Purpose.TAIL, numbers=range(2), draws=_BLOCK_DRAWS)
    with job.pool(caps, len(rungs) * job.posterior.seconds_per_sample) as pool:
        tally = Tally(pool, "count", (edges,), blocks)
        return until_precise(partial(_read, job, tally, rungs, center, edges), tally.grow)


def _read(
    job: Job, tally: Tally, rungs: list[Rung], center: Floats, edges: Floats
) -> tuple[Ball, float]:
    """Return the ball so far, and its excess: the factor by which the samples should grow."""
    epsilon = job.options.epsilon
    passed, beyond = tally.counts
    violation, errors = _violation(passed, beyond, tally.samples)
    bracketed = violation[0] > epsilon
    if not bracketed and tally.samples > _PATIENCE * _BLOCK_DRAWS * CHAINS:
        raise MethodError("Splitting missed this risk. Give a number of samples to draw instead.")

    radius, radius_span = _radius_and_span(edges, violation, epsilon)
    relative_error = float(np.interp(radius, edges, errors / (violation + _NO_RISK)))
    settled = all(rung.chains.settled for rung in rungs)
    ball = Ball(
        center=job.clamped(center, radius),
        radius=radius,
        radius_stderr=relative_error * radius_span / (2 * _SLOPE_SPAN),
        violation=epsilon,  # the goal that the radius was solved for
        violation_stderr=relative_error * epsilon,
        moments=job.pilot_moments(),
        samples=tally.samples * len(rungs),
        workers=tally.pool.workers,
        notices=() if settled else (UNSETTLED,),
    )

    allowed_error = job.options.tolerance * radius
    excess = max(ball.radius_stderr / allowed_error, relative_error / _WORST_ERROR) ** 2
    if bracketed or excess > 1:
        return ball, excess
    return ball, 2  # The radii may have missed the risk by chance, so double the samples.


def _radius_and_span(edges: Floats, violation: Floats, epsilon: float) -> tuple[float, float]:
    """Return the radius at epsilon, and how much it changes across the span of its slope.

    The radius is interpolated against the logarithm of the violation at the edges.
    """
    goals = -math.log(epsilon) - np.array([0.0, _SLOPE_SPAN, -_SLOPE_SPAN])
    radius, smaller, larger = np.interp(goals, -np.log(violation + _NO_RISK), edges).tolist()

    # Between an edge with some risk and an edge with none, only the far one is safe.
    first_riskless = np.count_nonzero(violation)
    if first_riskless < len(edges) and radius > edges[first_riskless - 1]:
        radius = float(edges[first_riskless])
    return radius, larger - smaller


def _violation(passed: Ints, beyond: Ints, drawn: int) -> tuple[Floats, Floats]:
    """Return the violation at each edge, and its jackknife standard error.

    Of `drawn` draws on each rung, `passed` counts those that reach the next rung, and is shaped
    (faces, rungs, chains). `beyond` counts those on a ladder's last rung that lie beyond each
    edge, and is shaped (faces, edges, chains).
    """
    all_passed = passed.sum(axis=2, keepdims=True)
    all_beyond = beyond.sum(axis=2, keepdims=True)
    violation = _splitting_estimate(all_passed, all_beyond, drawn)[:, 0]

    without_one_chain = _splitting_estimate(
        all_passed - passed, all_beyond - beyond, drawn * (1 - 1 / CHAINS)
    )
    # The spread is taken of ratios, since the squares of tiny risks would underflow.
    ratios = without_one_chain / (violation[:, None] + _NO_RISK)
    return violation, violation * ratios.std(axis=1) * math.sqrt(CHAINS - 1)


def _splitting_estimate(passed: Ints, beyond: Ints, drawn: float) -> Floats:
    """Return the sum over faces of P(the last rung) times P(beyond the edge | the last rung)."""
    last_rung_chance = (passed / drawn).prod(axis=1, keepdims=True)
    return (last_rung_chance * beyond / drawn).sum(axis=0)
