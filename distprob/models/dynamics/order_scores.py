"""How well a candidate's terms fit: a penalised deviance, in which less is better."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from distprob.models.dynamics.simulation_fit import fit_simulation
from distprob.models.dynamics.system import System
from distprob.models.robust import INLIER, robust_fit
from distprob.models.rows import Rows
from distprob.models.terms import Term
from distprob.support.arrays import TINY, column_sizes

_MOST_ROWS = 20_000  # least squares compares candidates on the first so many rows
_MOST_SIMULATED_ROWS = 3000  # and simulation, which is dearer, on these
_ROWS_PER_PARAMETER = 3  # with fewer, a robust fit cannot tell which rows are wild
_EXTRA_PENALTY = 2.0  # for each parameter: BIC alone overfits one record in 15 at 300 rows
_EXACT = 1e-13  # of y's length: smaller residuals are rounding, and tell no candidates apart
_DEPENDENT = 1e-11  # a column this near the span of the earlier ones adds nothing


class Score(Protocol):
    def __call__(self, terms: Sequence[Term]) -> float:
        """Infinite if these terms cannot be fitted."""


class LeastSquaresScore:
    """Scores linear models. `rows` have a column for each of `all_terms`, of which each takes some.

    With `[A, y] = Q R`, any choice of columns has the same residual in R as in the whole table. So
    the rows are factorised once, and a candidate costs the QR of a small matrix.
    """

    def __init__(self, all_terms: Sequence[Term], rows: Rows) -> None:
        self._places = _places(all_terms)
        rows = rows.first(_MOST_ROWS)
        m, n = rows.A.shape
        table = np.column_stack([rows.A, rows.y])
        table /= column_sizes(table)
        if m > _ROWS_PER_PARAMETER * n:  # shrink each wild row until its residual is ordinary
            fit = robust_fit(table[:, :-1], table[:, -1], np.eye(n), _EXACT)
            table /= np.maximum(np.abs(fit.residual) / (INLIER * fit.scale), 1)[:, None]
        table = table / (np.linalg.norm(table, axis=0) + TINY)
        self._triangle = np.asarray(np.linalg.qr(table, mode="r"))
        self._rows = m

    def __call__(self, terms: Sequence[Term]) -> float:
        columns = [self._places[term.name] for term in terms]
        R = np.linalg.qr(self._triangle[:, [*columns, -1]], mode="r")
        # Each entry of the diagonal is a column's distance from the span of those before it.
        *column_distances, residual_length = np.abs(np.diag(R))
        if min(column_distances, default=1) < _DEPENDENT:
            return math.inf
        return _penalised_deviance(max(residual_length, _EXACT) ** 2, self._rows, len(terms))


class SimulationScore:
    """Scores output-error models, each by a fit of its own. The arguments are as above."""

    def __init__(self, all_terms: Sequence[Term], rows: Rows) -> None:
        self._places = _places(all_terms)
        self._rows = rows.first(_MOST_SIMULATED_ROWS)
        self._unit = float(np.nanmax(np.abs(rows.y))) or 1.0

    def __call__(self, terms: Sequence[Term]) -> float:
        columns = [self._places[term.name] for term in terms]
        rows = Rows(self._rows.A[:, columns], self._rows.y, self._rows.ages)
        if not rows.A.size:
            return math.inf
        fit = fit_simulation(System.of(terms), rows)
        squares = float(np.sum((fit.residuals / self._unit) ** 2)) + _EXACT**2
        return _penalised_deviance(squares, len(fit.residuals), len(fit.x))


def _places(terms: Sequence[Term]) -> dict[str, int]:
    return {term.name: place for place, term in enumerate(terms)}


def _penalised_deviance(squares: float, m: int, n: int) -> float:
    """`m log(squares) + n (log m + 2) m / (m - n - 1)`, for m rows and n parameters.

    This is Schwarz's BIC, made a little stricter. The last factor is the small-sample correction
    of AICc, which keeps a fit that nearly interpolates from winning.
    """
    if not 0 < n < m - 1:
        return math.inf
    penalty = n * (math.log(m) + _EXTRA_PENALTY) * m / (m - n - 1)
    return m * math.log(squares + TINY) + penalty
