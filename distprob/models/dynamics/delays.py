"""A quick look for an input's delay, at every lag that the record can show."""

import math
from collections.abc import Sequence

import numpy as np

from distprob.models.rows import Rows
from distprob.support.arrays import Floats, Ints, column_sizes

_SPANNED = 1e-9  # a share of a column, in squares or in length, that is only rounding
_CONVINCING = 8.0  # in deviance, beyond the 2 log(lags) that the best of many lags gains by chance
_ROUNDS = 2  # over several inputs: a weak one shows only once the strong ones are accounted for
_TAPS = range(-1, 3)  # the lags, about its likely delay, that stand for an input meanwhile
_ENOUGH_MOVES = 4  # an input that moves this often can spare the moves in its first rows
_PERIODIC = 0.9  # an input repeats itself if its moves have an autocorrelation of this size


def needs_opening(values: Floats, ages: Ints, history: int) -> bool:
    """Whether delays cannot be compared without the first `history` rows of each record.

    That is so if those rows hold one of an input's few steps; or if the input is periodic, so that
    later rows show its delay only up to a period. The rows are then kept by extending the opening
    value backwards. It is not done otherwise, since it is wrong for an input that was switched on
    as the record began.
    """
    moves = np.nan_to_num(np.diff(values, prepend=np.nan)) * (ages > 0)
    if not moves[ages <= history].any():
        return False
    if np.count_nonzero(moves[ages > history]) < _ENOUGH_MOVES:
        return True
    moves /= np.abs(moves).max()
    products = np.fft.irfft(np.abs(np.fft.rfft(moves, 2 * len(moves))) ** 2)[: history + 1]
    covariances = products / (len(moves) - np.arange(len(products))).clip(1)
    return bool(np.abs(covariances[1:]).max() > _PERIODIC * covariances[0])


class DelayedInput:
    """An input at any lag, for the rows that are fitted.

    No row is lost to a long lag, because values from before a record are filled in: with the
    opening value if the input starts steady, and otherwise with its mean, as missing values are.

    Args:
        values: The input in all rows of all tables.
        ages: The age of each of those rows in its record.
        steps: Which of them are fitted, in rising order.
    """

    def __init__(self, values: Floats, ages: Ints, steps: Ints) -> None:
        values = values / (np.nanmax(np.abs(values)) or 1.0)
        self._values = np.nan_to_num(values - np.nanmean(values[steps]))
        self._steps = steps
        self._starts = steps - ages[steps]
        first = self._values[self._starts]
        second = self._values.take(self._starts + 1, mode="clip")
        self._openings = np.where(first == second, first, 0.0)

    def at(self, lag: int) -> Floats:
        """The column `u[k - lag]`."""
        earlier = self._steps - lag
        is_recorded = earlier >= self._starts
        return np.where(is_recorded, self._values.take(earlier, mode="clip"), self._openings)


def likely_delays(rows: Rows, inputs: Sequence[DelayedInput], longest: int) -> list[int | None]:
    """For each input, the lag up to `longest` at which it explains most; None if none stands out.

    `rows` hold the past outputs and the static terms. Taking those out prewhitens y, so a slow
    system's response is not smeared over many lags.
    """
    delays: list[int | None] = [None] * len(inputs)
    threshold = 2 * math.log(longest + 1) + _CONVINCING
    for _ in range(min(_ROUNDS, len(inputs))):
        for index, delayed in enumerate(inputs):
            columns = [rows.A, np.ones(len(rows.y))]
            for other, delay in zip(inputs, delays, strict=True):
                if other is not delayed and delay is not None:
                    columns += [other.at(max(delay + tap, 0)) for tap in _TAPS]
            gains = lag_gains(np.column_stack(columns), rows.y, delayed, longest)
            delays[index] = int(gains.argmax()) if gains.max() > threshold else None
    return delays


def lag_gains(A: Floats, y: Floats, delayed: DelayedInput, longest: int) -> Floats:
    """The deviance that each lag of the input, from 0 on, would take off the fit of `y = A x`.

    It is `-m log(1 - rho^2)`, where rho is the partial correlation of y and `u[k - lag]` given A.
    """
    left, singular_values, _ = np.linalg.svd(A / column_sizes(A), full_matrices=False)
    basis = left[:, singular_values > _SPANNED * singular_values[0]]
    residuals = y / (np.abs(y).max() or 1.0)
    residuals = residuals - basis @ (basis.T @ residuals)
    squares = residuals @ residuals

    gains = np.zeros(longest + 1)
    for lag in range(longest + 1):
        column = delayed.at(lag)
        whole = column @ column
        unexplained = whole - np.sum((column @ basis) ** 2)
        if squares > 0 and unexplained > _SPANNED * whole:
            rho_squared = (column @ residuals) ** 2 / (unexplained * squares)
            gains[lag] = -len(y) * math.log(max(1 - rho_squared, _SPANNED))
    return gains
