"""Say early that the sampling will be long, and what would shorten it."""

from distprob.search.centering import samples_to_keep
from distprob.search.job import Job
from distprob.search.measuring import first_samples
from distprob.support import progress
from distprob.support.threads import allowed

_LONG_SECONDS = 10.0
_LOOSER = 3  # times the tolerance: that takes a ninth of the samples, or the least that will do


def announce_if_long(job: Job) -> None:
    options = job.options
    if options.workers or options.address:  # the pool's own pace is not known yet
        return
    # A radius at a risk of 0.1 has a relative variance of about one over the samples.
    measured = options.samples or max(first_samples(job), options.tolerance**-2)
    samples = samples_to_keep(job, options.epsilon) + measured
    seconds = samples * job.seconds_per_sample / allowed()
    if seconds < _LONG_SECONDS:
        return
    remedy = f"--tolerance {min(_LOOSER * options.tolerance, 0.1):g} shortens it"
    if options.samples:
        remedy = "Fewer --samples shorten it"
    progress.announce(f"Sampling will take about {progress.duration_text(seconds)}. {remedy}.")
