"""How well a candidate's terms fit: a penalised deviance, in which less is better."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distprob.models.dynamics.simulation_fit import SimulationFit, fit_simulation
from distprob.models.dynamics.system import System
from distprob.models.robust import INLIER, robust_fit
from distprob.models.rows import Rows, row_fingerprints
from distprob.models.terms import Term
from distprob.support.arrays import TINY, Floats, Ints, column_sizes, least_squares_fit

_MOST_ROWS = 20_000  # least squares compares candidates on the first so many rows
_MOST_SIMULATED_ROWS = 3000  # and simulation, which is dearer, on these
_ROWS_PER_PARAMETER = 3  # with fewer, a robust fit cannot tell which rows are wild
_EXTRA_PENALTY = 2.0  # for each parameter: BIC alone overfits one record in 15 at 300 rows
_EXACT = 1e-13  # of y's length: smaller residuals are rounding, and tell no candidates apart
_DEPENDENT = 1e-11  # a column this near the span of the earlier ones adds nothing
_LINE = 2  # parameters
_NEARLY_THROUGH = 24.0  # a further penalty, over the degrees of freedom that the means are left
_OFTEN = 0.25  # readings repeat often if this share of them equal the one before
_SMALL_MOVE = 0.25  # the quantile of y's changes that stands for one step of a coarse record


class Score(Protocol):
    def __call__(self, terms: Sequence[Term]) -> float:
        """Infinite if these terms cannot be fitted."""

    def residuals(self, terms: Sequence[Term]) -> Floats:
        """What their fit leaves of each independent reading, in a unit that all share."""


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
        shrinking = np.ones(m)
        if m > _ROWS_PER_PARAMETER * n:  # shrink each wild row until its residual is ordinary
            least_scale = max(_resolution(table[:, -1]), _EXACT)
            fit = robust_fit(table[:, :-1], table[:, -1], np.eye(n), least_scale)
            shrinking = 1 / np.maximum(np.abs(fit.residual) / (INLIER * fit.scale), 1)
            table *= shrinking[:, None]
        table = table / (np.linalg.norm(table, axis=0) + TINY)
        self._triangle = np.asarray(np.linalg.qr(table, mode="r"))
        self._table = table
        self._replicates = None
        if all(term.role == "static" for term in all_terms):
            self._replicates = _Replicates.among(rows.A, table[:, -1], shrinking)

    def __call__(self, terms: Sequence[Term]) -> float:
        columns = [self._places[term.name] for term in terms]
        R = np.linalg.qr(self._triangle[:, [*columns, -1]], mode="r")
        # Each entry of the diagonal is a column's distance from the span of those before it.
        *column_distances, residual_length = np.abs(np.diag(R))
        if min(column_distances, default=1) < _DEPENDENT:
            return math.inf
        squares = max(residual_length, _EXACT) ** 2
        if self._replicates is not None:
            return self._replicates.score(squares, len(terms))
        return _penalised_deviance(squares, len(self._table), len(terms))

    def residuals(self, terms: Sequence[Term]) -> Floats:
        A = self._table[:, [self._places[term.name] for term in terms]]
        y = self._table[:, -1]
        residuals = y - A @ least_squares_fit(A, y)
        return residuals if self._replicates is None else self._replicates.pooled(residuals)


@dataclass(frozen=True)
class _Replicates:
    """Rows at a few settings, which may share their errors. More terms would only fit those.

    Attributes:
        labels: Each row's setting, counted from 0.
        within: The sum of squares about the settings' own means.
    """

    labels: Ints
    within: float

    @classmethod
    def among(cls, A: Floats, y: Floats, shrinking: Floats) -> "_Replicates | None":
        """Each y was multiplied by its `shrinking`. None unless most rows have a replicate."""
        settings, of_row = np.unique(row_fingerprints(A, column_sizes(A)), return_inverse=True)
        if 2 * len(settings) > len(y) + 1:
            return None
        means = np.bincount(of_row, shrinking * y) / np.bincount(of_row, shrinking**2)
        within = float(np.sum((y - shrinking * means[of_row]) ** 2))
        return cls(of_row, max(within, _EXACT**2))

    def pooled(self, residuals: Floats) -> Floats:
        """One residual for each setting, with the length that its rows' mean has."""
        return np.bincount(self.labels, residuals) / np.sqrt(np.bincount(self.labels))

    def score(self, squares: float, n: int) -> float:
        """The better of two: with independent rows, and with the means' own variance."""
        m = len(self.labels)
        groups = int(self.labels.max()) + 1
        if n >= max(groups, _LINE + 1):  # it would pass through every mean
            return math.inf
        independent = _penalised_deviance(squares, m, n)
        if n > _LINE + 1:
            independent += _NEARLY_THROUGH / (groups - n)
        between = squares - self.within
        spare = m - groups
        if between / groups <= self.within / spare:
            return independent
        of_means = _penalised_deviance(between * m / groups, groups, n)
        return min(independent, of_means + spare * math.log(self.within * m / spare))


class SimulationScore:
    """Scores output-error models, each by a fit of its own. The arguments are as above."""

    def __init__(self, all_terms: Sequence[Term], rows: Rows) -> None:
        self._places = _places(all_terms)
        self._rows = rows.first(_MOST_SIMULATED_ROWS)
        self._unit = float(np.nanmax(np.abs(rows.y))) or 1.0

    def __call__(self, terms: Sequence[Term]) -> float:
        if not terms:
            return math.inf
        fit = self._fit(terms)
        squares = float(np.sum((fit.residuals / self._unit) ** 2)) + _EXACT**2
        return _penalised_deviance(squares, len(fit.residuals), len(fit.x))

    def residuals(self, terms: Sequence[Term]) -> Floats:
        return self._fit(terms).residuals / self._unit

    def _fit(self, terms: Sequence[Term]) -> SimulationFit:
        columns = [self._places[term.name] for term in terms]
        rows = Rows(self._rows.A[:, columns], self._rows.y, self._rows.ages)
        return fit_simulation(System.of(terms), rows)


def has_independent_columns(A: Floats) -> bool:
    """Whether no column is a combination of the others. A has more rows than columns."""
    A = A / column_sizes(A)
    R = np.linalg.qr(A / (np.linalg.norm(A, axis=0) + TINY), mode="r")
    return bool(np.abs(np.diag(R)).min() >= _DEPENDENT)


def _resolution(y: Floats) -> float:
    """Half of a small change in y, if readings often repeat; and otherwise 0.

    A robust fit can match repeated readings exactly. Without this floor under its scale, it would
    take every row in which y moves for a wild one, and leave nothing to tell candidates apart.
    """
    changes = np.abs(np.diff(y))
    moves = changes[changes > _EXACT]
    if not 0 < len(moves) < (1 - _OFTEN) * len(changes):
        return 0.0
    return float(np.quantile(moves, _SMALL_MOVE)) / 2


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
