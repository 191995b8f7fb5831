"""The terms of a model: what each parameter multiplies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from distprob.support.arrays import Floats

# It is given a record's columns by name, and returns a value for each row.
BasisFunction = Callable[[Mapping[str, Floats]], ArrayLike]
Role = Literal["static", "output", "input", "initial"]


@dataclass(frozen=True)
class Term:
    """What one parameter multiplies at row k: `column[k - lag] ** power`.

    Attributes:
        name: The parameter's name.
        column: None for the constant 1, and for a term that has a `function`.
        lag: How many rows back the column is read.
        power: The power that the column is raised to.
        role: "output" for a past value of y, "input" for an input of a dynamic system, "initial"
            for a part of an output-error model's first state, and otherwise "static".
        function: The user's own function of the columns, in place of `column`.
    """

    name: str
    column: str | None = None
    lag: int = 0
    power: int = 1
    role: Role = "static"
    function: BasisFunction | None = None


def lagged_terms(column: str, lags: Sequence[int], role: Role) -> list[Term]:
    """One term for each lag, named as `u[k]` and `u[k-1]` are."""
    terms = []
    for lag in lags:
        name = f"{column}[k-{lag}]" if lag else f"{column}[k]"
        terms.append(Term(name, column, lag, role=role))
    return terms


def power_terms(column: str, degree: int) -> list[Term]:
    """The powers from 1 to `degree`, named as `t` and `t^2` are."""
    terms = []
    for power in range(1, degree + 1):
        name = column if power == 1 else f"{column}^{power}"
        terms.append(Term(name, column, power=power))
    return terms


def longest_lag(terms: Sequence[Term]) -> int:
    """How many rows of history an equation needs."""
    return max(term.lag for term in terms)
