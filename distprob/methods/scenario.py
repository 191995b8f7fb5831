"""Sample and discard, with a finite-sample guarantee.

One batch of scenarios fixes the centre. On a second batch the radius is then a scenario program
in one variable, for which the discarding bound of Campi and Garatti is exact: if k of N independent
samples are discarded, the violation exceeds epsilon with probability at most
P(Bin(N, epsilon) <= k).
"""

import bisect
import math
from dataclasses import replace

import numpy as np
from scipy import special

from distprob.errors import InputError
from distprob.search.centering import CURVE_RISK, find_center, find_centers, sampled_oracle
from distprob.search.job import Ball, Curve, Job
from distprob.search.measuring import check_samples, crossing, measure_curve, resolving, unresolved
from distprob.shards.shard import Purpose
from distprob.support import sizes
from distprob.support.arrays import TINY, Floats
from distprob.targets.projection import Projection

_PILOT_RISK = 0.02  # the pilot resolves risks from this to one less this
_MARGIN = 1.5  # samples beyond the forecast, which cannot be corrected later
_LEAST_OUTSIDE = 400  # with fewer, the guarantee's margin takes over a tenth of the risk
_COST = 17  # of an independent draw, in draws of a running chain


def estimate(job: Job) -> Ball:
    check_samples(job)
    epsilon, confidence = job.options.epsilon, job.options.confidence
    with job.pool(_independent(job), _COST * job.posterior.seconds_per_sample) as pool:
        center = find_center(job, *sampled_oracle(job, pool, epsilon))
        blocks = job.blocks(Purpose.MEASURE, job.options.samples or _planned(job, center))
        if (discard := discardable(blocks.samples, epsilon, confidence)) < 0:
            least = math.log1p(-confidence) / math.log1p(-epsilon)
            raise InputError(f"This confidence needs at least {least:,.0f} samples. Draw more.")
        for wide in (False, True):
            tally = resolving(job, pool, center, blocks, wide)
            beyond = tally.beyond[0]
            safe = beyond.sum(axis=1) <= discard
            if safe.any() and not safe[0]:
                break
        else:
            raise unresolved()
        edge = int(safe.argmax())  # rounding the radius up to a bin's edge only adds safety
        radius, found = float(tally.edges[edge]), crossing(tally, epsilon)
        return Ball(
            center=job.clamped(center, radius),
            radius=radius,
            radius_stderr=found.radius_stderr if found else 0.0,
            violation=float(beyond[edge].sum() / tally.samples),
            violation_stderr=float(tally.stderr(beyond[edge])),
            moments=tally.moments,
            samples=tally.samples,
            workers=pool.workers,
            notices=tally.notices(beyond[edge]),
            confidence=confidence,
        )


def curve(job: Job, radii: Floats) -> Curve:
    """Upper bounds on the violation that hold at all radii at once, with the confidence."""
    options = job.options
    samples = options.samples or math.ceil(0.25 / options.tolerance**2)
    sizes.check("Samples for this tolerance", samples, sizes.SAMPLES, "Loosen the tolerance.")
    fixed = replace(job, options=replace(options, samples=samples))
    with job.pool(_independent(job), _COST * job.posterior.seconds_per_sample) as pool:
        centers = find_centers(fixed, sampled_oracle(fixed, pool, CURVE_RISK)[0], radii)
        measured = measure_curve(fixed, pool, centers, radii)
    outside = np.rint(measured.violation * measured.samples)
    doubt = (1 - options.confidence) / len(radii) ** 2  # any centre may serve any radius
    bound = special.betainccinv(outside + 1, np.maximum(measured.samples - outside, TINY), doubt)
    return replace(measured, violation=bound)


def discardable(samples: int, epsilon: float, confidence: float) -> int:
    """The most samples that may be discarded; -1 if even keeping all of them is not enough."""

    def too_many(discarded: int) -> bool:
        return special.betaincc(discarded + 1, samples - discarded, epsilon) > 1 - confidence

    return bisect.bisect_left(range(samples), True, key=too_many) - 1


def _independent(job: Job) -> Projection:
    return replace(job.projection, sampler=job.projection.sampler.independent())


def _planned(job: Job, center: Floats) -> int:
    """The guarantee needs N fixed in advance, so the pilot forecasts what meets the tolerance."""
    epsilon, tolerance = job.options.epsilon, job.options.tolerance
    rare = min(epsilon, 1 - epsilon)
    seen = min(max(epsilon, _PILOT_RISK), 1 - _PILOT_RISK)
    span = 0.5 * min(seen, 1 - seen)
    low, middle, high = job.pilot_radii(center, np.array([seen + span, seen, seen - span]))
    sensitivity = (high - low) / middle  # of the radius, to a relative change in the risk
    samples = math.ceil(
        max(_MARGIN * (1 - rare) * (sensitivity / tolerance) ** 2, _LEAST_OUTSIDE) / rare
    )
    sizes.check("Samples for this tolerance", samples, sizes.SAMPLES, "Loosen the tolerance.")
    return samples
