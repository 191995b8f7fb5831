"""Sample and discard, with a finite-sample guarantee.

This develops the paper's remark on scenario-based algorithms. One batch of samples, or scenarios,
fixes the centre. On a second batch the radius is then a scenario program in one variable, for which
the discarding bound of Campi and Garatti is exact: if k of N independent samples are discarded, the
violation exceeds epsilon with probability at most P(Bin(N, epsilon) <= k).
"""

import bisect
import math
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np
from scipy import special

from distprob.errors import InputError
from distprob.search.centering import CURVE_RISK, find_center, find_centers, sampled_oracle
from distprob.search.crossing import crossing
from distprob.search.histograms import Histograms, fine_histogram
from distprob.search.job import Ball, Curve, Job
from distprob.search.measuring import check_samples, measure_curve, unresolved_error
from distprob.shards.blocks import Blocks, Purpose
from distprob.shards.pool import Pool
from distprob.support import sizes
from distprob.support.arrays import TINY, Floats

_PILOT_RISK = 0.02  # The pilot resolves risks from this to one minus this.
_MARGIN = 1.5  # The forecast of samples is multiplied by this, since it cannot be corrected later.
_LEAST_OUTSIDE = 400  # With fewer samples outside, the guarantee takes over a tenth of the risk.
_INDEPENDENT_COST = 17  # One independent draw costs this many draws of a running chain.


def estimate(job: Job) -> Ball:
    """A ball whose violation is at most epsilon, with the job's confidence."""
    check_samples(job)
    epsilon = job.options.epsilon
    with _independent_pool(job) as pool:
        oracle, search_risk = sampled_oracle(job, pool, epsilon)
        center = find_center(job, oracle, search_risk)

        blocks = job.blocks(Purpose.MEASURE, job.options.samples or _planned_samples(job, center))
        tally, edge = _first_safe_edge(job, pool, center, blocks)
        radius = float(tally.edges[edge])
        outside_by_chain = tally.beyond[0][edge]

        # The radius is about as uncertain as the one at which the violation equals epsilon.
        at_epsilon = crossing(tally, epsilon)
        radius_stderr = 0.0
        if at_epsilon is not None:
            radius_stderr = at_epsilon.radius_stderr
        return Ball(
            center=job.clamped(center, radius),
            radius=radius,
            radius_stderr=radius_stderr,
            violation=float(outside_by_chain.sum() / tally.samples),
            violation_stderr=float(tally.stderr(outside_by_chain)),
            moments=tally.moments,
            samples=tally.samples,
            workers=pool.workers,
            notices=tally.notices(outside_by_chain),
            confidence=job.options.confidence,
        )


def curve(job: Job, radii: Floats) -> Curve:
    """Upper bounds on the violation that hold at all radii at once, with the job's confidence.

    Each is a Clopper-Pearson bound on a binomial share, with Bonferroni's correction.
    """
    options = job.options
    # A share of N samples has a variance of at most 0.25 / N.
    samples = options.samples or math.ceil(0.25 / options.tolerance**2)
    _check_affordable(samples)
    fixed_job = replace(job, options=replace(options, samples=samples))
    with _independent_pool(job) as pool:
        oracle, _ = sampled_oracle(fixed_job, pool, CURVE_RISK)
        centers = find_centers(fixed_job, oracle, radii)
        measured = measure_curve(fixed_job, pool, centers, radii)

    outside = np.rint(measured.violation * measured.samples)
    inside = np.maximum(measured.samples - outside, TINY)
    # Any centre may serve any radius, so the bound must hold for every pair of the two.
    failure_chance = (1 - options.confidence) / len(radii) ** 2
    return replace(measured, violation=special.betainccinv(outside + 1, inside, failure_chance))


def discardable(samples: int, epsilon: float, confidence: float) -> int:
    """The most samples that may be discarded, or -1 if even keeping them all is not enough.

    This is the greatest k with `P(Bin(samples, epsilon) <= k) <= 1 - confidence`.
    """

    def too_many(discarded: int) -> bool:
        binomial_cdf = special.betaincc(discarded + 1, samples - discarded, epsilon)
        return binomial_cdf > 1 - confidence

    return bisect.bisect_left(range(samples), True, key=too_many) - 1


def _independent_pool(job: Job) -> AbstractContextManager[Pool]:
    """Shards whose samples of z are independent, as the guarantee needs."""
    source = replace(job.projection, sampler=job.projection.sampler.independent())
    return job.pool(source, _INDEPENDENT_COST * job.posterior.seconds_per_sample)


def _first_safe_edge(
    job: Job, pool: Pool, center: Floats, blocks: Blocks
) -> tuple[Histograms, int]:
    """A histogram of distances from the centre, and the index of the edge that is the radius.

    That is the first edge with no more samples beyond it than may be discarded. Rounding the radius
    up to an edge only adds safety.
    """
    epsilon = job.options.epsilon
    confidence = job.options.confidence
    most_discarded = discardable(blocks.samples, epsilon, confidence)
    if most_discarded < 0:
        least = math.log1p(-confidence) / math.log1p(-epsilon)
        raise InputError(f"This confidence needs at least {least:,.0f} samples. Draw more.")

    # If the bins that the pilot placed miss the radius, the same samples are counted in wider ones.
    for wide in (False, True):
        tally = fine_histogram(job, pool, center, blocks, wide)
        safe = tally.beyond[0].sum(axis=1) <= most_discarded
        if safe.any() and not safe[0]:
            return tally, int(safe.argmax())
    raise unresolved_error()


def _planned_samples(job: Job, center: Floats) -> int:
    """The samples that should meet the tolerance. The guarantee needs them fixed in advance.

    Let q be the smaller of epsilon and 1 - epsilon. N samples measure q with a relative variance of
    `(1 - q) / (q N)`, and the pilot tells how much a relative error in q moves the radius.
    """
    epsilon = job.options.epsilon
    pilot_risk = min(max(epsilon, _PILOT_RISK), 1 - _PILOT_RISK)
    span = 0.5 * min(pilot_risk, 1 - pilot_risk)
    risks = np.array([pilot_risk + span, pilot_risk, pilot_risk - span])
    low, middle, high = job.pilot_radii(center, risks)
    sensitivity = (high - low) / middle

    rare = min(epsilon, 1 - epsilon)
    rare_samples = _MARGIN * (1 - rare) * (sensitivity / job.options.tolerance) ** 2
    samples = math.ceil(max(rare_samples, _LEAST_OUTSIDE) / rare)
    _check_affordable(samples)
    return samples


def _check_affordable(samples: int) -> None:
    sizes.check("Samples for this tolerance", samples, sizes.SAMPLES, "Loosen the tolerance.")
