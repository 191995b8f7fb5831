"""A Python function as a model. What it allows is found by trying it."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import RLock

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError
from distprob.models.curves.clues import Clues
from distprob.models.curves.curve import Curve
from distprob.models.curves.guesses import guesses
from distprob.models.rows import Rows
from distprob.support.arrays import TINY, Floats

_ONE_AT_A_TIME = RLock()  # the function may reuse a buffer, or wrap a simulator that has a state
_PROBES = 24  # random parameters at which the function is tried
_SAME = 1e-9  # of the largest value
_FIRST_STEP = 1e-7  # of a parameter's size, in a finite difference
_WANTED_CHANGE = 1e-5  # of the curve's size: the step is then scaled to change it by this much
_MOST_RESCALING = 1e5


@dataclass(frozen=True)
class Function(Curve):
    """`function` is called with the columns and the parameters, by their names.

    Attributes:
        fixed: Known values of other arguments.
        broadcasts: Given each parameter as a column of values, it returns a row for each.
        row_wise: As `is_row_wise`. A convolution or a differential equation is not.
        linear_in: As `linear_places`.
    """

    function: Callable[..., ArrayLike]
    fixed: dict[str, float]
    broadcasts: bool = False
    row_wise: bool = False
    linear_in: tuple[int, ...] = ()

    def probed(self, rows: Rows, hint: Floats) -> Function:
        """The model with all that trials on these rows show it to allow."""
        rng = np.random.default_rng(0)
        y = rows.y[rows.has_reading]
        clues = Clues(rows.A[rows.has_reading], len(self.columns), y, y - np.median(y))
        x, other = (_random_parameters(clues, len(hint), rng) for _ in range(2))
        x[0] = np.nan_to_num(hint, nan=1.0)
        self._require_values(x, rows.A)
        values = self.values(x, rows)
        finite = np.isfinite(values).all(axis=1)
        if not finite.any():
            return self
        x, other, values = x[finite], other[finite], values[finite]

        some = rng.permutation(len(rows.A))[: len(rows.A) // 2 + 1]
        model = replace(
            self,
            row_wise=_agree(self.at(x, rows.A[some]), values[:, some]),
            broadcasts=_agree(self._all_at_once(x[[0, -1, 0]], rows.A), values[[0, -1, 0]]),
        )
        linear: list[int] = []
        for place in range(len(hint)):
            if model._is_linear_in([*linear, place], x, other, values, rows):
                linear.append(place)
        return replace(model, linear_in=tuple(linear))

    @property
    def description(self) -> str:
        return f"the function {getattr(self.function, '__name__', 'given')}"

    @property
    def is_batched(self) -> bool:
        return self.broadcasts

    @property
    def is_row_wise(self) -> bool:
        return self.row_wise

    @property
    def linear_places(self) -> list[int]:
        return list(self.linear_in)

    def values(self, draws: Floats, rows: Rows) -> Floats:
        """NaN for parameters at which the function fails."""
        if self.broadcasts:
            return self._all_at_once(draws, rows.A)
        values = np.full((len(draws), len(rows.A)), np.nan)
        for index, x in enumerate(draws):
            try:
                values[index] = self._called(x, rows.A)
            except Exception:  # a guess may be far outside what the function was written for
                continue
        return values

    def derivatives(self, draws: Floats, rows: Rows, places: list[int]) -> tuple[Floats, Floats]:
        """By central differences. A first, forward one tells how long a step suits."""
        values = self.values(draws, rows)
        slopes = np.empty((len(draws), len(places), len(rows.A)))

        def moved(place: int, steps: Floats) -> Floats:
            return self.values(draws + np.outer(steps, np.arange(draws.shape[1]) == place), rows)

        with np.errstate(all="ignore"):
            sizes = np.abs(values).max(axis=1)
            for index, place in enumerate(places):
                steps = np.where(draws[:, place] == 0, 1.0, np.abs(draws[:, place]))
                if place in self.linear_in:
                    slopes[:, index] = (moved(place, steps) - values) / steps[:, None]
                    continue
                steps *= _FIRST_STEP
                changes = np.abs(moved(place, steps) - values).max(axis=1)
                factors = np.nan_to_num(_WANTED_CHANGE * sizes / (changes + TINY), nan=1.0)
                steps *= factors.clip(1 / _MOST_RESCALING, _MOST_RESCALING)
                steps = (draws[:, place] + steps) - draws[:, place]  # as rounding leaves them
                slopes[:, index] = (moved(place, steps) - moved(place, -steps)) / (
                    2 * steps[:, None]
                )
        return values, np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def _called(self, x: Floats, A: Floats) -> Floats:
        arguments = {name: A[:, place].copy() for place, name in enumerate(self.columns)}
        arguments |= dict(zip(self.parameters, x, strict=True))
        with _ONE_AT_A_TIME, np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they would be about guesses, not about the fit
            returned = np.asarray(self.function(**arguments, **self.fixed))
            if np.iscomplexobj(returned):
                raise TypeError("it returned complex numbers")
            return returned.astype(float)

    def _all_at_once(self, draws: Floats, A: Floats) -> Floats:
        try:
            return np.broadcast_to(self._called(draws.T[:, :, None], A), (len(draws), len(A)))
        except Exception:
            return np.full((len(draws), len(A)), np.nan)

    def _require_values(self, trials: Floats, A: Floats) -> None:
        """Refuse a function that fails at every trial, with its first error."""
        errors = []
        for x in trials:
            try:
                np.broadcast_to(self._called(x, A), len(A))
            except Exception as error:
                errors.append(error)
            else:
                return
        raise InputError(
            f"The model's function must return one real number for each of {len(A)} rows, but it "
            f"failed for all the parameters tried: {errors[0]!r}. Mend it, or give start values."
        ) from errors[0]

    def _is_linear_in(
        self, places: list[int], x: Floats, other: Floats, values: Floats, rows: Rows
    ) -> bool:
        """Whether the values move along a straight line, as those parameters do past `other`."""
        direction = np.where(np.isin(range(x.shape[1]), places), other - x, 0.0)
        ahead = self.values(x + direction, rows)
        behind = self.values(x - 2 * direction, rows)
        with np.errstate(all="ignore"):
            sizes = np.abs([values, ahead, behind]).max(axis=(0, 2))
            bends = np.abs(2 * ahead + behind - 3 * values).max(axis=1)
        return bool((bends <= _SAME * sizes).all() and (ahead != values).any())


def _random_parameters(clues: Clues, n: int, rng: np.random.Generator) -> Floats:
    x = np.column_stack([guesses(clues, _PROBES, rng) for _ in range(n)])
    return np.nan_to_num(x, nan=1.0, posinf=1.0, neginf=1.0)


def _agree(values: Floats, expected: Floats) -> bool:
    errors = np.abs(values - expected).max(axis=1)
    return bool((errors <= _SAME * np.abs(expected).max(axis=1)).all())
