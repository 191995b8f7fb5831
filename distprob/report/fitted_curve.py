"""A model of any kind with its rows, as the picture of a fit needs it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.models.curves.formula import Formula
from distprob.models.terms import Term
from distprob.problem import Problem, description_of, posterior_of
from distprob.support.arrays import Floats, Mask

_DRAWS = 2048  # of the curve, whose quantiles make the band
_MOST_GROUPS = 10  # that get a curve and a colour each


@dataclass(frozen=True)
class Along:
    """A model that is a curve along one column.

    Attributes:
        column: That column's name.
        inputs: For each row, that column's value, and then any levels.
        at: Takes rows of x and such inputs, and gives values shaped (draws, rows).
        groups: The name and the rows of each curve.
        is_row_wise: Whether the model has values between the rows too.
    """

    column: str
    inputs: Floats
    at: Callable[[Floats, Floats], Floats]
    groups: list[tuple[str, Mask]]
    is_row_wise: bool = True


@dataclass(frozen=True)
class FittedCurve:
    """The readings and the fit. `along` is None if the model is no curve along one column."""

    readings: Floats
    fitted: Floats
    x: Floats
    draws: Floats
    is_outlier: Mask
    sides: np.ndarray
    along: Along | None

    @classmethod
    def of(cls, problem: Problem) -> FittedCurve:
        posterior = posterior_of(problem)
        equations = problem.equations
        draws = posterior.pilot_parameters
        x = np.median(draws, axis=0) if equations.tangent is None else equations.tangent.point
        m = len(equations.y)
        sides = np.zeros(m)
        if posterior.equations.censored is not None:
            rows = posterior.in_problem(np.arange(len(posterior.equations.y)))
            sides[rows] = posterior.equations.censored
        fit = cls(
            readings=equations.readings,
            fitted=equations.fitted(x),
            x=x,
            draws=draws[:: math.ceil(len(draws) / _DRAWS)],
            is_outlier=np.isin(np.arange(m), posterior.in_problem(posterior.outliers)),
            sides=sides,
            along=None,
        )
        if not isinstance(equations.model, Curve):
            return replace(fit, along=_along_polynomial(problem.terms, equations.A))
        inputs = description_of(problem).measurements.inputs  # as they were read
        assert inputs is not None
        fitted = equations.model.at(x[None], inputs)[0]
        return replace(fit, fitted=fitted, along=_along_curve(equations.model, inputs))


def _along_curve(model: Curve, inputs: Floats) -> Along | None:
    if len(model.columns) != 1:
        return None
    settings, of_row = np.unique(inputs[:, 1:], axis=0, return_inverse=True)
    if len(settings) > _MOST_GROUPS:
        return None
    levels = model.levels.values() if isinstance(model, Formula) else []
    names = [
        ", ".join(each[int(level)] for each, level in zip(levels, setting, strict=False))
        for setting in settings
    ]
    groups = [(name, of_row == index) for index, name in enumerate(names)]
    return Along(model.columns[0], inputs, model.at, groups, model.is_row_wise)


def _along_polynomial(terms: tuple[Term, ...], A: Floats) -> Along | None:
    """A column of A that never changes is a constant term, whatever it is called."""
    varies = np.ptp(A, axis=0) > 0
    varying = [term for term, changes in zip(terms, varies, strict=True) if changes]
    is_static = all(term.role == "static" for term in terms)
    if not is_static or len({term.column for term in varying}) != 1 or varying[0].power != 1:
        return None
    powers = np.array([term.power for term in terms]) * varies
    factors = np.where(varies, 1.0, A[0])

    def at(x: Floats, inputs: Floats) -> Floats:
        return x @ (factors * inputs**powers).T

    everything = [("", np.ones(len(A), dtype=bool))]
    return Along(varying[0].column or varying[0].name, A[:, [varies.argmax()]], at, everything)
