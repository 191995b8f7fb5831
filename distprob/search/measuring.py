"""Measuring the radius or the violation about the centres that a search found, from fresh samples.

A search overfits its own samples, so nothing that it saw is used here. The samples are streamed
into histograms, and standard errors come from the spread between independent chains.

No centre is fitted to these samples. But a cube that is clamped slides as its radius grows (see
`Projection`), so the centre that is returned can differ from the one that was given.
"""

import math
from functools import partial

import numpy as np

from distprob.errors import InputError, MethodError
from distprob.results.notice import Notice
from distprob.sampling.compiled import CHAINS, singles
from distprob.search.crossing import Crossing, crossing
from distprob.search.histograms import Histograms, fine_histogram
from distprob.search.job import Ball, Curve, Job
from distprob.search.tally import until_precise
from distprob.shards.blocks import DRAWS, Purpose
from distprob.shards.pool import Pool
from distprob.support import sizes
from distprob.support.arrays import Floats, Ints

# The samples that decide a radius are those on the rarer side of the ball's surface.
LEAST_RARE = 100  # this many are needed for a standard error to be trusted
_LEAST_DECIDING = 10  # with fewer than this there is no radius to report
_FIRST_VARIANCE = 2.0  # a radius's relative variance is seldom more than this over the samples
_LEAST_FIRST = 4096  # samples, however loose the tolerance
_PATIENCE = 16  # chains that disagree after this many times the first samples will never agree
_CURVED_PATIENCE = 2  # times the usual samples: the most that are drawn under a curved model
_DEAR_SHARE = 0.25  # of those, where each draw is a nonlinear fit. That doubles the error at most


def check_samples(job: Job) -> None:
    """Refuse, before any work, a risk too extreme for the samples allowed."""
    epsilon = job.options.epsilon
    samples = job.options.samples
    rare = min(epsilon, 1 - epsilon)
    needed = LEAST_RARE / rare
    if samples is not None and samples * rare < _LEAST_DECIDING:
        raise InputError(
            f"{samples:,} samples are too few to measure a risk of {epsilon:g}. "
            f"Draw at least {needed:,.0f}, or leave samples out."
        )
    if needed > sizes.SAMPLES / 10:
        raise MethodError(
            f"epsilon {epsilon!r} is too close to 0 or 1 to measure by sampling here. Choose a "
            "milder one. Tiny risks work with method spsa, a known bound per row and the max norm."
        )


def measure_radius(job: Job, pool: Pool, center: Floats) -> Ball:
    """Return the ball about this centre at the job's risk.

    It draws the number of samples asked for or, without one, until the radius meets the tolerance.
    If the pilot's bins miss the radius, it starts again with bins that cover every radius.
    """
    blocks = job.blocks(Purpose.MEASURE, first_samples(job))
    for wide in (False, True):
        tally = fine_histogram(job, pool, center, blocks, wide)
        measured = until_precise(partial(_read_radius, tally), tally.grow)
        if measured is not None:
            return _ball(tally, measured)
    raise unresolved_error()


def first_samples(job: Job) -> float:
    """Return how many samples are drawn before the standard error is first looked at."""
    options = job.options
    rare = min(options.epsilon, 1 - options.epsilon)
    one_block = min(DRAWS * CHAINS, max(_FIRST_VARIANCE / options.tolerance**2, _LEAST_FIRST))
    if job.has_dear_draws:
        one_block = _LEAST_FIRST
    return options.samples or max(LEAST_RARE / rare, one_block)


def _read_radius(tally: Histograms) -> tuple[Crossing | None, float]:
    """Return the crossing so far, and its excess variance: 0 if no more should be drawn."""
    options = tally.job.options
    measured = crossing(tally, options.epsilon)
    if measured is None or options.samples:
        return measured, 0.0

    sampler = tally.job.posterior.sampler
    chains_may_yet_agree = sampler.settled and tally.samples <= _PATIENCE * first_samples(tally.job)
    if measured.notices and not chains_may_yet_agree:
        return measured, 0.0
    allowed_error = options.tolerance * measured.radius
    excess = (measured.radius_sampling_error / allowed_error) ** 2
    return measured, min(excess, _most_samples(tally.job) / tally.samples)


def _most_samples(job: Job) -> float:
    """Return a cap for a curved model, whose draws are dear and whose tails may have no end."""
    chart = job.posterior.chart
    if chart is None:
        return math.inf
    if chart.is_rough and job.has_dear_draws:  # more would only refine what is warned of as rough
        return first_samples(job)
    usual = _FIRST_VARIANCE / job.options.tolerance**2
    if job.has_dear_draws:
        usual *= _DEAR_SHARE
    return _CURVED_PATIENCE * max(usual, first_samples(job))


def _ball(tally: Histograms, measured: Crossing) -> Ball:
    job = tally.job
    epsilon = job.options.epsilon
    deciding = tally.samples * min(epsilon, 1 - epsilon)
    return Ball(
        center=job.clamped(tally.centers[0], measured.radius),
        radius=measured.radius,
        radius_stderr=measured.radius_stderr,
        violation=epsilon,  # the goal that the radius was solved for
        violation_stderr=measured.violation_stderr,
        moments=tally.moments,
        samples=tally.samples,
        workers=tally.pool.workers,
        notices=measured.notices + few_samples(deciding),
    )


def unresolved_error() -> MethodError:
    """Return the error for a radius that even the widest bins miss."""
    return MethodError(
        "The intervals are beyond what samples can resolve. Choose a milder epsilon."
    )


def few_samples(deciding: float) -> tuple[Notice, ...]:
    """Return a warning if too few samples decide the radius."""
    if deciding >= LEAST_RARE / 2:
        return ()
    message = (
        f"Only about {deciding:.0f} samples decide how wide the intervals must be to hold at once, "
        "too few for that width to be trusted. Draw more samples."
    )
    return (Notice("not_converged", message),)


def measure_curve(job: Job, pool: Pool, centers: Floats, radii: Floats) -> Curve:
    """Return the violations at rising radii, each with a standard error within the tolerance.

    `centers` has a row for each radius. Where an earlier centre does better at a radius it is
    kept, so the curve never rises.
    """
    blocks = job.blocks(Purpose.MEASURE, job.options.samples or DRAWS * CHAINS)
    tally = Histograms(job, pool, centers, singles(radii), blocks)
    return until_precise(partial(_read_curve, tally, radii), tally.grow)


def _read_curve(tally: Histograms, radii: Floats) -> tuple[Curve, float]:
    """Return the curve so far, and its excess variance: 0 if no more should be drawn."""
    job = tally.job
    beyond = tally.beyond
    chosen = _choose_centers(beyond.sum(axis=2))
    counts = beyond[chosen, np.arange(len(radii))]
    one_sample = 1 / tally.samples  # Even a count of 0 is uncertain by this much.
    curve = Curve(
        centers=job.clamped(tally.centers[chosen], radii),
        violation=counts.sum(axis=1) / tally.samples,
        stderr=np.maximum(tally.stderr(counts), one_sample),
        samples=tally.samples,
        workers=tally.pool.workers,
        notices=tally.notices(counts),
    )
    if job.options.samples or curve.notices:
        return curve, 0.0
    return curve, (curve.stderr.max() / job.options.tolerance) ** 2


def _choose_centers(outside: Ints) -> list[int]:
    """Choose for each radius its own centre or, if that does worse, the previous radius's choice.

    `outside` counts the samples outside each ball, and is shaped (centres, radii).
    """
    chosen = [0]
    for k in range(1, outside.shape[1]):
        previous = chosen[-1]
        if outside[k, k] <= outside[previous, k]:
            chosen.append(k)
        else:
            chosen.append(previous)
    return chosen
