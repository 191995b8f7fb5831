"""Run a method, and put its answer into the user's units with everything that goes beside it."""

import math
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from distprob.arrays import Floats, lp_over_l2
from distprob.errors import MethodError
from distprob.noise import Gaussian
from distprob.noise.checks import check_noise
from distprob.noise.posterior import Posterior
from distprob.noise.scale import noise_scale
from distprob.options import Options
from distprob.result import JSON_FORMAT, Ellipsoid, Estimate, Notice, plain_values
from distprob.search.centering import certain_ball
from distprob.search.closed_form import symmetric_moments
from distprob.search.job import Ball, Job
from distprob.targets.quantity import Quantity

if TYPE_CHECKING:
    import polars as pl

_MOST_ROUNDOFF = 0.01
_LAST_RISK = 1e-3  # where a curve ends if the noise has no bound


@dataclass(frozen=True)
class Traced:
    """A violation curve and the facts of its run."""

    frame: "pl.DataFrame"
    facts: dict[str, Any]
    warnings: tuple[Notice, ...]

    def to_dict(self, epsilon: float | None) -> dict[str, Any]:
        """The JSON output. With a risk, it also holds the radius interpolated there."""
        columns = self.frame.to_dict(as_series=False)
        radius = None
        if epsilon is not None and epsilon >= columns["violation"][-1]:
            risks, first = np.unique([1.0, *columns["violation"]], return_index=True)
            radius = np.interp(epsilon, risks, np.array([0.0, *columns["radius"]])[first])
        rest = {"epsilon": epsilon, "radius_at_epsilon": radius, "warnings": self.warnings}
        return plain_values({"format": JSON_FORMAT, **self.facts, **columns, **rest})


def answer(posterior: Posterior, options: Options) -> Estimate:
    """The estimate at one risk."""
    job, method = _start(posterior, options)
    problem, quantity, unit = posterior.problem, job.quantity, job.quantity.unit
    ball = _no_worse_than_certain(job, method.estimate(job))
    moments = symmetric_moments(quantity) if posterior.region.symmetric else ball.moments
    center, radius = quantity.in_user_units(ball.center), ball.radius * unit
    average = math.sqrt(moments.variance.sum()) * unit if posterior.freedom > 2 else None
    bound = None
    if isinstance(problem.noise, Gaussian) and math.isinf(posterior.freedom) and average:
        # The paper's bound is for the l2 norm, which is at least every norm of higher order.
        widening = lp_over_l2(job.size, options.norm)
        bound = math.sqrt(2 * math.log(5 / options.epsilon)) * average * widening
    ellipsoid = ball.ellipsoid and Ellipsoid(
        quantity.in_user_units(ball.ellipsoid.center),
        ball.ellipsoid.axes * unit * quantity.scale[:, None],
    )
    return Estimate(
        names=problem.names,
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
        least_squares=problem.operator @ posterior.set.frame.fit,
        mean=quantity.in_user_units(moments.mean) if posterior.freedom > 1 else None,
        average_radius=average,
        method=options.method,
        samples=ball.samples,
        seed=options.seed,
        workers=ball.workers,
        warnings=data_notices(posterior) + ball.notices,
        norm=options.norm,
        scale=quantity.scale.copy(),
        target=problem._source.target,
        columns=problem._source.columns,
        closed_form=ball.closed_form,
        noise_scale=noise_scale(posterior, options.epsilon),
        gaussian_bound=bound if posterior.region.symmetric else None,
        confidence=ball.confidence,
        volume=ball.volume,
        ellipsoid=ellipsoid,
    )


def trace(posterior: Posterior, options: Options, points: int, radii: Floats | None) -> Traced:
    """The violation at the given radii, or at `points` of them up to the worst case."""
    import polars as pl

    job, method = _start(posterior, options)
    problem, quantity = posterior.problem, job.quantity
    sure_center, sure_radius = certain_ball(job) or (np.zeros(job.size), math.inf)
    if radii is None:
        even = np.linspace(0, sure_radius, points + 1)[1:] if math.isfinite(sure_radius) else None
        radii = quantity.unit * (_radii_by_risk(job, points) if even is None else even)
    risky = radii < sure_radius * quantity.unit * (1 - 1e-9)
    centers = np.tile(sure_center, (len(radii), 1))
    violation, stderr = np.zeros((2, len(radii)))
    notices, samples, workers = data_notices(posterior), 0, 0
    if risky.any():
        curve = method.curve(job, (radii[risky] / quantity.unit).clip(1e-18, 1e18))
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
    facts = {
        "names": problem.names,
        "rows": len(problem.y),
        "worst_case": quantity.worst_case,
        "method": options.method,
        "norm": options.norm,
        "scale": quantity.scale,
        "samples": samples,
        "seed": options.seed,
        "workers": workers,
        "target": problem._source.target,
        "columns": problem._source.columns,
    }
    return Traced(frame, facts, notices)


def data_notices(posterior: Posterior) -> tuple[Notice, ...]:
    """The warnings that hold whatever is asked of these data."""
    if "notices" not in posterior.shared:
        notices = [*check_noise(posterior)]
        notices += [Notice(*note) for note in posterior.problem._source.notes]
        if posterior.set.roundoff > _MOST_ROUNDOFF:
            message = (
                f"Floating-point error is about {posterior.set.roundoff:.0%} of the set's "
                "thickness, so "
                "the answer may be off by as much. Subtract a constant from large columns."
            )
            notices.append(Notice("precision", message))
        posterior.shared["notices"] = tuple(notices)
    return posterior.shared["notices"]


def _radii_by_risk(job: Job, points: int) -> Floats:
    """Radii whose risks are evenly spaced in log-odds, which suits tails of any weight."""
    reach = job.projection.distances(job.long_pilot(), np.median(job.quantity.pilot_rows, axis=0))
    return np.quantile(
        reach.astype(float), 1 - 1 / (1 + np.geomspace(0.02, 1 / _LAST_RISK, points))
    )


def _start(posterior: Posterior, options: Options) -> tuple[Job, Any]:
    method = import_module(f"distprob.methods.{options.method}")
    region = posterior.set.region
    if options.interpolatory and region.bounded is None and len(posterior.problem.constraints[1]):
        raise MethodError(
            "interpolatory needs a consistency set, and so a known bound. "
            "State the bound, or leave interpolatory out."
        )
    if hasattr(method, "check"):
        method.check(posterior, options)
    return Job(Quantity.of(posterior, options.norm, options.scale), options), method


def _no_worse_than_certain(job: Job, ball: Ball) -> Ball:
    """At a tiny risk, a centre found at a larger one can lose to the worst-case centre."""
    sure = job.quantity.enclosure
    if sure is None or job.options.interpolatory or ball.radius <= sure.radius:
        return ball
    return replace(
        ball, center=sure.center, radius=sure.radius, violation=0.0, violation_stderr=0.0
    )
