"""Run a method, and put its ball into the user's units with everything that goes beside it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from distprob.errors import UnboundedSetError
from distprob.models.dynamics.summary import summarise
from distprob.models.dynamics.system import System
from distprob.noise.learning.new_outliers import new_outlier_share
from distprob.results.dynamics import Dynamics
from distprob.results.estimate import Estimate
from distprob.results.notice import Notice
from distprob.results.parts import Ellipsoid, Intervals
from distprob.sampling.compiled import CHAINS, rows_of
from distprob.search.closed_form import symmetric_moments
from distprob.search.intervals import intervals, reconciled
from distprob.search.job import Ball, Job, Options
from distprob.solving.analysis import Analysis
from distprob.solving.open_ends import open_ends
from distprob.solving.quality import covariance_of, quality_of
from distprob.solving.units import column_unit, component_units
from distprob.solving.validation import validation_scores
from distprob.support.arrays import Floats, lp_over_l2
from distprob.targets.mapped import Mapped
from distprob.targets.mapped_quantity import OUTSIDE, no_ball
from distprob.targets.quantity import Quantity

# Draws whose z is not finite lie outside every ball, and so use up a share of the risk.
_NO_RISK_LEFT = 0.95  # from this share on, no ball can be measured
_NOTABLE = 0.1  # and from this share on, they are warned of
# In working units, a function's variance without its far tails is 1. If the whole variance is
# larger than this, the tails are so heavy that its moments may not exist.
_LIGHT_TAILED = 1.5
_RUN_OFF = 1e4  # standard deviations: a ball this large is reaching for draws that ran off


@dataclass(frozen=True)
class _Averages:
    """The mean of z, the RMS distance from it, and the covariance; None if one does not exist."""

    mean: Floats | None
    radius: float | None
    covariance: Floats | None = None


def answer(analysis: Analysis, options: Options) -> Estimate:
    """The estimate at one risk."""
    if analysis.posterior.chart is None:
        return _closed_answer(analysis, analysis, options)
    # Draws that ran off may be too few to open any one interval, and yet use up the ball's risk.
    with suppress(UnboundedSetError):
        result = _answer_with_open_ends(analysis, options, tail=options.epsilon / 2)
        if options.scale != "auto" or result.radius < _RUN_OFF:
            return result
    tail = options.epsilon / (4 * len(analysis.target.names))
    return _answer_with_open_ends(analysis, options, tail)


def _answer_with_open_ends(analysis: Analysis, options: Options, tail: float) -> Estimate:
    ends = open_ends(analysis.target, analysis.posterior, tail)
    if ends is None:
        return _closed_answer(analysis, analysis, options)
    return ends.applied_to(_closed_answer(analysis, analysis.about(ends.target), options))


def _closed_answer(analysis: Analysis, searched: Analysis, options: Options) -> Estimate:
    """The ball is that of `searched`, whose z may be clipped."""
    job, method = searched.start(options)
    quantity = job.quantity
    not_finite = quantity.not_finite or 0.0
    if not_finite >= _NO_RISK_LEFT * options.epsilon:
        raise no_ball(not_finite)
    ball = _no_worse_than_certain(job, method.estimate(job))
    if ball.radius > OUTSIDE / 10:  # such draws were too rare for the pilot to show
        raise no_ball(options.epsilon)
    return _as_estimate(analysis, job, ball)


def _no_worse_than_certain(job: Job, ball: Ball) -> Ball:
    """At a tiny risk, a centre that was searched at a larger one can lose to the worst case's."""
    certain = job.quantity.enclosure
    if certain is None or job.options.interpolatory or ball.radius <= certain.radius:
        return ball
    return replace(
        ball, center=certain.center, radius=certain.radius, violation=0.0, violation_stderr=0.0
    )


def _as_estimate(analysis: Analysis, job: Job, ball: Ball) -> Estimate:
    problem = analysis.problem
    posterior = analysis.posterior
    quantity = job.quantity
    options = job.options
    ball, interval_ends = reconciled(job, ball, intervals(job, ball))
    center = quantity.in_user_units(ball.center)
    radius = ball.radius * quantity.unit
    averages = _averages(job, ball)
    alone = Intervals(*quantity.in_user_units(interval_ends))
    units = component_units(problem) if analysis.target.names == problem.names else {}
    validation, validation_notices = validation_scores(analysis, options.epsilon)
    notices = (*analysis.notices, *ball.notices, *_not_finite_notices(job), *validation_notices)
    return Estimate(
        names=quantity.names,
        rows=len(problem.y),
        epsilon=options.epsilon,
        center=center,
        radius=radius,
        radius_stderr=ball.radius_stderr * quantity.unit,
        lower=center - radius * quantity.scale,
        upper=center + radius * quantity.scale,
        violation=ball.violation,
        violation_stderr=ball.violation_stderr,
        worst_case=quantity.worst_case,
        least_squares=analysis.target.at(posterior.least_squares),
        best_fit=analysis.best_fit,
        mean=averages.mean,
        average_radius=averages.radius,
        method=options.method,
        samples=ball.samples,
        seed=options.seed,
        workers=ball.workers,
        warnings=notices,
        norm=options.norm,
        scale=quantity.scale.copy(),
        target=problem.source.target,
        columns=problem.source.columns,
        closed_form=ball.closed_form,
        noise_scale=posterior.noise_scale(options.epsilon),
        gaussian_bound=_gaussian_bound(job, averages.radius),
        confidence=ball.confidence,
        volume=ball.volume,
        ellipsoid=_in_user_units(ball.ellipsoid, quantity),
        noise=posterior.learnt,
        intervals=alone,
        outlier_allowance=_outlier_allowance(analysis),
        not_finite=quantity.not_finite,
        dynamics=_dynamics(analysis, center, options.epsilon),
        orders=problem.orders,
        validation=validation,
        labels=analysis.labels,
        covariance=averages.covariance,
        quality=quality_of(analysis, alone, options.epsilon),
        units=tuple(units.get(name, "") for name in quantity.names),
        target_unit=column_unit(problem, problem.source.target),
        _problem=problem,
        _draws=_named_draws(analysis),
    )


def _averages(job: Job, ball: Ball) -> _Averages:
    quantity = job.quantity
    freedom = job.posterior.freedom  # moments exist below this order
    is_linear = quantity.not_finite is None
    if quantity.spherical:
        moments = symmetric_moments(quantity)
    elif is_linear:
        moments = ball.moments
    else:
        moments = job.pilot_moments()
        if quantity.not_finite or not moments.variance.max() < _LIGHT_TAILED:
            freedom = 0
    if freedom <= 1:
        return _Averages(None, None)
    mean = quantity.in_user_units(moments.mean)
    if freedom <= 2:
        return _Averages(mean, None)
    radius = math.sqrt(moments.variance.sum()) * quantity.unit
    return _Averages(mean, radius, covariance_of(job, moments.variance))


def _gaussian_bound(job: Job, average_radius: float | None) -> float | None:
    """The paper's bound for Gaussian noise: `sqrt(2 log(5 / epsilon))` times the average radius.

    It is stated for the l2 norm, and is widened for a norm of lower order, which can be larger.
    """
    spherical = job.quantity.spherical
    if not (spherical and spherical.normal and average_radius):
        return None
    widening = lp_over_l2(job.components, job.options.norm)
    return math.sqrt(2 * math.log(5 / job.options.epsilon)) * average_radius * widening


def _in_user_units(ellipsoid: Ellipsoid | None, quantity: Quantity) -> Ellipsoid | None:
    if ellipsoid is None:
        return None
    axes = ellipsoid.axes * quantity.unit * quantity.scale[:, None]
    return Ellipsoid(quantity.in_user_units(ellipsoid.center), axes)


def _outlier_allowance(analysis: Analysis) -> float | None:
    """The share of new readings that may be outliers, if z rests on the noise of new readings."""
    if not (isinstance(analysis.target, Mapped) and analysis.target.noisy):
        return None
    posterior = analysis.posterior
    return new_outlier_share(len(posterior.outliers), len(posterior.frame.residual))


def _not_finite_notices(job: Job) -> list[Notice]:
    share = job.quantity.not_finite or 0.0
    if share <= _NOTABLE * job.options.epsilon:
        return []
    message = (
        f"z is not finite for {100 * share:.2g}% of the draws, as for an unstable system or a "
        "reading that the curve never reaches. Those count as misses, which widens the intervals."
    )
    return [Notice("not_finite", message)]


def _dynamics(analysis: Analysis, center: Floats, epsilon: float) -> Dynamics | None:
    """The transfer function is at the ball's centre where z is x, and else at the draws' median."""
    problem = analysis.problem
    system = System.of(problem.terms)
    if not system.inputs and not system.outputs:
        return None
    draws = analysis.posterior.parameters(rows_of(analysis.posterior.long_pilot))
    x = center
    if analysis.target.names != problem.equations.model.coefficients:
        x = np.median(draws, axis=0)
    return summarise(system, x, draws, problem.period, epsilon)


def _named_draws(analysis: Analysis) -> dict[str, Floats]:
    """Each parameter's pilot draws, shaped (chains, draws)."""
    x = analysis.posterior.pilot_parameters
    by_parameter = x.reshape(-1, CHAINS, x.shape[1]).T
    return dict(zip(analysis.problem.parameters, by_parameter, strict=True))
