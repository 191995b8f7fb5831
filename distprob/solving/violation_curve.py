"""The violation curve: the least risk at each radius."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from distprob.errors import InputError, JsonObject
from distprob.methods.catalogue import Code
from distprob.results.notice import Notice
from distprob.results.plain import JSON_FORMAT, plain_values
from distprob.search.centering import certain_ball
from distprob.search.job import Curve, Job, Options
from distprob.solving.analysis import Analysis
from distprob.solving.answer import answer
from distprob.solving.validation import validation_scores
from distprob.support.arrays import Floats
from distprob.targets.mapped_quantity import OUTSIDE

if TYPE_CHECKING:
    import polars as pl


# Without a bound, a curve runs between these odds that z is inside the ball.
_FIRST_ODDS = 0.02
_LAST_ODDS = 1000.0
_CERTAIN = 1 - 1e-9  # this share of the worst-case radius is that radius, but for rounding
_RADIUS_RANGE = (1e-18, 1e18)  # in working units, so that squares are still float32 numbers


@dataclass(frozen=True)
class Traced:
    """A violation curve, the facts of its run as the JSON names them, and its warnings."""

    frame: "pl.DataFrame"
    facts: JsonObject
    warnings: tuple[Notice, ...]

    def to_dict(self, epsilon: float | None, radius: float | None) -> JsonObject:
        """The JSON output, with the radius at one risk."""
        columns = self.frame.to_dict(as_series=False)
        rest = {"epsilon": epsilon, "radius_at_epsilon": radius, "warnings": self.warnings}
        return plain_values({"format": JSON_FORMAT, **self.facts, **columns, **rest})


def trace(analysis: Analysis, options: Options, points: int, radii: Floats | None) -> Traced:
    """The violation at the given radii; or, with None, at `points` that span the whole curve."""
    import polars as pl

    job, method = analysis.start(options)
    quantity = job.quantity
    certain_center, certain_radius = certain_ball(job) or (np.zeros(job.components), math.inf)
    if radii is None:
        radii = quantity.unit * _spanning_radii(job, points, certain_radius)
    curve = _measured(job, method, radii, certain_center, certain_radius)
    frame = pl.DataFrame(
        {
            "radius": radii,
            "violation": curve.violation,
            "violation_stderr": curve.stderr,
            "center": pl.Series(quantity.in_user_units(curve.centers)).cast(pl.List(pl.Float64)),
        }
    )
    problem = analysis.problem
    validation, validation_notices = validation_scores(analysis, options.epsilon)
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
        "samples": curve.samples,
        "seed": options.seed,
        "workers": curve.workers,
        "target": problem.source.target,
        "columns": problem.source.columns,
    }
    return Traced(frame, facts, (*analysis.notices, *curve.notices, *validation_notices))


def radius_at(analysis: Analysis, options: Options) -> float | None:
    """The radius at the options' risk, or None if this method cannot measure it there.

    It is not read off the curve, since between two of its points the risk can change manyfold.
    """
    try:
        return answer(analysis, options).radius
    except InputError:
        return None


def _spanning_radii(job: Job, points: int, certain_radius: float) -> Floats:
    """In working units: even steps up to the worst case, or else even steps in the log-odds."""
    if math.isfinite(certain_radius):
        return np.linspace(0, certain_radius, points + 1)[1:]
    median = np.median(job.quantity.pilot_rows, axis=0)
    distances = job.projection.distances(job.long_pilot, median)
    finite_distances = distances[distances < OUTSIDE / 10].astype(float)
    odds = np.geomspace(_FIRST_ODDS, _LAST_ODDS, points)
    return np.quantile(finite_distances, 1 - 1 / (1 + odds))


def _measured(
    job: Job, method: Code, radii: Floats, certain_center: Floats, certain_radius: float
) -> Curve:
    """The curve at radii in the user's units. From the worst case on, the risk is known to be 0."""
    unit = job.quantity.unit
    centers = np.tile(certain_center, (len(radii), 1))
    violation = np.zeros(len(radii))
    stderr = np.zeros(len(radii))
    has_risk = radii < certain_radius * unit * _CERTAIN
    if not has_risk.any():
        return Curve(centers=centers, violation=violation, stderr=stderr)
    curve = method.curve(job, (radii[has_risk] / unit).clip(*_RADIUS_RANGE))
    centers[has_risk] = curve.centers
    violation[has_risk] = curve.violation
    stderr[has_risk] = curve.stderr
    return replace(curve, centers=centers, violation=violation, stderr=stderr)
