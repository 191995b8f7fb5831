"""A lack-of-fit test that allows for an error which replicates share: a random effect.

Replicates are rows at one setting. If each standard has its own error of preparation, then
reading it again says nothing new of the curve. A candidate term must stand out from the scatter
between the distinct rows.
"""

import numpy as np
from scipy import special

from distprob.models.replicates import replicate_labels
from distprob.noise.checks.missing_terms import FittedRows
from distprob.support.arrays import TINY, Floats, Ints

_LEAST_SPARE_GROUPS = 0.5  # with fewer, the model fits every mean
_LEAST_FREEDOM = 0.01  # stands for none: no F statistic is significant with so few degrees


def replicate_p_values(
    rows: FittedRows, Q: Floats, residual: Floats, misfits: Floats, ranks: Ints
) -> Floats:
    """For each candidate, the p-value of `F = (explained sum of squares / rank) / variance`.

    B and W are the mean squares between and within the groups, of what remains after the
    candidate. The variance along its misfit is `k B + (1 - k) W`. With groups of one size, k is the
    share of the misfit that lies between them: 1 for a bend, and near 0 for a drift through
    shuffled rows. Otherwise each group counts by its size. The degrees of freedom are
    Satterthwaite's. Without replicates the p-values are 0.

    Args:
        rows: Their A tells the groups.
        Q: An orthonormal basis of the weighted model.
        residual: Orthogonal to Q.
        misfits: Shaped (candidates, rows): the part of the residuals that each one fits.
        ranks: How many columns each candidate has.
    """
    m, n = Q.shape
    group_of = replicate_labels(rows.settings, residual)
    if group_of is None:
        return np.zeros(len(misfits))
    counts = np.bincount(group_of)
    lengths = np.sqrt(np.bincount(group_of, rows.weights**2))

    def between(series: Floats) -> Floats:
        """The squared length of each row of `series` along each group's weighted indicator."""
        sums = np.array([np.bincount(group_of, values * rows.weights) for values in series])
        return (sums / lengths) ** 2

    leverages = between(Q.T).sum(axis=0)  # of each group. Their sum is the model's rank among them
    spare_groups = len(counts) - leverages.sum()
    if spare_groups < _LEAST_SPARE_GROUPS:
        return np.zeros(len(misfits))

    explained = (misfits**2).sum(axis=1) + TINY
    misfit_shares = between(misfits) / explained[:, None]
    ranks_between = ranks * misfit_shares.sum(axis=1)
    freedom_between = np.maximum(spare_groups - ranks_between, _LEAST_FREEDOM)
    freedom_within = np.maximum(m - n - spare_groups - (ranks - ranks_between), _LEAST_FREEDOM)

    remainders = residual - misfits
    squares_between = between(remainders).sum(axis=1)
    squares_within = np.maximum((remainders**2).sum(axis=1) - squares_between, 0)
    unfitted = np.maximum(1 - leverages, TINY)
    k = misfit_shares @ counts / np.average(counts, weights=unfitted)

    part_between = k * squares_between / freedom_between
    part_within = np.maximum(1 - k, 0) * squares_within / freedom_within
    variance = part_between + part_within + TINY
    freedom = 1 / (
        (part_between / variance) ** 2 / freedom_between
        + (part_within / variance) ** 2 / freedom_within
        + 1 / m**2  # keeps this finite where nothing remains
    )
    p_values = special.fdtrc(ranks, freedom, explained / ranks / variance)
    fits_every_mean = freedom_between <= _LEAST_FREEDOM
    return np.where(fits_every_mean, 1.0, p_values)
