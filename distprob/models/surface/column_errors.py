"""Columns that are themselves read with a Gaussian error: orthogonal distance regression.

Each row is moved to its most likely true values, and the model is linearised there. With slopes g
and errors s, the row's residual then has the variance `sigma^2 + sum (g s)^2`. Weights alone would
leave a slope biased toward 0; it is the move that removes that (Britt and Luecke, 1973).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distprob.models.descent import Objective
from distprob.support.arrays import TINY, Floats, Ints

_MOVES = 30  # at most, of the rows toward their true values
_SETTLED = 1e-6  # of a column's error: a smaller move ends them
_STEP = 1e-4  # of that error, in a finite difference
_FITS = 100  # at most, each followed by a move
_CONVERGED = 1e-12  # of the sum of squares: a fit that changes the curve by less ends them
_CLIPPED = 9.0  # an outlier's square counts as this many variances
_LEAST_SHARE = 0.03  # of the columns' part in the deviation: the least that y's own is taken to be
_MOST_UNRELIABILITY = 0.5


@dataclass(frozen=True)
class Moved:
    """The problem at the rows' most likely true values, in which only y has an error.

    Attributes:
        objective: Its readings are moved along the slopes too. Its weights are one over the whole
            deviations.
        own: The deviation of each row's y alone.
        inflation: The factor by which that problem understates the error of x.
    """

    objective: Objective
    own: Floats
    inflation: float


@dataclass(frozen=True)
class ColumnErrors:
    """An objective at the values that were read, and the errors of those.

    Attributes:
        objective: Its weights are one over the deviations of y, or are proportional to that.
        errors: Standard deviations, shaped (rows, the model's columns).
        size_is_known: Whether the weights have their true size.
    """

    objective: Objective
    errors: Floats
    size_is_known: bool

    def fit(self, x: Floats) -> Floats:
        """The orthogonal distance fit, from a start near it."""
        for _ in range(_FITS):
            objective = self.moved(x).objective
            before = objective.residuals(x[None])[0]
            x = objective.descend(x[None], steps=3)[0][0]
            change = objective.residuals(x[None])[0] - before
            if change @ change <= _CONVERGED * (before @ before):
                break
        return x

    def moved(self, x: Floats) -> Moved:
        rows = self.objective.rows
        counted = self.objective.weights > 0
        relative = 1 / np.where(counted, self.objective.weights, self.objective.weights.max())
        shifts = np.zeros_like(self.errors)
        for _ in range(_MOVES):
            values, slopes = self._linearised(x, shifts)
            readings = rows.y + (slopes * shifts).sum(axis=1)
            of_columns = ((slopes * self.errors) ** 2).sum(axis=1)
            residuals = readings - values
            own = relative * self._size(residuals[counted], relative[counted], of_columns[counted])
            variances = own**2 + of_columns
            pulls = self._pulls(residuals, counted / own**2, of_columns)
            wanted = self.errors**2 * slopes * pulls[:, None]
            linearised_at = shifts
            if np.all(np.abs(wanted - shifts) <= _SETTLED * self.errors):
                break
            # Where the curve bends sharply, a whole move overshoots.
            shifts = self._defined(x, shifts + 0.7 * (wanted - shifts), shifts)

        moved_rows = replace(rows, A=self._shifted(linearised_at), y=readings)
        objective = replace(self.objective, rows=moved_rows, weights=counted / np.sqrt(variances))
        return Moved(objective, own, self._inflation(objective.weights, own**2 / variances))

    def _pulls(self, residuals: Floats, precisions: Floats, of_columns: Floats) -> Floats:
        """Each row's residual over its whole variance. Replicates count as their mean.

        Rows with the very same columns have one true value, and so must move together.
        """
        labels = self._settings
        weights = np.bincount(labels, precisions)[labels]
        return np.bincount(labels, precisions * residuals)[labels] / (1 + weights * of_columns)

    @cached_property
    def _settings(self) -> Ints:
        table = np.column_stack([self.objective.rows.A, self.errors])
        return np.unique(table, axis=0, return_inverse=True)[1]

    def _shifted(self, shifts: Floats) -> Floats:
        A = self.objective.rows.A.copy()
        A[:, : shifts.shape[1]] += shifts
        return A

    def _values(self, x: Floats, shifts: Floats) -> Floats:
        rows = replace(self.objective.rows, A=self._shifted(shifts))
        return self.objective.model.values(x[None], rows)[0]

    def _defined(self, x: Floats, shifts: Floats, otherwise: Floats) -> Floats:
        """A row stays where it is, if the model has no value where it would go."""
        return np.where(np.isfinite(self._values(x, shifts))[:, None], shifts, otherwise)

    def _linearised(self, x: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        """The values, and their slopes along each column."""
        slopes = np.zeros_like(shifts)
        for column in np.flatnonzero(self.errors.any(axis=0)):
            step = _STEP * self.errors * (np.arange(shifts.shape[1]) == column)
            ahead = self._defined(x, shifts + step, shifts)
            behind = self._defined(x, shifts - step, shifts)
            run = (self._shifted(ahead) - self._shifted(behind))[:, column]
            slopes[:, column] = (self._values(x, ahead) - self._values(x, behind)) / (run + TINY)
        return self._values(x, shifts), slopes

    def _size(self, residuals: Floats, relative: Floats, of_columns: Floats) -> float:
        """The factor on y's deviations at which chi squared is what it should be."""
        if self.size_is_known:
            return 1.0
        spare_rows = max(len(residuals) - len(self.objective.free), 1)

        def excess(log_size: float) -> float:
            variances = (np.exp(log_size) * relative) ** 2 + of_columns
            return float(np.minimum(residuals**2 / variances, _CLIPPED).sum() - spare_rows)

        most = np.log(np.abs(residuals / relative).max() * len(residuals) + TINY)
        least = max(
            np.log(_LEAST_SHARE * np.mean(np.sqrt(of_columns) / relative) + TINY), most - 40
        )
        if least >= most or excess(least) <= 0:
            return float(np.exp(least))
        from scipy.optimize import brentq  # slow to import, and seldom needed

        return float(np.exp(brentq(excess, least, most)))

    def _inflation(self, weights: Floats, own_shares: Floats) -> float:
        """Some of a column's spread is error, which tells nothing of a slope (Fuller, 1987).

        If y's deviation is known, only the error that remains after the move counts.
        """
        count = self.errors.shape[1]
        values = self.objective.rows.A[:, :count]
        shares = weights**2 / np.sum(weights**2)
        spreads = shares @ (values - shares @ values) ** 2
        remaining = own_shares if self.size_is_known else 1.0
        unreliability = ((shares * remaining) @ self.errors**2 / (spreads + TINY)).max()
        return float(1 / (1 - min(unreliability, _MOST_UNRELIABILITY)))
