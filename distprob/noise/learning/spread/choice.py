"""Which features the spread is learnt on.

A feature is taken as soon as the data favour it at all, and sooner if it is costly to ignore. The
walk then learns its slope. A result names the trend only if there is little doubt of it. Otherwise
the trend notes the chance that the spread is even, which doubt.py allows for.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from distprob.geometry.frame import Frame
from distprob.models.equations import Equations
from distprob.models.robust import INLIER, RobustFit, robust_fit
from distprob.noise.learning.spread.covariates import (
    LEAST_WILD_ROWS,
    Known,
    covariates_of,
    groups_of,
    reading_covariate,
)
from distprob.noise.learning.spread.evidence import Trials, weigh_features
from distprob.noise.learning.spread.features import (
    OF_COLUMN_ERRORS,
    STATED_SLOPE,
    Covariate,
    Feature,
    Trend,
)
from distprob.noise.learning.spread.forms import Form, forms_of, with_form
from distprob.noise.learning.spread.groups import with_group_spreads
from distprob.noise.learning.spread.redundancy import redundancy_in_groups, redundancy_in_time
from distprob.noise.learning.spread.stakes import (
    hidden_log_ratio,
    is_costly_to_ignore,
    marks_small_group,
)
from distprob.support.arrays import TINY, Floats, Ints, least_squares_fit

_CREDIBLE = math.log(10)  # the log Bayes factor that names a trend, or adds a further one
_CONTRADICTED = 0.5  # the loss in the replicates' log likelihood at which a trend is dropped
_MOST_TRENDS = 3  # covariates that the spread may follow at once
_MOST_ROWS = 2000  # on which features are compared
_MOST_REFITTED = 12  # parameters: a wider model keeps its fit while features are compared
_SHORTLIST = 3  # covariates that are compared, of those that a quick test ranks first
_LEAST_SCORE = 2.0  # standard errors in that test, for a covariate to be worth comparing
_SHORT_RECORD = 40  # rows: in fewer the quick test shows too little, and all are compared
_USUAL_DISTANCE = 0.9  # the quantile of a column's distances from its median
_STRAY = 10.0  # times that distance: even a series of dilutions has no such gap


@dataclass(frozen=True)
class Weighted:
    """A trend, and the robust fit to some rows after they are divided by their spreads."""

    trend: Trend
    fit: RobustFit


@dataclass(frozen=True)
class _Record:
    """The equations, their frame, and the rows by which the spread is judged.

    `step` is that of the readings' rounding, or 0.
    """

    equations: Equations
    frame: Frame
    rows: Ints
    least_scale: float
    replicates: Ints | None
    step: float

    def dithered(self, current: Weighted) -> Floats:
        """The fit's residuals, with each reading moved to a random place within its step.

        Rounded readings that agree, as blanks do, would otherwise pass for rows without noise.
        """
        if not self.step:
            return current.fit.residual
        moves = np.random.default_rng(0).uniform(-0.5, 0.5, len(self.rows)) * self.step
        return current.fit.residual + moves / current.trend.first_spreads(self.rows)

    def weighted(self, trend: Trend) -> Weighted:
        spreads = trend.first_spreads(self.rows)
        A = self.equations.A[self.rows] / spreads[:, None]
        y = self.equations.y[self.rows] / spreads
        return Weighted(trend, robust_fit(A, y, self.frame.basis, self.least_scale))


def learn_spread(
    equations: Equations,
    frame: Frame,
    rows: Ints,
    fit: RobustFit,
    replicates: Ints | None,
    step: float,
) -> Weighted:
    """The spread's trend, from a robust fit to these rows that took the spread to be even."""
    record = _Record(equations, frame, rows, fit.least_scale, replicates, step)
    current = Weighted(Trend(), fit)
    if equations.spread is not None:
        current = record.weighted(_stated_trend(equations, equations.spread))
        # The errors in the columns say nothing of how that of y itself changes.
        is_whole = equations.source.spread_name != OF_COLUMN_ERRORS
        if is_whole or len(rows) - len(fit.x) < LEAST_WILD_ROWS:
            return current
    current = _with_groups(record, current)
    current = _with_hidden_group(record, current)
    # Near a limit the rows that are not censored lack one tail, which looks like a smaller spread.
    threshold = 0.0 if equations.censored is None else _CREDIBLE
    for _ in range(_MOST_TRENDS):
        trend_with_more = _with_best_covariate(record, current, threshold)
        threshold = _CREDIBLE
        if trend_with_more is None or _contradicted(record, current, trend_with_more):
            break
        current = record.weighted(trend_with_more)
    return current


def _with_groups(record: _Record, current: Weighted) -> Weighted:
    """With a spread for each group, of the first kind of group that the residuals favour."""
    for groups in groups_of(record.equations):
        redundancy = _redundancy(record, current.fit)
        residual = record.dithered(current)
        trend = with_group_spreads(current.trend, groups, record.rows, residual, redundancy)
        if len(trend.terms) > len(current.trend.terms):
            return record.weighted(trend)
    return current


def _with_hidden_group(record: _Record, current: Weighted) -> Weighted:
    """With a spread for a small group whose rows the fit took for outliers, if there is one."""
    for known in covariates_of(record.equations, current.fit.x):
        values = known.values[record.rows]
        log_ratio = hidden_log_ratio(values, current.fit)
        if log_ratio is not None:
            forms = list(forms_of(*known, record.rows))
            slope = log_ratio / np.ptp(values)
            return record.weighted(with_form(current.trend, forms, np.ones(1), slope))
    return current


def _contradicted(record: _Record, current: Weighted, trend: Trend) -> bool:
    """Whether the scatter within groups of replicates is clearly likelier without the new trend.

    A few groups with large shared errors look like a changing spread, but only between groups.
    """
    if record.replicates is None:
        return False
    _, of_row, sizes = np.unique(
        record.replicates[record.rows], return_inverse=True, return_counts=True
    )
    spreads = current.trend.first_spreads(record.rows)
    residual = current.fit.residual / current.fit.scale
    within = residual - (np.bincount(of_row, residual) / sizes)[of_row]
    freedoms = 1 - 1 / sizes[of_row]

    def log_likelihood(relative_spreads: Floats) -> float:
        squares = ((within / relative_spreads) ** 2).sum() + TINY
        return -float(freedoms @ np.log(relative_spreads) + freedoms.sum() * math.log(squares) / 2)

    with_trend = log_likelihood(trend.first_spreads(record.rows) / spreads)
    return with_trend < log_likelihood(np.ones(len(spreads))) - _CONTRADICTED


def _stated_trend(equations: Equations, spread: Floats) -> Trend:
    """The spread at new rows is known if it is a combination of the model's own columns."""
    if not np.ptp(spread):
        return Trend()
    name = equations.source.spread_name
    design = equations.A
    if equations.inputs is not None:
        design = equations.model.noise_design(equations.inputs, np.zeros(len(spread)))
    weights = least_squares_fit(design, spread)
    covariate = Covariate(name)
    if np.allclose(design @ weights, spread, rtol=1e-9, atol=0):
        covariate = Covariate(name, weights)
    return Trend(follows=name).with_term(Feature(covariate, "power"), spread, 1.0, *STATED_SLOPE)


def _with_best_covariate(record: _Record, current: Weighted, threshold: float) -> Trend | None:
    """The trend with one more covariate, if the log Bayes factor for that exceeds the threshold."""
    covariates = list(covariates_of(record.equations, current.fit.x))
    shortlist = _shortlist(covariates, record.rows, current.fit)
    comparison = _compare(record, current, shortlist)
    if comparison is None:
        return None
    # The unweighted fit is poor where the spread is small, and so are the readings that it gives.
    if comparison.log_factor > 0 and any(known is covariates[-1] for known in shortlist):
        shortlist = [known for known in shortlist if known is not covariates[-1]]
        shortlist.append(reading_covariate(record.equations, comparison.x))
        comparison = _compare(record, current, shortlist) or comparison

    log_factor = comparison.log_factor - math.log(len(covariates))  # each is as likely a priori
    trend = with_form(current.trend, comparison.forms, comparison.weights, comparison.slope)
    if log_factor <= threshold:
        if threshold > 0 or current.trend.terms:
            return None
        design = record.frame.design[record.rows]
        if not is_costly_to_ignore(design, trend.first_spreads(record.rows), log_factor):
            return None
    if not current.trend.terms and log_factor <= _CREDIBLE:
        return replace(trend, chance_of_even=float(special.expit(-log_factor)))
    if trend.follows is None and log_factor > _CREDIBLE:
        trend = replace(trend, follows=trend.terms[len(current.trend.terms)].feature.describe())
    return trend


def _shortlist(covariates: list[Known], rows: Ints, fit: RobustFit) -> list[Known]:
    """The covariates with which the squared residuals correlate most, as in Koenker's test."""
    squares = _unit_vector(np.minimum(np.abs(fit.residual) / fit.scale, INLIER) ** 2)
    scores = []
    for known in covariates:
        v = known.values[rows]
        shapes = (v, np.abs(v), np.abs(v - np.median(v)))
        correlation = max(abs(_unit_vector(_ranks(shape)) @ squares) for shape in shapes)
        scores.append(correlation * math.sqrt(len(rows)))
    best_first = np.argsort(-np.array(scores), kind="stable")[:_SHORTLIST]
    least = 0.0 if len(rows) < _SHORT_RECORD else _LEAST_SCORE
    return [
        covariates[index]
        for index in sorted(best_first)
        if scores[index] >= least or marks_small_group(covariates[index].values[rows])
    ]


class _Comparison(NamedTuple):
    """The outcome for a shortlist. All but the first field are about its best kind of form."""

    log_factor: float  # summed over the covariates
    forms: list[Form]  # of one kind and one covariate; they differ only in their floors
    weights: Floats  # the posterior probability of each of those
    slope: float
    x: Floats


def _compare(record: _Record, current: Weighted, shortlist: list[Known]) -> _Comparison | None:
    picked = np.flatnonzero(~_is_stray(record, current.fit))
    picked = picked[:: math.ceil(len(picked) / _MOST_ROWS)]
    rows = record.rows[picked]
    forms = [form for known in shortlist for form in forms_of(*known, rows)]
    if not forms:
        return None
    values = np.array([form.feature.of(form.v[rows]) for form in forms])
    trials = Trials(
        values=values - values.mean(axis=1, keepdims=True),
        prior_means=np.array([form.prior_mean for form in forms]),
        prior_deviations=np.array([form.prior_deviation for form in forms]),
    )
    fit = current.fit
    n = len(fit.x)
    refitted = n if n <= _MOST_REFITTED else 0
    design = record.frame.design[rows, :refitted] / current.trend.first_spreads(rows)[:, None]
    wild_share = max(1 - fit.ordinary.mean(), TINY) if len(rows) - n >= LEAST_WILD_ROWS else 0.0
    evidence = weigh_features(
        trials,
        design,
        record.dithered(current)[picked] / fit.scale,
        wild_share=wild_share,
        redundancy=max(_redundancy(record, fit) * len(rows) / len(record.rows), 1.0),
    )

    logs = np.nan_to_num(evidence.log_factors, nan=-np.inf) + np.log([f.share for f in forms])
    kinds = [(form.feature.covariate.name, form.feature.form) for form in forms]
    members = {kind: [i for i, other in enumerate(kinds) if other == kind] for kind in kinds}
    # Rounding lets a column win its tie with a reading that is only a multiple of it.
    chosen = max(members.values(), key=lambda indices: round(special.logsumexp(logs[indices]), 3))
    best = chosen[int(np.argmax(logs[chosen]))]
    change = record.frame.basis[:, :refitted] @ evidence.changes[best] * fit.scale
    return _Comparison(
        log_factor=float(special.logsumexp(logs)),
        forms=[forms[index] for index in chosen],
        weights=special.softmax(logs[chosen]),
        slope=float(evidence.slopes[best]),
        x=fit.x + change,
    )


def _is_stray(record: _Record, fit: RobustFit) -> np.ndarray:
    """The wild rows that also lie far out in A. It is their regressors that are wrong."""
    A = record.equations.settings[record.rows]
    distances = np.abs(A - np.median(A, axis=0))
    usual = np.quantile(distances, _USUAL_DISTANCE, axis=0)
    is_far = (usual > 0) & (distances > _STRAY * usual)
    return is_far.any(axis=1) & ~fit.ordinary


def _redundancy(record: _Record, fit: RobustFit) -> float:
    signs = np.sign(fit.residual)
    factors = [1.0]
    if record.equations.follows.any():
        factors.append(redundancy_in_time(signs))
    equations = record.equations
    for labels in (record.replicates, equations.batches, equations.source.file_of_row):
        if labels is not None:
            factors.append(redundancy_in_groups(signs, labels[record.rows]))
    return max(factors)


def _ranks(values: Floats) -> Floats:
    """Ties share their mean rank."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - counts / 2)[places]


def _unit_vector(values: Floats) -> Floats:
    centred = values - values.mean()
    return centred / (np.linalg.norm(centred) or 1.0)
