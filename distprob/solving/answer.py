"""Run a method, and put its answer into the user's units with everything that goes beside it."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from distprob.errors import InputError, JsonObject
from distprob.models.dynamics.system import System
from distprob.results.dynamics import Dynamics
from distprob.results.estimate import Estimate
from distprob.results.notice import Notice
from distprob.results.parts import Ellipsoid, Intervals
from distprob.results.plain import JSON_FORMAT, plain_values
from distprob.sampling.compiled import CHAINS, rows_of
from distprob.search.centering import certain_ball
from distprob.search.closed_form import symmetric_moments
from distprob.search.intervals import intervals
from distprob.search.job import Ball, Job, Options
from distprob.solving.analysis import Analysis
from distprob.solving.validation import scores
from distprob.support.arrays import Floats, lp_over_l2
from distprob.targets.mapped import OUTSIDE, no_ball

if TYPE_CHECKING:
    import polars as pl

_FIRST_ODDS = 0.02  # of being inside, where a curve starts if the noise has no bound
_CERTAIN = 1 - 1e-9  # this share of the worst-case radius is that radius, but for rounding
_NEARLY = 0.95  # of the risk: if values that are not finite take more, no ball can be measured
_NOTABLE = 0.1  # of the risk: values that are not finite are warned of from this share on
_LIGHT_TAILED = 1.5  # a variance in working units, where that without the far tails is 1
_RADII = 1e-18, 1e18  # in working units; their squares are still float32
_LAST_RISK = 1e-3  # where a curve ends if the noise has no bound


@dataclass(frozen=True)
class Traced:
    """A violation curve and the facts of its run."""

    frame: "pl.DataFrame"
    facts: JsonObject
    warnings: tuple[Notice, ...]

    def to_dict(self, epsilon: float | None, radius: float | None) -> JsonObject:
        """The JSON output, with the radius at one risk."""
        columns = self.frame.to_dict(as_series=False)
        rest = {"epsilon": epsilon, "radius_at_epsilon": radius, "warnings": self.warnings}
        return plain_values({"format": JSON_FORMAT, **self.facts, **columns, **rest})


def radius_at(analysis: Analysis, options: Options) -> float | None:
    """Measured if it can be, since between a curve's points the risk can change manyfold."""
    try:
        return answer(analysis, options).radius
    except InputError:
        return None


def answer(analysis: Analysis, options: Options) -> Estimate:
    """The estimate at one risk."""
    job, method = analysis.start(options)
    posterior = analysis.posterior
    problem, quantity, unit = analysis.problem, job.quantity, job.quantity.unit
    share = quantity.not_finite or 0.0
    if share >= _NEARLY * options.epsilon:
        raise no_ball(share)
    ball = _no_worse_than_certain(job, method.estimate(job))
    if ball.radius > OUTSIDE / 10:  # such values are rarer than the pilot can show
        raise no_ball(options.epsilon)
    moments = symmetric_moments(quantity) if quantity.spherical else ball.moments
    freedom = posterior.freedom
    if quantity.not_finite is not None:  # of a function, moments may not exist at all
        moments = job.pilot_moments()
        freedom = freedom if not share and moments.variance.max() < _LIGHT_TAILED else 0
    center, radius = quantity.in_user_units(ball.center), ball.radius * unit
    average = math.sqrt(moments.variance.sum()) * unit if freedom > 2 else None
    bound = None
    if (spherical := quantity.spherical) and spherical.normal and average:
        # The paper's bound is for the l2 norm, which is at least every norm of higher order.
        widening = lp_over_l2(job.size, options.norm)
        bound = math.sqrt(2 * math.log(5 / options.epsilon)) * average * widening
    ellipsoid = ball.ellipsoid and Ellipsoid(
        quantity.in_user_units(ball.ellipsoid.center),
        ball.ellipsoid.axes * unit * quantity.scale[:, None],
    )
    validation, doubts = scores(analysis, options.epsilon)
    return Estimate(
        names=quantity.names,
        rows=len(problem.y),
        epsilon=options.epsilon,
        center=center,
        radius=radius,
        radius_stderr=ball.radius_stderr * unit,
        lower=center - radius * quantity.scale,
        upper=center + radius * quantity.scale,
        violation=ball.violation,
        violation_stderr=ball.violation_stderr,
        worst_case=quantity.worst_case,
        least_squares=analysis.target.at(posterior.frame.fit),
        mean=quantity.in_user_units(moments.mean) if freedom > 1 else None,
        average_radius=average,
        method=options.method,
        samples=ball.samples,
        seed=options.seed,
        workers=ball.workers,
        warnings=analysis.notices + ball.notices + _not_finite(share, options.epsilon) + doubts,
        norm=options.norm,
        scale=quantity.scale.copy(),
        target=problem.source.target,
        columns=problem.source.columns,
        closed_form=ball.closed_form,
        noise_scale=posterior.noise_scale(options.epsilon),
        gaussian_bound=bound,
        confidence=ball.confidence,
        volume=ball.volume,
        ellipsoid=ellipsoid,
        noise=posterior.learnt,
        intervals=Intervals(*quantity.in_user_units(intervals(job, ball))),
        not_finite=quantity.not_finite,
        dynamics=_dynamics(analysis, center, options.epsilon),
        orders=problem.orders,
        validation=validation,
        labels=analysis.labels,
        _draws=_draws(analysis),
    )


def trace(analysis: Analysis, options: Options, points: int, radii: Floats | None) -> Traced:
    """The violation at the given radii, or at `points` of them up to the worst case."""
    import polars as pl

    job, method = analysis.start(options)
    problem, quantity = analysis.problem, job.quantity
    sure_center, sure_radius = certain_ball(job) or (np.zeros(job.size), math.inf)
    if radii is None:
        even = np.linspace(0, sure_radius, points + 1)[1:] if math.isfinite(sure_radius) else None
        radii = quantity.unit * (_radii_by_risk(job, points) if even is None else even)
    risky = radii < sure_radius * quantity.unit * _CERTAIN
    centers = np.tile(sure_center, (len(radii), 1))
    violation, stderr = np.zeros((2, len(radii)))
    notices, samples, workers = analysis.notices, 0, 0
    if risky.any():
        curve = method.curve(job, (radii[risky] / quantity.unit).clip(*_RADII))
        centers[risky], violation[risky], stderr[risky] = (
            curve.centers,
            curve.violation,
            curve.stderr,
        )
        notices, samples, workers = notices + curve.notices, curve.samples, curve.workers
    center = pl.Series(quantity.in_user_units(centers)).cast(pl.List(pl.Float64))
    frame = pl.DataFrame(
        {"radius": radii, "violation": violation, "violation_stderr": stderr, "center": center}
    )
    validation, doubts = scores(analysis, options.epsilon)
    facts = {
        "names": quantity.names,
        "labels": analysis.labels,
        "rows": len(problem.y),
        "worst_case": quantity.worst_case,
        "noise": analysis.posterior.learnt,
        "orders": problem.orders,
        "validation": validation,
        "method": options.method,
        "norm": options.norm,
        "scale": quantity.scale,
        "samples": samples,
        "seed": options.seed,
        "workers": workers,
        "target": problem.source.target,
        "columns": problem.source.columns,
    }
    return Traced(frame, facts, notices + doubts)


def _not_finite(share: float, epsilon: float) -> tuple[Notice, ...]:
    message = (
        f"z is not finite for {100 * share:.2g}% of the draws, as for an unstable system or a "
        "reading that the curve never reaches. Those count as outside the ball, which widens it."
    )
    return (Notice("not_finite", message),) * (share > _NOTABLE * epsilon)


def _dynamics(analysis: Analysis, center: Floats, epsilon: float) -> Dynamics | None:
    """The transfer function is the ball's centre where that is x, and else the draws' median."""
    problem, posterior, system = (
        analysis.problem,
        analysis.posterior,
        System.of(analysis.problem.terms),
    )
    if not system.inputs and not system.outputs:
        return None
    draws, names = posterior.parameters(rows_of(posterior.long_pilot)), analysis.target.names
    x = center if names == problem.parameters[: problem.own] else np.median(draws, axis=0)
    return system.describe(x, draws, problem.period, epsilon)


def _draws(analysis: Analysis) -> dict[str, Floats]:
    x = analysis.posterior.parameters(rows_of(analysis.posterior.pilot))
    return dict(zip(analysis.problem.parameters, x.reshape(-1, CHAINS, x.shape[1]).T, strict=True))


def _radii_by_risk(job: Job, points: int) -> Floats:
    """Radii whose risks are evenly spaced in log-odds, which suits tails of any weight."""
    reach = job.projection.distances(job.long_pilot, np.median(job.quantity.pilot_rows, axis=0))
    return np.quantile(
        reach[reach < OUTSIDE / 10].astype(float),
        1 - 1 / (1 + np.geomspace(_FIRST_ODDS, 1 / _LAST_RISK, points)),
    )


def _no_worse_than_certain(job: Job, ball: Ball) -> Ball:
    """At a tiny risk, a centre found at a larger one can lose to the worst-case centre."""
    sure = job.quantity.enclosure
    if sure is None or job.options.interpolatory or ball.radius <= sure.radius:
        return ball
    return replace(
        ball, center=sure.center, radius=sure.radius, violation=0.0, violation_stderr=0.0
    )
