"""Each component's own interval, without the search for a ball, which is most of a small fit."""

import math
from dataclasses import dataclass

import numpy as np

from distprob.results.estimate_table import shown_estimates
from distprob.results.notice import Notice
from distprob.sampling.compiled import CHAINS, rows_of
from distprob.search.histograms import UNSETTLED
from distprob.search.intervals import has_equal_tails, interval_of_sorted, spherical_ends
from distprob.search.job import Options
from distprob.solving.analysis import Analysis
from distprob.solving.answer import answer
from distprob.solving.open_ends import open_ends
from distprob.solving.validation import validation_scores
from distprob.support import defaults
from distprob.support.arrays import Floats, Singles
from distprob.targets.draws import Draws, NoiseSource
from distprob.targets.mapped import Mapped

# At a risk of 0.1, N draws of a chain give a width to a relative error of about `sqrt(3 / N)`.
_DRAWS_FOR_UNIT_ERROR = 3.0
_LEAST_OUTSIDE = 400  # draws that should fall outside an interval
_MOST_VALUES = 10_000_000  # of z, which are held at once. With more, the ball is searched for


@dataclass(frozen=True)
class Marginals:
    """Each array has one entry for each component of z. An open end is infinite."""

    center: Floats
    lower: Floats
    upper: Floats
    warnings: tuple[Notice, ...]


def marginals(analysis: Analysis, options: Options) -> Marginals:
    """What `answer` gives as the estimates and their `intervals`, but for sampling error."""
    count = options.samples or _DRAWS_FOR_UNIT_ERROR / options.tolerance**2
    count = max(count, _LEAST_OUTSIDE / min(options.epsilon, 1 - options.epsilon))
    is_usual = options.method == defaults.METHOD and not options.interpolatory
    found = None
    if is_usual and count * len(analysis.target.names) <= _MOST_VALUES:
        found = _without_ball(analysis, options, count)
    if found is not None:
        return found
    result = answer(analysis, options)
    center, lower, upper = shown_estimates(result)
    return Marginals(center, lower, upper, result.warnings)


def _without_ball(analysis: Analysis, options: Options, count: float) -> Marginals | None:
    """None if some draws are not finite, which only the ball's own rules allow for."""
    posterior = analysis.posterior
    notices = [*analysis.notices, *validation_scores(analysis, options.epsilon)[1]]
    if analysis.target.linear and posterior.region.spherical and posterior.chart is None:
        quantity = analysis.quantity(math.inf, "none")
        lower, upper = quantity.in_user_units(spherical_ends(quantity, options.epsilon))
        return Marginals(quantity.offset, lower, upper, tuple(notices))

    z = _draws_of_z(analysis, options.seed, count)
    if not np.isfinite(z).all():
        return None
    z.sort(axis=1)
    equal_tails = has_equal_tails(posterior)
    ends = np.transpose([interval_of_sorted(row, options.epsilon, equal_tails) for row in z])
    if not posterior.sampler.settled:
        notices.append(UNSETTLED)
    opened = open_ends(analysis.target, posterior, options.epsilon / 2)
    if opened is not None:
        ends = opened.opened(ends)
        notices.append(opened.notice(analysis.labels or analysis.target.names, ends))

    center = z[:, z.shape[1] // 2]
    best_fit = analysis.best_fit
    if best_fit is not None:
        center = np.where(np.isfinite(best_fit), best_fit, center)
    return Marginals(center.clip(*ends), ends[0], ends[1], tuple(notices))


def _draws_of_z(analysis: Analysis, seed: int, count: float) -> Floats:
    """The pilot's draws and as many more as it takes, shaped (components, draws)."""
    posterior = analysis.posterior
    points: Singles = posterior.pilot
    x = posterior.pilot_parameters
    missing = math.ceil(count / CHAINS) - len(points)
    if missing > 0:
        fresh = posterior.sampler.draw(np.random.SeedSequence(seed), missing)
        x = np.concatenate([x, posterior.parameters(rows_of(fresh))])
        points = np.concatenate([points, fresh])

    target = analysis.target
    if not isinstance(target, Mapped):
        return np.einsum("kj,dj->kd", target.matrix, x)
    source = None
    if target.noisy:
        source = NoiseSource(posterior.new_noise(), rows_of(points), np.random.default_rng(seed))
    with np.errstate(all="ignore"):
        return np.array(target.values(Draws(x, source)))
