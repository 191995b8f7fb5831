"""Which rows were measured at one setting, and so may share its error."""

import numpy as np
from scipy import special

from distprob.models.rows import row_fingerprints
from distprob.support.arrays import TINY, Floats, Ints, column_sizes

_GLANCE_ROWS = 20_000  # a record whose first so many rows hold no replicates is taken to have none
_FEW = 0.7  # of the rows: with fewer distinct settings than this, equal rows are by design
_APART = 6.0  # settings are this many times farther apart than the rows at any one of them
_LEAST_LEVELS = 4  # of a column, for its rows to be grouped by it
_MOST_COLUMNS = 30  # that are looked at
_SUGGESTIVE = 0.3  # the p-value, over all columns, from which one column's groups are weighed
_CLEAR = 0.05  # and that from which they replace the groups of equal rows
_DEVIATIONS_APART = 3.0  # the least gap between looser clusters, in the deviations within them
_LEAST_LOOSE_ROWS = 4  # in each of those, on average: smaller ones arise by chance


def replicate_labels(settings: Floats, residual: Floats) -> Ints | None:
    """One label for all the rows at one setting, or None if no two are.

    A setting is a row of regressors, which may have been read back with a small error. If few rows
    agree in all of them, it is the level of one, as when standards are read at any temperature.
    """
    sizes = column_sizes(settings)
    equal = None
    if _has_repeats(row_fingerprints(settings[:_GLANCE_ROWS], sizes)):
        equal = np.unique(row_fingerprints(settings, sizes), return_inverse=True)[1]
    if len(settings) > _GLANCE_ROWS:
        return equal
    if equal is not None and equal.max() < _FEW * len(equal):
        return _coarsest(equal, settings, residual)
    alike = _alike(settings, residual)
    return equal if alike is None else alike


def _coarsest(equal: Ints, settings: Floats, residual: Floats) -> Ints:
    """The levels of one column, if the means of the equal rows clearly agree within those."""
    _, firsts, sizes = np.unique(equal, return_index=True, return_counts=True)
    means = np.bincount(equal, residual) / sizes
    factors = []
    for column in settings[firsts, :_MOST_COLUMNS].T:
        levels = np.unique(column, return_inverse=True)[1]
        if _LEAST_LEVELS <= levels.max() + 1 <= len(firsts) / 2:
            factors.append(levels)
    factor = _likeliest_factor(factors, means, _CLEAR)
    return equal if factor is None else factor[equal]


def _alike(settings: Floats, residual: Floats) -> Ints | None:
    varying = [column for column in settings.T if np.ptp(column)][:_MOST_COLUMNS]
    of_columns = [levels for levels in map(_levels, varying) if levels is not None]
    if not of_columns:
        return None
    if len(of_columns) == len(varying):
        together = np.unique(of_columns, axis=1, return_inverse=True)[1]
        if 2 * (together.max() + 1) <= len(together):
            return together
    factors = [levels for levels in of_columns if levels.max() + 1 >= _LEAST_LEVELS]
    return _likeliest_factor(factors, residual, _SUGGESTIVE)


def _likeliest_factor(factors: list[Ints], residual: Floats, most_p_value: float) -> Ints | None:
    p_values = [_p_value(levels, residual) for levels in factors]
    if not factors or min(p_values) * len(factors) > most_p_value:
        return None
    return factors[int(np.argmin(p_values))]


def _has_repeats(values: Floats) -> bool:
    return len(np.unique(values)) < len(values)


def _levels(values: Floats) -> Ints | None:
    """Each row's cluster, if the values form clear ones of two rows or more on average.

    A series of dilutions is read back to a share of each value, and so clusters in the logarithm.
    """
    candidates = [_clusters(values)]
    if values.min() >= 0:
        blank = values[values > 0].min() / 2
        candidates.append(_clusters(np.log(np.maximum(values, blank))))
    return max((levels for levels in candidates if levels is not None), key=np.max, default=None)


def _clusters(values: Floats) -> Ints | None:
    order = np.argsort(values, kind="stable")
    least_gap = _least_gap(values[order])
    if least_gap is None:
        return None
    levels = np.empty(len(values), dtype=np.int64)
    levels[order] = _split(values[order], least_gap)
    return levels if np.bincount(levels).max() <= len(values) / 2 else None


def _least_gap(ordered: Floats) -> float | None:
    """The least gap between two clusters, or None if the sorted values form none."""
    falling = np.sort(np.diff(ordered))[::-1][: len(ordered) // 2]
    is_cut = falling[:-1] > _APART * falling[1:]
    if is_cut.any():
        return float(falling[np.flatnonzero(is_cut)[-1]])

    cuts = falling[_LEAST_LEVELS - 2 : len(ordered) // _LEAST_LOOSE_ROWS]
    if len(cuts) < 2:
        return None
    least_gap = float(cuts[np.argmax(cuts[:-1] / (cuts[1:] + TINY))])
    levels = _split(ordered, least_gap)
    means = np.bincount(levels, ordered) / np.bincount(levels)
    within = np.linalg.norm(ordered - means[levels]) / np.sqrt(max(len(ordered) - len(means), 1))
    is_clear = least_gap > _DEVIATIONS_APART * within
    return least_gap if is_clear and _LEAST_LOOSE_ROWS * len(means) <= len(ordered) else None


def _split(ordered: Floats, least_gap: float) -> Ints:
    return np.append(0, np.cumsum(np.diff(ordered) >= least_gap))


def _p_value(levels: Ints, residual: Floats) -> float:
    """Of the analysis of variance. The model has a level and a slope among the groups' means."""
    sizes = np.bincount(levels)
    means = np.bincount(levels, residual) / sizes
    between_freedom = len(sizes) - 2
    within_freedom = len(levels) - len(sizes)
    between = sizes @ means**2 / between_freedom
    within = np.sum((residual - means[levels]) ** 2) / within_freedom
    return float(special.fdtrc(between_freedom, within_freedom, between / (within + TINY)))
