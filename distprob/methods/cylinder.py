"""The paper's randomised method: Algorithm 1 as the oracle of the bisection and SPSA.

`phi(z, r)` is the accepted share times the cylinder's volume. The set's own volume is measured
in the same way, in a box around it, and the violation is one minus their ratio.
"""

import math

import numpy as np

from distprob.arrays import Floats
from distprob.errors import MethodError
from distprob.noise.posterior import Posterior
from distprob.options import Options
from distprob.result import Notice, Volume
from distprob.search.centering import find_center, find_centers
from distprob.search.cylinder_oracle import LEAST_ACCEPTED, MOST_DRAWS, Cylinder, Measure
from distprob.search.domain import Oracle
from distprob.search.job import Ball, Curve, Job
from distprob.shards.shard import Purpose

_SEARCH_ACCEPTED = 200  # over the tolerance
_SEARCH_WORK = 1e8  # kept draws times the numbers each one's test reads
_LOGITS = np.array([0.5, 0.0, -0.5])  # the radii measured, by their risk's log-odds


def check(posterior: Posterior, options: Options) -> None:
    """Refuse at once what this method cannot do."""
    if posterior.set.region.bounded is None:
        raise MethodError("The cylinder method needs a known bound. Use method spsa.")


def estimate(job: Job) -> Ball:
    cylinder, epsilon = Cylinder(job), job.options.epsilon
    needed = max(LEAST_ACCEPTED, 50 * ((1 - epsilon) / epsilon) ** 2)  # for a risk good to 20%
    mean = job.quantity.pilot_rows.mean(axis=0)
    typical = cylinder.around(mean[None], job.pilot_radii(mean, np.array([epsilon])))
    with cylinder.pool() as pool:
        trial = Measure(job, pool, typical, Purpose.SEARCH).require(needed)
        whole = Measure(job, pool, cylinder.box, Purpose.VOLUME).require(needed)
        center = find_center(job, _oracle(cylinder, trial, whole, needed), epsilon)
        z = job.long_pilot()
        risks = 1 / (1 + (1 - epsilon) / epsilon * np.exp(-_LOGITS))
        radii = np.quantile(job.projection.distances(z, center).astype(float), 1 - risks)
        parts = Measure(
            job, pool, cylinder.around(job.clamped(center, radii), radii), Purpose.MEASURE
        )
        parts.extend(job.options.samples or needed * trial.draws / trial.accepted[0])
        while True:
            violation, errors = _violation(parts, whole)
            # The pilot gives the curve's slope, and Algorithm 1 says where epsilon is on it.
            slope, error = (radii[2] - radii[0]) / (risks[0] - risks[2]), float(errors[1])
            excess = (error * slope / (job.options.tolerance * radii[1])) ** 2
            if not _refine(parts, whole, excess):
                break
        radius = _root(radii, violation, epsilon)
        return Ball(
            center=job.clamped(center, radius),
            radius=radius,
            radius_stderr=error * slope,
            violation=epsilon,
            violation_stderr=error,
            moments=job.pilot_moments(),
            samples=parts.draws + whole.draws,
            workers=pool.workers,
            notices=_notices(job, excess),
            volume=_absolute(whole),
        )


def curve(job: Job, radii: Floats) -> Curve:
    cylinder = Cylinder(job)
    largest = cylinder.around(job.quantity.pilot_rows.mean(axis=0)[None], radii[-1:])
    with cylinder.pool() as pool:
        trial = Measure(job, pool, largest, Purpose.SEARCH).require(LEAST_ACCEPTED)
        whole = Measure(job, pool, cylinder.box, Purpose.VOLUME).require(LEAST_ACCEPTED)
        # The search asks about every radius at once, so it keeps fewer draws.
        oracle = _oracle(cylinder, trial, whole, LEAST_ACCEPTED, 4 / max(len(radii), 4))
        centers = job.clamped(find_centers(job, oracle, radii), radii)
        parts = Measure(job, pool, cylinder.around(centers, radii), Purpose.MEASURE)
        parts.extend(job.options.samples or trial.draws)
        while True:
            violation, errors = _violation(parts, whole)
            excess = (errors.max() / job.options.tolerance) ** 2
            if not _refine(parts, whole, excess):
                break
        violation = np.minimum.accumulate(violation.clip(0, 1))
        return Curve(
            centers=centers,
            violation=violation,
            stderr=errors,
            samples=parts.draws + whole.draws,
            workers=pool.workers,
            notices=_notices(job, excess),
        )


def volume(job: Job, ball: tuple[Floats, float] | None) -> Volume:
    """The volume of the set, or of its part within a ball, to the relative tolerance."""
    cylinder = Cylinder(job)
    shapes = cylinder.box if ball is None else cylinder.around(ball[0][None], np.array([ball[1]]))
    with cylinder.pool() as pool:
        found = Measure(job, pool, shapes, Purpose.VOLUME).require(LEAST_ACCEPTED)
        excess = (found.errors[0] / (job.options.tolerance * found.values[0])) ** 2
        return _absolute(found.extend(job.options.samples or min(found.draws * excess, MOST_DRAWS)))


def _oracle(
    cylinder: Cylinder, trial: Measure, whole: Measure, needed: float, share: float = 1.0
) -> Oracle:
    job, source = cylinder.job, cylinder.source
    allowed, accepted = job.options.samples or MOST_DRAWS, _SEARCH_ACCEPTED / job.options.tolerance
    whole.extend(
        job.options.samples or min(max(needed, accepted) * whole.draws / whole.accepted[0], allowed)
    )
    wanted = accepted * trial.draws / trial.accepted[0]
    blocks = job.blocks(Purpose.SEARCH, min(wanted, share * _SEARCH_WORK / source.work, allowed))

    def oracle(centers: Floats, radii: Floats) -> Floats:
        shapes = cylinder.around(centers, radii)
        args = shapes.round_axes, shapes.offsets, shapes.axes, True
        counts = trial.pool.ask("accepted", blocks, *args)[0].sum(axis=1)
        return 1 - counts / blocks.samples * shapes.volumes / whole.values[0]

    return oracle


def _violation(parts: Measure, whole: Measure) -> tuple[Floats, Floats]:
    share = parts.values / whole.values
    return 1 - share, np.hypot(parts.errors, share * whole.errors) / whole.values


def _refine(parts: Measure, whole: Measure, excess: float) -> bool:
    """Draw enough to cut the variance by `excess`, split between the two; False if done."""
    if excess <= 1 or parts.job.options.samples:
        return False
    variances = np.array([parts.errors.max(), whole.errors[0]]) ** 2
    goal, before = variances.sum() / (2.2 * excess), parts.draws + whole.draws
    for measure, variance in zip((parts, whole), variances, strict=True):
        measure.extend(min(measure.draws * variance / goal, MOST_DRAWS))
    return parts.draws + whole.draws > before


def _root(radii: Floats, violation: Floats, epsilon: float) -> float:
    """Where a parabola through the measured violations reaches epsilon."""
    middle, width = radii[1], radii[2] - radii[0]
    parabola = np.polynomial.Polynomial.fit((radii - middle) / width, violation, 2)
    steps = np.linspace(-1.5, 1.5, 30_001)
    values = parabola(steps)
    crossings = np.flatnonzero((values[:-1] > epsilon) & (values[1:] <= epsilon))
    if not len(crossings):
        raise MethodError(
            "Too few draws are accepted to tell this risk from its neighbours. "
            "Use method spsa, or allow more samples."
        )
    return float(middle + width * steps[crossings[0] + 1])


def _notices(job: Job, excess: float) -> tuple[Notice, ...]:
    if excess <= 1 or job.options.samples:
        return ()
    message = (
        f"After {MOST_DRAWS:,} draws the standard error is {math.sqrt(excess):.1f} times the "
        "tolerance. Use method spsa, or allow more samples."
    )
    return (Notice("not_converged", message),)


def _absolute(measure: Measure) -> Volume:
    unit = measure.job.posterior.volume_unit
    return Volume(float(measure.values[0] * unit), float(measure.errors[0] * unit))
