"""The terms that a model may lack."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from distprob.models.terms import Term
from distprob.support.arrays import Floats, Mask, column_sizes

_MOST_REGRESSORS = 24  # that are tried for a bend
_FURTHER_POWERS = (1, 2, 4)  # a curve is tried with each of these numbers of further powers
_POWERS_BESIDE_A_CURVE = (2, 3, 5, 9)  # which may itself be much like the first few
_JUMPS = 24  # evenly spaced places at which a jump is tried
_END_ROWS = 4  # a polynomial that cannot follow a steep curve misses about this many at its end
_EQUAL_STEPS = 0.75  # of the steps: with so many equal, y was set and not read
_SAME_STEP = 1e-3  # of a step: allows for settings that were converted and rounded


class Regressor(NamedTuple):
    """A column of the data at one lag, of which the model may hold several powers."""

    name: str
    place: int  # the column of A that holds its first power; under a curve, that of its inputs
    degree: int  # its highest power in the model
    static: bool  # it is neither an input nor a past output


class CurveRows(NamedTuple):
    """Under a formula or a function A is a Jacobian, and these are the data themselves."""

    columns: tuple[str, ...]
    inputs: Floats
    readings: Floats
    fitted: Floats

    def part(self, kept: Mask | slice) -> "CurveRows":
        return CurveRows(self.columns, self.inputs[kept], self.readings[kept], self.fitted[kept])


@dataclass(frozen=True)
class FittedRows:
    """Evenly spaced rows of the equations, or of those that a remedy would give.

    Attributes:
        A: Shaped (m, n).
        y: Shaped (m,).
        weights: One over each row's relative spread.
        lines: Each row's line in its file.
        terms: One for each column of A.
        in_order: The order of the rows means something, so there may be a drift or a jump.
        dynamic: The model has inputs or past outputs.
        curve: The data, if A is a Jacobian.
    """

    A: Floats
    y: Floats
    weights: Floats
    lines: Floats
    terms: tuple[Term, ...]
    in_order: bool
    dynamic: bool
    curve: CurveRows | None = None

    @property
    def settings(self) -> Floats:
        """As in `Equations`."""
        return self.A if self.curve is None else self.curve.inputs

    def values_of(self, regressor: Regressor) -> Floats:
        return self.settings[:, regressor.place]

    @property
    def has_constant(self) -> bool:
        return bool((np.ptp(self.A, axis=0) == 0).any())

    @property
    def y_is_stepped(self) -> bool:
        """Whether y rises or falls in equal steps. The row number then fits it, whatever A is."""
        steps = np.diff(self.y if self.curve is None else self.curve.readings)
        usual = np.median(steps)
        return bool(np.mean(np.abs(steps - usual) < _SAME_STEP * abs(usual)) >= _EQUAL_STEPS)

    @property
    def regressors(self) -> list[Regressor]:
        """Those that vary, without initial conditions. Powers of one come in rising order."""
        if self.curve is not None:
            varying = np.flatnonzero(np.ptp(self.settings[:, : len(self.curve.columns)], axis=0))
            return [Regressor(self.curve.columns[place], int(place), 0, True) for place in varying]
        regressors: dict[tuple[str, int], Regressor] = {}
        for place, term in enumerate(self.terms):
            if term.role == "initial" or np.ptp(self.A[:, place]) == 0:
                continue
            name = term.column or term.name
            key = (name, term.lag)
            if key in regressors:
                regressors[key] = regressors[key]._replace(degree=term.power)
            else:
                regressors[key] = Regressor(name, place, term.power, term.role == "static")
        return list(regressors.values())

    def is_sorted_by(self, regressor: Regressor) -> bool:
        steps = np.diff(self.values_of(regressor))
        return bool((steps >= 0).all() or (steps <= 0).all())

    def part(self, kept: Mask) -> "FittedRows":
        curve = None if self.curve is None else self.curve.part(kept)
        rows = replace(self, A=self.A[kept], y=self.y[kept], curve=curve)
        return replace(rows, weights=self.weights[kept], lines=self.lines[kept])

    def with_term(self, term: Term, column: Floats) -> "FittedRows":
        return replace(self, A=np.column_stack([self.A, column]), terms=(*self.terms, term))


@dataclass(frozen=True)
class MissingTerm:
    """Columns that might be added to the model."""

    columns: Floats  # shaped (rows, 1 or more)
    kind: Literal["offset", "bend", "drift", "jump"]
    regressor: Regressor | None = None  # of a bend; None if it is with the fitted value


def missing_terms(rows: FittedRows) -> Iterator[MissingTerm]:
    """The candidates, with the plainest explanations first."""
    m = len(rows.A)
    if not rows.has_constant:
        yield MissingTerm(np.ones((m, 1)), "offset")
    regressors = rows.regressors
    for regressor in regressors[:_MOST_REGRESSORS]:
        counts = _FURTHER_POWERS if rows.curve is None else _POWERS_BESIDE_A_CURVE
        for columns in _curves(rows.values_of(regressor), regressor.degree, counts):
            yield MissingTerm(columns, "bend", regressor)

    if rows.curve is not None:
        for columns in _curves(rows.curve.fitted, 1):
            yield MissingTerm(columns, "bend")
    elif len(regressors) > 1:  # a bend with the only regressor has been tried
        scaled = rows.A / column_sizes(rows.A)
        fitted = scaled @ np.linalg.lstsq(scaled, rows.y)[0]
        for columns in _curves(fitted, 1):
            yield MissingTerm(columns, "bend")

    if not rows.in_order:
        return
    straight_drift, *curved_drifts = _curves(np.arange(m, dtype=float), 0)
    yield MissingTerm(straight_drift, "drift")
    polynomials = [each for each in regressors if each.degree > 1 and rows.is_sorted_by(each)]
    for first in np.unique(np.linspace(0, m, _JUMPS + 2)[1:-1].astype(int)):
        after = np.arange(m) >= first
        step = after[:, None].astype(float)
        if polynomials and min(first, m - first) <= _END_ROWS:
            yield MissingTerm(step, "bend", polynomials[0])
        else:
            yield MissingTerm(step, "jump")
    for columns in curved_drifts:
        yield MissingTerm(columns, "drift")


def _curves(
    values: Floats, degree: int, counts: tuple[int, ...] = _FURTHER_POWERS
) -> Iterator[Floats]:
    """Polynomials in the values, beyond the given degree. Constant values have none.

    They are Chebyshev's polynomials, which stay well conditioned where plain powers do not.
    """
    width = np.ptp(values)
    if width == 0:
        return
    polynomials = chebvander(2 * (values - values.min()) / width - 1, degree + max(counts))
    further = polynomials[:, degree + 1 :]
    for count in counts:
        yield further[:, :count]
