"""The default method: search for a centre on samples of the posterior, then measure its radius.

The search is the paper's simultaneous perturbation stochastic approximation (SPSA), but its samples
are drawn in the consistency set itself, once, and kept on the shards. A search overfits its
samples, so the radius is measured on fresh ones.

This file only chooses and orders the steps. SPSA itself is in `search/spsa.py`.
"""

from distprob.search import closed_form, radial, tails
from distprob.search.centering import CURVE_RISK, find_center, find_centers, sampled_oracle
from distprob.search.forecast import announce_if_long
from distprob.search.job import Ball, Curve, Job
from distprob.search.measuring import check_samples, measure_curve, measure_radius
from distprob.support.arrays import Floats


def estimate(job: Job) -> Ball:
    """The smallest ball at the job's risk.

    Three cases have a quicker way than the search: a closed form, a spherical law, whose centre is
    known, and a risk so small that the tails are better sampled apart.
    """
    violation_at = closed_form.violation_function(job)
    if violation_at is not None:
        return closed_form.estimate(job, violation_at)
    if job.quantity.spherical is not None:
        return radial.estimate(job)
    if tails.splitting_pays(job):
        return tails.estimate(job)

    check_samples(job)
    announce_if_long(job)
    with job.pool() as pool:
        oracle, search_risk = sampled_oracle(job, pool, job.options.epsilon)
        center = find_center(job, oracle, search_risk)
        return measure_radius(job, pool, center)


def curve(job: Job, radii: Floats) -> Curve:
    """The least violation at each radius, and the centre that attains it."""
    violation_at = closed_form.violation_function(job)
    if violation_at is not None:
        return closed_form.curve(job, violation_at, radii)
    with job.pool() as pool:
        oracle, _ = sampled_oracle(job, pool, CURVE_RISK)
        centers = find_centers(job, oracle, radii)
        return measure_curve(job, pool, centers, radii)
