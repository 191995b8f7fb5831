"""Sample and discard, with a finite-sample guarantee.

One batch of scenarios fixes the centre. On a second batch the radius is then a scenario program
in one variable, for which the discarding bound of Campi and Garatti is exact: if k of N independent
samples are discarded, the violation exceeds epsilon with probability at most
P(Bin(N, epsilon) <= k).
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from distprob import sizes
from distprob.arrays import Floats
from distprob.errors import InputError
from distprob.methods.spsa import CURVE_RISK
from distprob.sampling.chains import Chains
from distprob.search.centering import find_center, find_centers, sampled_oracle
from distprob.search.job import Ball, Curve, Job
from distprob.search.measuring import Tally, check_samples, crossing, measure_curve, window
from distprob.shards.shard import Purpose
from distprob.targets.projection import Projection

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
            tally = Tally(job, pool, center[None], window(job, center, wide))
            tally.add(blocks)
            beyond = tally.beyond[0]
            safe = beyond.sum(axis=1) <= discard
            if safe.any() and not safe[0]:
                break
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
    bound = special.betainccinv(outside + 1, np.maximum(measured.samples - outside, 1e-9), doubt)
    return replace(measured, violation=bound)


def discardable(samples: int, epsilon: float, confidence: float) -> int:
    """The most samples that may be discarded; -1 if even keeping all of them is not enough."""
    low, high = -1, samples
    while high - low > 1:
        middle = (low + high) // 2
        chance = special.betaincc(middle + 1, samples - middle, epsilon)
        low, high = (middle, high) if chance <= 1 - confidence else (low, middle)
    return low


def _independent(job: Job) -> Projection:
    sampler = job.projection.sampler
    if isinstance(sampler, Chains):
        sampler = replace(sampler, independent=True)
    return replace(job.projection, sampler=sampler)


def _planned(job: Job, center: Floats) -> int:
    """The guarantee needs N fixed in advance, so the pilot forecasts what meets the tolerance."""
    epsilon, tolerance = job.options.epsilon, job.options.tolerance
    rare = min(epsilon, 1 - epsilon)
    seen = min(max(epsilon, 0.02), 0.98)
    span = 0.5 * min(seen, 1 - seen)
    low, middle, high = job.pilot_radii(center, np.array([seen + span, seen, seen - span]))
    sensitivity = (high - low) / middle  # of the radius, to a relative change in the risk
    samples = math.ceil(max(1.5 * (1 - rare) * (sensitivity / tolerance) ** 2, 400) / rare)
    sizes.check("Samples for this tolerance", samples, sizes.SAMPLES, "Loosen the tolerance.")
    return samples
