"""The forms in which the spread may follow one covariate, with their priors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from distprob.noise.learning.spread.features import Covariate, Feature, Trend
from distprob.support.arrays import Floats, Ints

# The prior probability of each form, given that the spread follows this covariate.
_LINEAR_SHARE = 0.35
_DISTANCE_SHARE = 0.15
_POWER_SHARE = 0.5  # divided among the floors

_LOG_RATIO = 2.0  # the prior's deviation of the log spread from end to end of a linear form
_MOST_LOG_RATIO = 16.0  # and its greatest size
_TAILS = (0.005, 0.995)  # such a form is clipped to these quantiles, so no row is given no noise

# Counting noise has the power 1/2, and relative noise the power 1.
_USUAL_POWER = 0.85
_POWER_DEVIATION = 0.3
_MOST_POWER = 1.5
_FLOORS = 8  # that are tried, evenly spaced in the log
_LOWEST_FLOOR = 1e-6  # of the covariate's largest size
_BELOW_BLANK = 30.0  # with zeros among the rows, floors go this far below the least other size
_MARGIN = 3.0  # otherwise this far; and they stay this far below the largest size
_LIKELY_FLOORS = (0.1, 0.9)  # the posterior quantiles between which the floor is learnt
_FLOOR_REACH = 0.75  # how far the walk may move it from the middle, in that whole distance
_LEAST_EFFECT = 0.05  # a doubt that changes no row's log spread by more needs no coordinate


@dataclass(frozen=True)
class Form:
    """A feature, its covariate's value v at every row, and its prior.

    `share` is the form's prior probability. The other two are the Gaussian prior of its slope.
    """

    feature: Feature
    v: Floats
    share: float
    prior_mean: float
    prior_deviation: float


def forms_of(covariate: Covariate, v: Floats, rows: Ints) -> Iterator[Form]:
    """The forms that vary over these rows."""
    at_rows = v[rows]
    has_two_values = np.isin(at_rows, [at_rows.min(), at_rows.max()]).all()
    if has_two_values:  # it marks a group, however small, and every form would say the same
        if np.ptp(at_rows):
            feature = Feature(covariate, low=at_rows.min(), high=at_rows.max())
            yield Form(feature, v, 1.0, 0.0, _LOG_RATIO / np.ptp(at_rows))
        return

    linear = Feature(covariate)
    distance = Feature(covariate, "distance", middle=float(np.median(at_rows)))
    for feature, share in ((linear, _LINEAR_SHARE), (distance, _DISTANCE_SHARE)):
        low, high = np.quantile(feature.of(at_rows), _TAILS)
        if high > low:
            yield Form(
                replace(feature, low=low, high=high), v, share, 0.0, _LOG_RATIO / (high - low)
            )
    if covariate.weights is not None:  # time has no zero for a spread to vanish at
        floors = _floors(np.abs(at_rows))
        for floor in floors:
            feature = Feature(covariate, "power", floor=floor)
            yield Form(feature, v, _POWER_SHARE / len(floors), _USUAL_POWER, _POWER_DEVIATION)


def _floors(sizes: Floats) -> list[float]:
    """None, if the sizes are so alike that a power of them would hardly change."""
    largest = sizes.max()
    if largest < _MARGIN * sizes.min():
        return []
    least = sizes[sizes > 0].min()
    lowest = least / (_BELOW_BLANK if sizes.min() == 0 else _MARGIN)
    lowest = max(lowest, _LOWEST_FLOOR * largest)
    return np.geomspace(lowest, largest / _MARGIN, _FLOORS).tolist()


def with_form(trend: Trend, forms: list[Form], weights: Floats, slope: float) -> Trend:
    """The trend with one linear or distance form, or with a power whose floor has these weights."""
    form = forms[0]
    feature = form.feature
    if feature.form != "power":
        most = _MOST_LOG_RATIO / (feature.high - feature.low)
        return trend.with_term(feature, form.v, slope, -most, most)

    # Each floor stands for a step in the log, so that the quantiles never fall together.
    log_floors = np.log([other.feature.floor for other in forms])
    half_step = (log_floors[1] - log_floors[0]) / 2
    edges = np.append(log_floors - half_step, log_floors[-1] + half_step)
    low, high = np.interp(_LIKELY_FLOORS, np.append(0, weights.cumsum()), edges)
    power = replace(feature, floor=math.exp((low + high) / 2))
    trend = trend.with_term(power, form.v, slope, 0.0, _MOST_POWER)
    doubt = replace(feature, form="floor", floor=math.exp(low), higher_floor=math.exp(high))
    if np.ptp(doubt.of(form.v)) < _LEAST_EFFECT:
        return trend
    return trend.with_term(doubt, form.v, 0.0, -_FLOOR_REACH, _FLOOR_REACH)
