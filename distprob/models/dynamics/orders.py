"""Choosing orders: the least penalised deviance, with every candidate fitted to the same rows."""

import itertools
import math
from collections.abc import Callable
from functools import cache

import numpy as np

from distprob.errors import InputError, JsonObject
from distprob.models.dynamics.output_error import fit_output
from distprob.models.dynamics.spikes import smoothed
from distprob.models.dynamics.system import System
from distprob.models.robust import INLIER, robust_fit
from distprob.models.rows import Rows
from distprob.models.structure import Choice, Structure
from distprob.models.terms import Term
from distprob.results.findings import Orders
from distprob.support.arrays import TINY

_MOST_ORDER, _MOST_DELAY, _MOST_DEGREE = 6, 30, 10
_ROWS_PER_ORDER, _ROWS_PER_DELAY, _ROWS_PER_DEGREE = 20, 10, 3
_MOST_SIMULATED = 4  # the most na and nb that output-error fits try
_MOST_ROWS, _MOST_SIMULATED_ROWS = 20_000, 3000  # the first so many are compared on
_STRICTER = 2.0  # beyond Schwarz's log m a parameter, which at 300 rows overfits one time in 15
_EXACT = 1e-13  # of y's length: smaller residuals are rounding, and tell no candidates apart
_DEPENDENT = 1e-11  # a column this near the earlier ones adds nothing
_PASSES = 3  # over the inputs in turn
_KEPT = 8  # candidates that are reported
Numbers = tuple[int, ...]


def choose_orders(
    structure: Structure,
    given: Choice,
    longest: int,
    rows_of: Callable[[list[Term]], Rows],
    simulated: bool,
) -> tuple[Numbers, Orders]:
    """`longest` is the longest record's length, and `rows_of` gives the equations of some terms."""
    order = min(max(longest // _ROWS_PER_ORDER, 1), _MOST_ORDER)
    pair = [range(1, order + 1), range(min(max(longest // _ROWS_PER_DELAY, 1), _MOST_DELAY) + 1)]
    degrees = range(
        1,
        min(max(longest // _ROWS_PER_DEGREE // max(len(structure.columns), 1), 1), _MOST_DEGREE)
        + 1,
    )
    ranges = [range(order + 1), *pair * len(structure.inputs), degrees]
    ranges = [
        every if value is None else range(value, value + 1)
        for every, value in zip(ranges, given, strict=True)
    ]
    widest = [ranges[0][-1]]
    for nb, nk in zip(ranges[1:-1:2], ranges[2:-1:2], strict=True):
        widest += [nk[-1] + nb[-1] - nk[0], nk[0]]
    terms = structure.terms((*widest, ranges[-1][-1]))
    rows, places = rows_of(terms), {term.name: place for place, term in enumerate(terms)}

    def columns(orders: Numbers) -> list[int]:
        return [places[term.name] for term in structure.terms(orders)]

    whole = smoothed(rows, System.of(terms).outputs) if simulated else rows
    scores = _search(ranges, _by_least_squares(whole, columns))
    if simulated:  # ARX finds the delays, but spends orders on the sensor's noise
        near = list(min(scores, key=scores.__getitem__))
        ranges = [
            range(max(best - 1, every[0]), min(best + 1, every[-1]) + 1)
            if k % 2 == 0 and 0 < k < len(near) - 1
            else every[: _MOST_SIMULATED + (k == 0) if k < len(near) - 1 else None]
            for k, (every, best) in enumerate(zip(ranges, near, strict=True))
        ]
        scores = _search(ranges, _by_simulation(structure, rows, columns))
    best, *_ = ranked = sorted(
        (each for each in scores if math.isfinite(scores[each])), key=scores.__getitem__
    ) or [()]
    if not best:
        raise InputError("There are too few rows to choose orders from. Give them as numbers.")
    varied = [key for key, value in _named(given).items() if None in np.atleast_1d(value).tolist()]
    varied = [key for key in varied if structure.inputs or key in ("na", "degree")]
    candidates = [
        {key: _named(each)[key] for key in varied}
        | {"score": round(scores[each] - scores[best], 2)}
        for each in ranked[:_KEPT]
    ]
    return best, Orders(**_named(best), candidates=candidates)


def _named(orders: Choice) -> JsonObject:
    """As the flags take them: one number for one input, and a list for several."""
    nb, nk = (
        list(part) if len(part) > 1 else next(iter(part), None)
        for part in (orders[1:-1:2], orders[2:-1:2])
    )
    return {"na": orders[0], "nb": nb, "nk": nk, "degree": orders[-1]}


def _search(ranges: list[range], score: Callable[[Numbers], float]) -> dict[Numbers, float]:
    """na is tried with each input's orders in turn, and then the degree."""
    score, scores = cache(score), {}
    best = tuple(every[0] for every in ranges)
    groups: list[Numbers] = [(0, k, k + 1) for k in range(1, len(ranges) - 1, 2)]
    groups = groups or [(0,)]
    for _, group in itertools.product(range(_PASSES), [*groups, (len(ranges) - 1,)]):
        for each in itertools.product(
            *(every if k in group else [best[k]] for k, every in enumerate(ranges))
        ):
            scores[each] = score(each)
        best = min(scores, key=scores.__getitem__)
    return scores


def _penalised(squares: float, rows: int, parameters: int) -> float:
    if not 0 < parameters < rows - 1:
        return math.inf
    # The last factor keeps a fit that nearly interpolates from winning.
    return rows * math.log(squares + TINY) + parameters * (math.log(rows) + _STRICTER) * rows / (
        rows - parameters - 1
    )


def _by_least_squares(
    rows: Rows, columns: Callable[[Numbers], list[int]]
) -> Callable[[Numbers], float]:
    table = np.column_stack([rows.A[:_MOST_ROWS], rows.y[:_MOST_ROWS]])
    table /= np.maximum(np.abs(table).max(axis=0), TINY)
    m, n = table[:, :-1].shape
    if m > 3 * n:  # wild rows count for less
        fit = robust_fit(table[:, :-1], table[:, -1], np.eye(n), _EXACT)
        table /= np.maximum(np.abs(fit.residual) / (INLIER * fit.scale), 1)[:, None]
    R = np.linalg.qr(table / (np.linalg.norm(table, axis=0) + TINY), mode="r")

    def score(orders: Numbers) -> float:
        chosen = columns(orders)
        *own, left = np.abs(np.diag(np.linalg.qr(np.asarray(R)[:, [*chosen, -1]], mode="r")))
        return (
            math.inf
            if min(own, default=1) < _DEPENDENT
            else _penalised(max(left, _EXACT) ** 2, m, len(chosen))
        )

    return score


def _by_simulation(
    structure: Structure, rows: Rows, columns: Callable[[Numbers], list[int]]
) -> Callable[[Numbers], float]:
    first, unit = slice(_MOST_SIMULATED_ROWS), float(np.nanmax(np.abs(rows.y))) or 1.0

    def score(orders: Numbers) -> float:
        part = Rows(rows.A[first, columns(orders)], rows.y[first], rows.ages[first])
        if not part.A.size:
            return math.inf
        x, left = fit_output(System.of(structure.terms(orders)), part)
        return _penalised(float(np.sum((left / unit) ** 2)) + _EXACT**2, len(left), len(x))

    return score
