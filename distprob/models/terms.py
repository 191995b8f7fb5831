"""The terms of a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from distprob.support.arrays import Floats

Function = Callable[[Mapping[str, Floats]], ArrayLike]


@dataclass(frozen=True)
class Term:
    """`column[k - lag] ** power`; a constant if there is no column; or any function of a record."""

    name: str
    column: str | None = None
    lag: int = 0
    power: int = 1
    # "output" and "input" are lagged; "initial" is part of an output-error model's first state.
    role: Literal["static", "output", "input", "initial"] = "static"
    function: Function | None = None
