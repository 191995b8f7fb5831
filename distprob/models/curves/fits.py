"""A curve's least-squares fit, the fit that ignores spikes, and their rivals."""

from dataclasses import dataclass, replace

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.models.curves.exchanged import exchanged_twin
from distprob.models.curves.formula import Formula
from distprob.models.curves.grouped import grouped_search, has_nonlinear_groups
from distprob.models.curves.logarithms import descended_in_logs
from distprob.models.curves.plainest import plainest, plainest_of_found
from distprob.models.curves.rounding import handicaps, is_rounded, sums_of_squares
from distprob.models.curves.search import search
from distprob.models.curves.spikes import spikes_along, spikes_among
from distprob.models.descent import Objective
from distprob.support.arrays import TINY, Floats, Ints, orthonormal_basis

_STEPS = 60
_ROUGH = 1e-7  # the relative gain at which the valleys' descents end
_FINAL_STEPS = 400
_FINE = 1e-14  # and that at which the best one's does
_WORTH_POLISHING = 3.0  # times the lowest sum of squares on the thinned rows
_MOST_POLISHED_ROWS = 200_000  # summed over the valleys, of which two are always polished
_CHASED = 0.5  # the leverage from which a fit follows a row more than it follows the others
_USUAL = 0.75  # the quantile of the residuals' sizes that is the scale of Student's law
_FREEDOM = 3  # of that law, by which a fit with spikes is compared with one without


@dataclass(frozen=True)
class Fits:
    """Parameters of one model.

    Attributes:
        least_squares: The lowest sum of squares.
        start: The same; or, if that seems to be led astray by spikes, the fit without them.
        others: Other valleys of that sum, one in each row.
    """

    least_squares: Floats
    start: Floats
    others: Floats


@np.errstate(all="ignore")  # a guess may overflow, and then counts as a poor fit
def find_fits(objective: Objective, hint: Floats, *, allow_spikes: bool) -> Fits | None:
    """None if the model is not finite for any guess."""
    valleys = _valleys(objective, hint)
    if valleys is None:
        return None
    best = valleys[0]
    cleaned = _without_spikes(objective, best) if allow_spikes else None
    clean_valleys = None if cleaned is None else _valleys(cleaned, hint, also_from=best)
    if clean_valleys is None or _misfit(objective, clean_valleys[0]) > _misfit(objective, best):
        return Fits(best, best, valleys[1:])
    start = clean_valleys[0]
    return Fits(_lower_of(objective, best, start, hint), start, clean_valleys[1:])


def _lower_of(objective: Objective, best: Floats, other: Floats, hint: Floats) -> Floats:
    """`best`, unless the first search missed a lower valley, below the second search's fit."""
    below = _polished(objective, other[None], _FINAL_STEPS, _FINE)[0]
    least, squares = sums_of_squares(objective.residuals(np.array([best, below])))
    return plainest(objective, below, hint) if squares < (1 - _ROUGH) * least else best


def _valleys(objective: Objective, hint: Floats, also_from: Floats | None = None) -> Floats | None:
    """Minima on all the rows, with the lowest first and in its plainest form."""
    model = objective.model
    if isinstance(model, Formula) and has_nonlinear_groups(model):
        valleys = grouped_search(objective, hint)
    else:
        valleys = search(objective, hint)
    if not len(valleys.x):
        return None
    affordable = max(_MOST_POLISHED_ROWS // len(objective.weights), 2)
    x = valleys.x[valleys.squares <= _WORTH_POLISHING * valleys.squares[0]][:affordable]
    if also_from is not None:
        x = np.vstack([x, also_from])
    x = _polished(objective, x, _STEPS, _ROUGH)
    squares = sums_of_squares(objective.residuals(x)) * handicaps(objective, x)
    if not np.isfinite(squares).any():
        return None

    order = np.argsort(squares, kind="stable")
    x = x[order[np.isfinite(squares[order])]]
    best = descended_in_logs(objective, x[0])
    best = _polished(objective, best[None], _FINAL_STEPS, _FINE)[0]
    x[0] = plainest_of_found(objective, best, hint, valleys.twins)
    twin = exchanged_twin(objective, x[0])
    return x if twin is None else np.vstack([x, twin])


def _polished(objective: Objective, x: Floats, steps: int, relative: float) -> Floats:
    """The minimum below each x; or x, if rounding errors shape the curve at that minimum."""
    ends = objective.descend(x, steps=steps, relative=relative)[0]
    has_run_off = is_rounded(objective, ends)
    if has_run_off.any():
        has_run_off &= ~is_rounded(objective, x)
    return np.where(has_run_off[:, None], x, ends)


def _without_spikes(objective: Objective, x: Floats) -> Objective | None:
    """The objective with no weight on suspected rows, or None if there are none."""
    model = objective.model
    assert isinstance(model, Curve)
    counted = np.flatnonzero(objective.weights)
    rows = objective.rows
    stand_out = spikes_along(rows.A[counted], len(model.columns), rows.y[counted])
    missed = spikes_among(objective.residuals(x[None])[0, counted])
    # The steep end of a clean curve stands out too. A spike is either missed or chased by the fit.
    if not missed.any() and not _is_chased(objective, x, counted[stand_out]):
        return None
    suspected = stand_out | missed
    if np.count_nonzero(~suspected) <= 2 * len(x):
        return None
    weights = objective.weights.copy()
    weights[counted[suspected]] = 0.0
    return replace(objective, weights=weights)


def _is_chased(objective: Objective, x: Floats, rows: Ints) -> bool:
    """Whether any of these rows has so much leverage that the fit would follow it anywhere."""
    if not len(rows):
        return False
    columns = objective.model.jacobian(x, objective.rows) * objective.weights[:, None]
    basis = orthonormal_basis(np.nan_to_num(columns))
    return bool(np.sum(basis[rows] ** 2, axis=1).max() > _CHASED)


def _misfit(objective: Objective, x: Floats) -> float:
    """Minus the log likelihood of a row under Student's law, on average."""
    sizes = np.abs(objective.residuals(x[None])[0, objective.weights > 0])
    scale = max(np.quantile(sizes, _USUAL), 1e-6 * sizes.max(), TINY)
    return float(
        np.log(scale) + (_FREEDOM + 1) / 2 * np.log1p((sizes / scale) ** 2 / _FREEDOM).mean()
    )
