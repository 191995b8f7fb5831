"""Spherical laws without a closed form: sample directions only, and integrate along each.

z is a length times the image of a direction. The length's law is known, so each direction gives
its exact chance of leaving the ball. That costs far fewer samples than counting, at any risk.
"""

import math
from functools import partial

import numpy as np

from distprob.arrays import Floats, lp_norm, lp_over_l2
from distprob.geometry.region import Region
from distprob.geometry.spherical import UnitBall
from distprob.sampling.compiled import CHAINS, singles
from distprob.sampling.direct import Direct
from distprob.search import closed_form
from distprob.search.job import Ball, Job
from distprob.search.measuring import LEAST_RARE, Histograms, few_samples
from distprob.search.tally import until_precise
from distprob.shards.shard import DRAWS, Purpose
from distprob.targets.projection import Projection

_BINS = 2048


def estimate(job: Job) -> Ball:
    options, matrix = job.options, job.quantity.matrix
    spherical = job.posterior.region.spherical
    assert spherical is not None
    U, strength, _ = np.linalg.svd(matrix, full_matrices=False)
    matrix = (U * strength)[:, strength > 1e-10 * strength[0]]
    rank = matrix.shape[1]
    directions = Direct(Region(UnitBall(rank), np.eye(rank + 1)), surface=True)
    # No direction's image is longer than either of these bounds.
    widening = lp_over_l2(job.size, options.norm)
    longest = min(float(lp_norm(lp_norm(matrix, 2), options.norm)), strength[0] * widening)
    edges = np.linspace(0, longest, _BINS + 1)
    lengths = (edges[1:] + edges[:-1]) / 2

    def chances(radius: float) -> Floats:
        return spherical.beyond(rank, (radius / lengths) ** 2)

    def violation(shares: Floats, radius: float) -> float:
        return float(shares @ chances(radius))

    projection = Projection(directions, singles(matrix), options.norm, singles(job.box[:0]))
    with job.pool(projection) as pool:
        blocks = job.blocks(Purpose.MEASURE, options.samples or DRAWS * CHAINS)
        tally = Histograms(job, pool, np.zeros((1, job.size)), singles(edges[:-1]), blocks)

        def read() -> tuple[tuple[float, float, float, float], float]:
            counts = tally.counts[0][0]
            shares = counts.sum(axis=1) / tally.samples
            radius = closed_form.invert(partial(violation, shares), options.epsilon)
            weights = chances(radius) / options.epsilon  # of order 1, whatever the risk
            error = float(tally.stderr(weights @ counts))
            slope = (1 - shares @ chances(radius * 1.000001) / options.epsilon) / 1e-6
            deciding = (shares @ weights) ** 2 / max(((shares * weights) ** 2).sum(), 1e-300)
            relative = math.hypot(error / max(slope, 1e-300), 0.3 / _BINS * (deciding < 4))
            effective = tally.samples / max(shares @ weights**2, 1e-300)
            excess = max(
                (error / max(slope, 1e-300) / options.tolerance) ** 2, LEAST_RARE / effective
            )
            return (radius, relative, error, effective), 0.0 if options.samples else excess

        radius, relative, error, effective = until_precise(read, tally.grow)
        moments = closed_form.symmetric_moments(job.quantity)
        return Ball(
            center=moments.mean,
            radius=radius,
            radius_stderr=relative * radius,
            violation=options.epsilon,
            violation_stderr=error * options.epsilon,
            moments=moments,
            samples=tally.samples,
            workers=pool.workers,
            notices=few_samples(effective),
        )
