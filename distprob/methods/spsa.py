"""The default method: sample the consistency set once, search on shards, measure afresh."""

from distprob.search import closed_form, radial, tails
from distprob.search.centering import CURVE_RISK, find_center, find_centers, sampled_oracle
from distprob.search.job import Ball, Curve, Job
from distprob.search.measuring import check_samples, measure_curve, measure_radius
from distprob.support.arrays import Floats


def estimate(job: Job) -> Ball:
    if law := closed_form.violation_function(job):
        return closed_form.estimate(job, law)
    if job.quantity.spherical:
        return radial.estimate(job)
    if tails.pays(job):
        return tails.estimate(job)
    check_samples(job)
    with job.pool() as pool:
        center = find_center(job, *sampled_oracle(job, pool, job.options.epsilon))
        return measure_radius(job, pool, center)


def curve(job: Job, radii: Floats) -> Curve:
    if law := closed_form.violation_function(job):
        return closed_form.curve(job, law, radii)
    with job.pool() as pool:
        centers = find_centers(job, sampled_oracle(job, pool, CURVE_RISK)[0], radii)
        return measure_curve(job, pool, centers, radii)
