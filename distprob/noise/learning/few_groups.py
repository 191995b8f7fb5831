"""Outliers among a few groups that differ by their shared errors.

With only a few standards, one that is off looks like a cluster of outliers, and setting it aside
would hide the very error that the groups share. So there a row is wild only if it stands out within
its own group.
"""

import numpy as np

from distprob.models.equations import Equations
from distprob.models.robust import INLIER, MAD
from distprob.noise.learning.start import Start
from distprob.support.arrays import Ints

_ENOUGH_GROUPS = 12  # beyond the parameters, for a whole group to be judged by the others


def few_groups(equations: Equations, replicates: Ints | None) -> Ints | None:
    """The labels of the batches, replicates or files, if there are few of them."""
    n = equations.A.shape[1]
    for labels in (equations.batches, replicates, equations.source.file_of_row):
        if labels is None or labels.min() == labels.max():
            continue
        if len(np.unique(labels)) < n + _ENOUGH_GROUPS:
            return labels
    return None


def wild_within_groups(start: Start, labels: Ints) -> Ints:
    """Those of the start's rows that are wild both in its fit and within their group."""
    fit = start.fit
    labels = labels[start.rows]
    within = fit.residual.copy()
    for label in np.unique(labels):
        members = labels == label
        within[members] -= np.median(within[members])
    sizes = np.abs(within[within != 0])  # the median row of a group has no residual of its own
    scale = MAD * float(np.median(sizes)) if len(sizes) else 0.0
    return start.rows[~fit.ordinary & (np.abs(within) > INLIER * max(scale, fit.least_scale))]
