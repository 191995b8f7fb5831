"""A spread for each file, each batch, or each group of a formula."""

import math
from dataclasses import replace

import numpy as np

from distprob.noise.learning.spread.covariates import Groups
from distprob.noise.learning.spread.features import Covariate, Feature, Trend
from distprob.support.arrays import TINY, Floats, Ints

_PRIOR_DEVIATION = 0.7  # of the groups' log spreads, if they differ at all
_MEDIAN_VARIANCE = 1.36  # of the log of a median size, times the number of Gaussian rows
_MOST_GROUPS = 12  # that get a coordinate each; with more, the walk would be slow
_LEAST_ROWS = 8  # in every group, for each to have a spread of its own
_MOST_LOG_RATIO = 8.0  # between one group's spread and the first's
# A formula's groups have parameters that rest on their rows alone, so they are given a spread of
# their own even against odds of this log.
_OF_OWN_PARAMETERS = -0.5
_CREDIBLE = math.log(10)  # the log Bayes factor from which a result names the groups


def with_group_spreads(
    trend: Trend, grouped: Groups, rows: Ints, residual: Floats, redundancy: float
) -> Trend:
    """The trend with a spread for each group, if the residuals at those rows favour that.

    Each group's log median size is compared with the others', as in a random-effects meta-analysis.
    """
    name, labels, weights = grouped
    groups, of_row = np.unique(labels[rows], return_inverse=True)
    if len(groups) < 2:
        return trend
    counts = np.bincount(of_row)
    by_group = np.split(np.abs(residual)[np.argsort(of_row, kind="stable")], counts.cumsum()[:-1])
    least_size = 1e-3 * np.median(np.abs(residual)) + TINY  # a group may be fitted exactly
    log_sizes = np.log([np.median(sizes) + least_size for sizes in by_group])
    variances = _MEDIAN_VARIANCE * redundancy / counts
    with_differences = _log_evidence(log_sizes, variances + _PRIOR_DEVIATION**2)
    log_factor = with_differences - _log_evidence(log_sizes, variances)
    if log_factor < (0.0 if weights is None else _OF_OWN_PARAMETERS):
        return trend
    if log_factor > _CREDIBLE:
        trend = replace(trend, follows=name)

    if len(groups) <= _MOST_GROUPS and counts.min() >= _LEAST_ROWS:
        for group, log_ratio in zip(groups[1:], log_sizes[1:] - log_sizes[0], strict=True):
            is_member = (np.arange(labels.max() + 1) == group).astype(float)
            feature = _feature(grouped, is_member)
            trend = trend.with_term(
                feature, is_member[labels], log_ratio, -_MOST_LOG_RATIO, _MOST_LOG_RATIO
            )
        return trend

    # One feature serves all groups: each one's estimate, shrunk as far as it is uncertain.
    shrunk = (log_sizes - log_sizes.mean()) / (1 + variances / _PRIOR_DEVIATION**2)
    by_label = np.zeros(labels.max() + 1)
    by_label[groups] = shrunk
    values = by_label[labels]
    if not np.ptp(values):
        return trend
    return trend.with_term(_feature(grouped, by_label), values, 0.5, 0.0, 1.0)


def _feature(grouped: Groups, by_label: Floats) -> Feature:
    """A new row that names no group continues the last one."""
    if grouped.weights is None:
        return Feature(Covariate(grouped.name, last=by_label[grouped.labels[-1]]))
    return Feature(Covariate(grouped.name, grouped.weights, by_label=by_label))


def _log_evidence(estimates: Floats, variances: Floats) -> float:
    """Of independent Gaussian estimates of one unknown mean, up to a constant."""
    precisions = 1 / variances
    mean = precisions @ estimates / precisions.sum()
    misfit = precisions @ (estimates - mean) ** 2
    return -0.5 * float(misfit + np.log(variances).sum() + math.log(precisions.sum()))
