"""What is asked: the measurements, their noise and the quantity wanted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError, listing
from distprob.models.constraints import Limits, checked_constraints
from distprob.models.equations import Equations
from distprob.models.linear import LinearModel
from distprob.models.model import Model
from distprob.models.planes import CurvedMeasurements
from distprob.models.rows import Rows
from distprob.models.source import Source
from distprob.models.terms import Term
from distprob.noise.choice import require_learnt, usual_law
from distprob.noise.law import Law
from distprob.noise.posterior import Posterior
from distprob.results.findings import Orders
from distprob.support import sizes
from distprob.support.arrays import Floats, Ints, column_names, finite_array, vector
from distprob.support.indexes import aligned
from distprob.support.lists import distinct_names
from distprob.support.threads import working
from distprob.targets.operator import linear_target
from distprob.targets.response import Response
from distprob.targets.target import Target

if TYPE_CHECKING:
    from distprob.noise.linearising import Linearised


@dataclass(frozen=True, kw_only=True)
class Description:
    """All that a Problem is made of. Nothing in it has been sampled.

    Attributes:
        measurements: The model and its readings.
        noise: The law of their noise.
        wanted: z. A curved model's response gets its steps or frequencies with the equations.
        labels: Names for z that say more to people, such as "volts at temperature=20".
        orders: What "auto" chose.
        held_out: Rows to score the model on.
    """

    measurements: Equations | CurvedMeasurements
    noise: Law
    wanted: Target | Response
    labels: tuple[str, ...] | None = None
    orders: Orders | None = None
    held_out: Rows | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.noise, Law):
            raise InputError(
                f"noise must be Adaptive(), Uniform(bound) or Gaussian(sigma), not {self.noise!r}."
            )
        self.noise.check_rows(len(self.measurements.readings))
        if self.measurements.censored is not None:
            self.noise.check_censoring()
        if self.measurements.batches is not None:
            require_learnt(type(self.noise), "batch")
        if self.measurements.spread is not None:
            require_learnt(type(self.noise), "spread")


class Problem:
    """Measurements `y = A x + noise`, and the quantity wanted, `z = S x`.

    This makes one from arrays, and `build_problem` makes one from a table. It does not change once
    it is made.

    Args:
        A: The regressors, m rows by n columns. A Polars or pandas frame also names the parameters.
        y: The m measurements. A pandas series is aligned with A's index.
        noise: `Uniform` or `Gaussian`. Default: `Adaptive`, which learns it from the data.
        operator: S, s rows by n columns. Default: the identity. Its rows may be dependent, and s
            may exceed n.
        keep: The names of the parameters wanted, in place of `operator`.
        parameters: Names for x. Default: the columns of A, or x1, x2 and so on.
        names: Names for z. Default: the parameters' names, or z1, z2 and so on with an operator.
        limits: Prior knowledge, as `{parameter: (low, high)}`. Either end may be None.
        constraints: Prior knowledge, as the pair `(C, d)` that means `C x <= d`.
        times: For a record in time, each row's step number, rising. Rows are then neighbours only
            where their steps are. Default: the rows' own order.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import distprob as dp
        >>> A = [[1, 0], [1, 1], [1, 2], [1, 3]]
        >>> y = [0.9, 3.1, 5.0, 7.1]
        >>> problem = dp.Problem(A, y, dp.Uniform(0.2), parameters=["offset", "gain"], keep="gain")
        >>> problem.names
        ('gain',)
        >>> dp.worst_case(problem).center.round(2)
        array([2.07])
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
        matrix = _checked_regressors(A)
        m, n = matrix.shape
        readings = vector(aligned(y, A, ("y", "A")), "y")
        if len(readings) != m:
            raise InputError(f"A has {m} rows but y has {len(readings)} values. They must match.")
        if parameters is None:
            parameters = column_names(A)
        parameters = distinct_names(parameters, n, stem="x", argument="parameters")

        equations = Equations(
            A=matrix,
            y=readings,
            readings=readings,
            model=LinearModel(tuple(Term(name, column=name) for name in parameters)),
            constraints=checked_constraints(limits, constraints, parameters),
            times=_checked_times(times, m),
            records=None,
            source=_source_of_arrays(A, y),
        )
        self._description = Description(
            measurements=equations,
            noise=usual_law() if noise is None else noise,
            wanted=linear_target(parameters, operator=operator, keep=keep, names=names),
        )

    @cached_property
    def equations(self) -> Equations:
        """The equations that are solved. A curved model is linearised when they are first read."""
        measurements = self._description.measurements
        if isinstance(measurements, Equations):
            return measurements
        return _linearised(measurements, self.noise).equations

    @cached_property
    def wanted(self) -> Target:
        """z as a function of x."""
        wanted = self._description.wanted
        if isinstance(wanted, Response):
            with working():
                return wanted.target(self.equations)
        return wanted

    @property
    def A(self) -> Floats:
        """The regressors, m by n.

        Of a curved model, this is the Jacobian near the posterior's median. The first read
        of it, or of `y`, then runs the few short samplings that find that point.
        """
        return self.equations.A

    @property
    def y(self) -> Floats:
        """The m values that `A x + noise` equals."""
        return self.equations.y

    @property
    def readings(self) -> Floats | None:
        """The recorded values where they are not y, as in a curved model; else None."""
        if isinstance(self._model, LinearModel):
            return None
        return self._description.measurements.readings

    @property
    def noise(self) -> Law:
        """The `Adaptive`, `Uniform` or `Gaussian` law."""
        return self._description.noise

    @property
    def operator(self) -> Floats:
        """S; or, where z is not linear in x, the table that z is computed from."""
        return self.wanted.matrix

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of x."""
        return self._model.parameters

    @property
    def names(self) -> tuple[str, ...]:
        """The names of z."""
        return self.wanted.names

    @property
    def labels(self) -> tuple[str, ...] | None:
        """Plainer names for predictions and inverted readings, as tables show them; else None."""
        return self._description.labels

    @property
    def constraints(self) -> tuple[Floats, Floats]:
        """The limits and the constraints together, as the pair (C, d) that means `C x <= d`."""
        return self._description.measurements.constraints

    @property
    def times(self) -> Ints | None:
        """Each row's step number, if the rows are a record in time."""
        return self._description.measurements.times

    @property
    def period(self) -> float | None:
        """The time from row to row, where a file told it: in seconds, or its column's own unit."""
        return self.source.period

    @property
    def orders(self) -> Orders | None:
        """The orders that "auto" chose, and the runners-up."""
        return self._description.orders

    @property
    def held_out(self) -> Rows | None:
        """The rows that `validate` set aside."""
        return self._description.held_out

    @property
    def records(self) -> Ints | None:
        """A label for each row, which changes at each new file and each break in time."""
        return self._description.measurements.records

    @property
    def source(self) -> Source:
        """The files, lines and units that the rows came from."""
        return self._description.measurements.source

    @property
    def _model(self) -> Model:
        return self._description.measurements.model

    @property
    def terms(self) -> tuple[Term, ...]:
        """What each parameter multiplies."""
        return self._model.terms

    @property
    def own(self) -> int:
        """How many parameters there are, not counting an output-error model's first states."""
        return len(self._model.coefficients)

    def __repr__(self) -> str:
        rows = len(self._description.measurements.readings)
        return f"Problem({rows} rows, z = [{listing(self.names)}], {self.noise!r})"


def problem_of(description: Description) -> Problem:
    """The Problem with this description. `Problem(...)` itself takes arrays."""
    problem = Problem.__new__(Problem)
    problem._description = description
    return problem


def description_of(problem: Problem) -> Description:
    """What the problem is made of. Reading this never linearises anything."""
    return problem._description


def posterior_of(problem: Problem) -> Posterior:
    """Linearising a curved model finds its posterior too, so that is not found twice."""
    measurements = description_of(problem).measurements
    posterior = None
    if isinstance(measurements, CurvedMeasurements) and "equations" not in vars(problem):
        problem.equations, posterior = _linearised(measurements, problem.noise)
    return posterior or problem.noise.posterior(problem.equations)


def _linearised(measurements: CurvedMeasurements, noise: Law) -> Linearised:
    from distprob.noise.linearising import linearise  # a linear model starts sooner without it

    with working():
        return linearise(measurements, noise)


def with_noise(problem: Problem, noise: Law) -> Problem:
    """The same measurements and the same z, under another law. The arrays are shared."""
    return problem_of(replace(description_of(problem), wanted=problem.wanted, noise=noise))


def checked_problem(problem: object) -> Problem:
    """Refuse anything but a Problem."""
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a Problem, not {type(problem).__name__}. Build one first.")
    return problem


def _checked_regressors(A: ArrayLike) -> Floats:
    matrix = finite_array(A, "A")
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"A must be a matrix with a row per measurement, not {matrix.shape}.")
    sizes.check("Parameters", matrix.shape[1], sizes.PARAMETERS, "Is A transposed?")
    return matrix


def _checked_times(times: ArrayLike | None, rows: int) -> Ints | None:
    if times is None:
        return None
    steps = vector(times, "times")
    if len(steps) != rows or np.any(np.diff(steps) <= 0) or np.any(steps % 1):
        raise InputError(f"times must be {rows} rising whole numbers, one step number per row.")
    return steps.astype(np.int64)


def _source_of_arrays(A: ArrayLike, y: ArrayLike) -> Source:
    """Frames and series carry names, which messages and pictures then use."""
    (target, *_) = column_names(y) or ("y",)
    return Source(target=target, columns=column_names(A) or ())
