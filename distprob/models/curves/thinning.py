"""Fewer rows that stand for a long record near one fit."""

from dataclasses import replace

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.models.descent import Objective
from distprob.support.arrays import Floats, orthonormal_basis

_LEAST_ROWS = 600
_ROWS_PER_PARAMETER = 60


def thinned(objective: Objective, x: Floats) -> Objective:
    """An objective with about the same geometry near x, whose readings are the curve at x.

    Rows are drawn by their leverage, so a narrow peak or a small group keeps its own, and each is
    weighted by one over the root of its chance. A short record is returned as it is.
    """
    model = objective.model
    wanted = max(_LEAST_ROWS, _ROWS_PER_PARAMETER * len(x))
    m = len(objective.weights)
    if m <= 2 * wanted or not (isinstance(model, Curve) and model.is_row_wise):
        return objective
    basis = orthonormal_basis(model.jacobian(x, objective.rows) * objective.weights[:, None])
    leverages = np.nan_to_num(np.einsum("mj,mj->m", basis, basis)) + len(x) / m
    chances = np.minimum(wanted * leverages / leverages.sum(), 1.0)
    kept = np.random.default_rng(0).random(m) < chances

    part = objective.part(kept)
    rows = replace(part.rows, y=model.values(x[None], part.rows)[0])
    return replace(part, rows=rows, weights=part.weights / np.sqrt(chances[kept]))
