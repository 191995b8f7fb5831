"""What is asked: the measurements, their noise and the quantity wanted."""

import copy
import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError, listing
from distprob.models.equations import Equations
from distprob.models.rows import Rows
from distprob.models.source import Source
from distprob.models.terms import Term
from distprob.noise.choice import usual_law
from distprob.noise.law import Law
from distprob.results.findings import Orders
from distprob.support import sizes
from distprob.support.arrays import Floats, Ints, column_names, finite_array, vector
from distprob.support.indexes import aligned
from distprob.support.names import position
from distprob.targets.linear import Linear
from distprob.targets.target import Target

Limits = Mapping[str, tuple[float | None, float | None]]


class Problem:
    """Measurements `y = A x + noise`, and the quantity wanted, `z = S x`.

    Args:
        A: Regressors, m by n. A Polars or pandas frame names the parameters.
        y: The m measurements.
        noise: `Uniform` or `Gaussian`. Default: `Adaptive`, which learns it from the data.
        operator: S, s by n. Default: the identity. Its rows may be dependent and s may exceed n.
        keep: Names of the parameters wanted, in place of `operator`.
        parameters: Names for x. Default: the columns of A, or x1, x2, ...
        names: Names for z. Default: the parameters' names, or z1, z2, ... with an operator.
        limits: Prior knowledge, `{parameter: (low, high)}`. Either end may be None.
        constraints: Prior knowledge `(C, d)`, meaning `C x <= d`.
        times: For a record in time, each row's step number, rising. Rows are then
            neighbours only where their steps are. Default: the rows' own order.
    """

    def __init__(
        self,
        A: ArrayLike,
        y: ArrayLike,
        noise: Law | None = None,
        operator: ArrayLike | None = None,
        *,
        keep: Sequence[str] | None = None,
        parameters: Sequence[str] | None = None,
        names: Sequence[str] | None = None,
        limits: Limits | None = None,
        constraints: tuple[ArrayLike, ArrayLike] | None = None,
        times: ArrayLike | None = None,
    ) -> None:
        self.A = _regressors(A)
        m, n = self.A.shape
        self.y = vector(aligned(y, A, ("y", "A")), "y")
        if len(self.y) != m:
            raise InputError(f"A has {m} rows but y has {len(self.y)} values. They must match.")
        self.noise = _checked_noise(usual_law() if noise is None else noise, m)
        given = column_names(A) if parameters is None else parameters
        self.parameters = _labels(given, n, "x", "parameters")
        S, usual = _operator(operator, keep, self.parameters)
        self.wanted: Target = Linear(
            _labels(usual if names is None else names, len(S), "z", "names"), S
        )
        self.constraints = _constraints(limits, constraints, self.parameters)
        self.times = None if times is None else _times(times, m)
        self.labels: tuple[str, ...] | None = None  # for people, where the names say little
        self.records: Ints | None = None
        self.readings: Floats | None = None  # of an output-error model, whose y is linearised
        self.orders: Orders | None = None
        self.held_out: Rows | None = None
        self.terms = tuple(Term(name, column=name) for name in self.parameters)
        self.source = Source(target=(column_names(y) or ("y",))[0], columns=column_names(A) or ())

    @property
    def operator(self) -> Floats:
        """S; or, where z is not linear in x, the table that it is computed from."""
        return self.wanted.matrix

    @property
    def names(self) -> tuple[str, ...]:
        return self.wanted.names

    @property
    def own(self) -> int:
        """How many parameters the model has, without an output-error model's first states."""
        return sum(term.role != "initial" for term in self.terms)

    @property
    def period(self) -> float | None:
        """The time from row to row, where a file told it: in seconds, or its column's own unit."""
        return self.source.period

    @property
    def equations(self) -> Equations:
        return Equations(
            self.A,
            self.y,
            self.terms,
            self.constraints,
            self.times,
            self.records,
            self.source,
            self.y if self.readings is None else self.readings,
        )

    def __repr__(self) -> str:
        return f"Problem({len(self.y)} rows, z = [{listing(self.names)}], {self.noise!r})"


def with_noise(problem: Problem, noise: Law) -> Problem:
    """The same data under another noise model. The arrays are shared."""
    other = copy.copy(problem)
    other.noise = _checked_noise(noise, len(problem.y))
    return other


def with_equations(problem: Problem, A: Floats, y: Floats) -> Problem:
    """The same question of other numbers in the same rows."""
    other = copy.copy(problem)
    other.A, other.y = _regressors(A), vector(y, "y")
    return other


def checked_problem(problem: object) -> Problem:
    """Refuse anything but a Problem."""
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a Problem, not {type(problem).__name__}. Build one first.")
    return problem


def _regressors(A: ArrayLike) -> Floats:
    matrix = finite_array(A, "A")
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"A must be a matrix with a row per measurement, not {matrix.shape}.")
    sizes.check("Parameters", matrix.shape[1], sizes.PARAMETERS, "Is A transposed?")
    return matrix


def _checked_noise(noise: object, rows: int) -> Law:
    if not isinstance(noise, Law):
        raise InputError(
            f"noise must be Adaptive(), Uniform(bound) or Gaussian(sigma), not {noise!r}."
        )
    noise.check_rows(rows)
    return noise


def _labels(given: Sequence[str] | None, count: int, stem: str, what: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{stem}{i + 1}" for i in range(count))
    labels = (given,) if isinstance(given, str) else tuple(str(name) for name in given)
    if len(labels) != count or len(set(labels)) != count:
        raise InputError(f"{what} must be {count} different names, not: {listing(labels)}.")
    return labels


def _matrix_on(value: ArrayLike, name: str, parameters: tuple[str, ...]) -> Floats:
    """A matrix with a column per parameter. Columns that carry their names are put in order."""
    matrix = np.atleast_2d(finite_array(value, name))
    if matrix.ndim != 2 or matrix.shape[1] != len(parameters) or not len(matrix):
        raise InputError(
            f"{name} has shape {matrix.shape}, but needs at least one row and a column for each of "
            f"the {len(parameters)} parameters: {listing(parameters)}."
        )
    named = column_names(value)
    if named and set(named) == set(parameters):
        return matrix[:, [named.index(parameter) for parameter in parameters]]
    return matrix


def _operator(
    operator: ArrayLike | None, keep: Sequence[str] | None, parameters: tuple[str, ...]
) -> tuple[Floats, Sequence[str] | None]:
    if operator is None:
        wanted = parameters if keep is None else [keep] if isinstance(keep, str) else keep
        rows = list(dict.fromkeys(position(name, parameters, "parameter") for name in wanted))
        if not rows:
            raise InputError(f"keep names no parameter. Choose from: {listing(parameters)}.")
        return np.eye(len(parameters))[rows], [parameters[row] for row in rows]
    if keep is not None:
        raise InputError("operator and keep both say what to estimate. Give only one.")
    matrix = _matrix_on(operator, "operator", parameters)
    sizes.check("Rows of operator", len(matrix), sizes.COMPONENTS, "Ask for fewer at a time.")
    if not matrix.any():
        raise InputError("operator is all zeros, so there is nothing to estimate.")
    return matrix, None


def _constraints(
    limits: Limits | None, general: tuple[ArrayLike, ArrayLike] | None, parameters: tuple[str, ...]
) -> tuple[Floats, Floats]:
    """Limits and general constraints as one system C x <= d."""
    rows: list[Floats] = []
    ends: list[float] = []
    if not isinstance(limits, Mapping | None):
        raise InputError("limits must map each parameter's name to (low, high).")
    for name, pair in (limits or {}).items():
        axis = np.eye(len(parameters))[position(name, parameters, "parameter")]
        try:
            low, high = pair
            low, high = (
                (-math.inf if low is None else float(low)),
                float(math.inf if high is None else high),
            )
        except (TypeError, ValueError):
            raise InputError(f"The limit on {name} must be (low, high), not {pair!r}.") from None
        if not low < high:
            raise InputError(f"The limit on {name} needs low < high, not {low:g} and {high:g}.")
        for sign, end in ((-1, low), (1, high)):
            if math.isfinite(end):
                rows.append(sign * axis)
                ends.append(sign * end)
    if general is not None:
        if not isinstance(general, Sequence) or len(general) != 2:
            raise InputError("constraints must be a pair (C, d), meaning C x <= d.")
        C, d = _matrix_on(general[0], "constraints' C", parameters), vector(general[1], "d")
        if len(C) != len(d) or not C.any(axis=1).all():
            raise InputError("constraints need one d for each row of C, and no row of zeros.")
        rows.extend(C)
        ends.extend(d)
    return np.reshape(rows, (-1, len(parameters))), np.array(ends, dtype=float)


def _times(times: ArrayLike, rows: int) -> Ints:
    steps = vector(times, "times")
    if len(steps) != rows or np.any(np.diff(steps) <= 0) or np.any(steps % 1):
        raise InputError(f"times must be {rows} rising whole numbers, one step number per row.")
    return steps.astype(np.int64)
