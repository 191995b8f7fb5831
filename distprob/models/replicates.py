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


def replicate_labels(settings: Floats, residual: Floats) -> Ints | None:
    """One label for all the rows at one setting, or None if no two are.

    A setting is a row of regressors, which may have been read back with a small error. If few rows
    agree in all of them, it is the level of one, as when standards are read at any temperature.
    """
    sizes = column_sizes(settings)
    equal = None
    if _has_repeats(row_fingerprints(settings[:_GLANCE_ROWS], sizes)):
        equal = np.unique(row_fingerprints(settings, sizes), return_inverse=True)[1]
    if len(settings) > _GLANCE_ROWS or (equal is not None and equal.max() < _FEW * len(equal)):
        return equal
    alike = _alike(settings, residual)
    return equal if alike is None else alike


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
    p_values = [_p_value(levels, residual) for levels in factors]
    if not factors or min(p_values) * len(factors) > _SUGGESTIVE:
        return None
    return factors[int(np.argmin(p_values))]


def _has_repeats(values: Floats) -> bool:
    return len(np.unique(values)) < len(values)


def _levels(values: Floats) -> Ints | None:
    """Each row's cluster, if the values form tight ones of two rows or more on average."""
    order = np.argsort(values, kind="stable")
    gaps = np.diff(values[order])
    falling = np.sort(gaps)[::-1][: len(values) // 2]
    is_cut = falling[:-1] > _APART * falling[1:]
    if not is_cut.any():
        return None
    least_gap = falling[np.flatnonzero(is_cut)[-1]]
    levels = np.empty(len(values), dtype=np.int64)
    levels[order] = np.append(0, np.cumsum(gaps >= least_gap))
    sizes = np.bincount(levels)
    return levels if sizes.max() <= len(values) / 2 else None


def _p_value(levels: Ints, residual: Floats) -> float:
    """Of the analysis of variance. The model has a level and a slope among the groups' means."""
    sizes = np.bincount(levels)
    means = np.bincount(levels, residual) / sizes
    between_freedom = len(sizes) - 2
    within_freedom = len(levels) - len(sizes)
    between = sizes @ means**2 / between_freedom
    within = np.sum((residual - means[levels]) ** 2) / within_freedom
    return float(special.fdtrc(between_freedom, within_freedom, between / (within + TINY)))
