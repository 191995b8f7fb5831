"""A warm-started linear program, solved by HiGHS unless it is large and dense."""

import highspy
import numpy as np

from distprob.errors import InputError
from distprob.geometry.dense_lp import interior_maxima
from distprob.support.arrays import Floats, Ints

TOLERANCE = 1e-10  # The finest that HiGHS allows. Callers scale their sets to a size of about 1.
WIDE = 40  # With fewer columns, the simplex method's warm starts beat the dense solver.
_WIDE_FOR_MANY = 20  # The same, where the dense solver can take many costs side by side.
_LEAST_ENTRY = 1e-12  # HiGHS reads smaller coefficients as 0, and allows no lower setting.
_ORDINARY = 1e9  # Rows within this factor of size 1 stay clear of _LEAST_ENTRY and HiGHS's 1e15.
_TOP_EXPONENT = 1023  # The largest power of two that a float64 holds.
_INFINITE = 1e20  # HiGHS reads larger entries of h as infinite, unless told otherwise.
_UNSCALED = 0  # HiGHS's code for leaving the matrix as it is.
_EQUILIBRATED = 2  # HiGHS's code for scaling the rows and columns to like sizes.

_Status = highspy.HighsModelStatus


class _NoOptimum(InputError):
    """The program has no optimum.

    A caller that expects this catches it and explains the cause. If it reaches the user, a solver
    has failed, and the message says so.
    """

    def __init__(self, *_: object) -> None:
        super().__init__("A solver failed on these data. Check for extreme values and limits.")


class Infeasible(_NoOptimum):
    """No point satisfies the rows."""


class Unbounded(_NoOptimum):
    """The objective has no maximum."""


class Program:
    """Maximise `cost @ t` subject to `G t <= h`, for many costs and a growing set of rows.

    The entries of h are called the rows' ends. `many_costs` says that `maximise_each` will be
    given many at once.
    """

    def __init__(self, G: Floats, h: Floats, *, many_costs: bool = False) -> None:
        self._size = G.shape[1]
        self._columns = np.arange(self._size, dtype=np.int32)
        self._row_scales: Floats = np.empty(0)  # what each row was multiplied by

        # The dense solver needs its own copy of the scaled rows, as `[G, h]`.
        self._may_solve_densely = self._size >= (_WIDE_FOR_MANY if many_costs else WIDE)
        self._dense_rows: Floats = np.empty((0, self._size + 1))
        self._dense_multipliers: Floats = np.empty(0)  # empty unless it made the last solve

        self._solver = highspy.Highs()
        self._set_option("output_flag", False)
        self._set_option("presolve", "off")
        self._set_option("simplex_scale_strategy", _UNSCALED)
        self._set_option("small_matrix_value", _LEAST_ENTRY)
        self._set_option("primal_feasibility_tolerance", TOLERANCE)
        self._set_option("dual_feasibility_tolerance", TOLERANCE)
        unlimited = np.full(self._size, np.inf)
        _check(self._solver.addVars(self._size, -unlimited, unlimited))
        self.add(G, h)

    def add(self, G: Floats, h: Floats) -> None:
        """Append rows. The next solve starts from the last basis."""
        count = len(h)
        scales = _row_scales(G)
        scaled = G * scales[:, None]
        lower = np.full(count, -np.inf)
        upper = self._scaled_ends(h, scales)

        # HiGHS takes the matrix in compressed sparse row form.
        starts = np.arange(count, dtype=np.int32) * self._size
        columns = np.tile(self._columns, count)
        _check(self._solver.addRows(count, lower, upper, G.size, starts, columns, scaled.ravel()))

        self._row_scales = np.append(self._row_scales, scales)
        if self._may_solve_densely:
            self._dense_rows = np.vstack([self._dense_rows, np.column_stack([scaled, upper])])

    def set_end(self, row: int, end: float) -> None:
        """Change one entry of h."""
        upper = self._scaled_ends(np.array([end]), self._row_scales[[row]])[0]
        _check(self._solver.changeRowBounds(row, -np.inf, upper))
        self._may_solve_densely = False  # Such changes come by the hundred, and need warm starts.

    def maximise(self, cost: Floats) -> Floats:
        """A maximiser of `cost @ t`. Raises Infeasible or Unbounded if there is none."""
        return self.maximise_each(cost[None])[0]

    def maximise_each(self, costs: Floats) -> Floats:
        """`maximise` for each row. That is faster than one by one where the program `is_dense`."""
        cost_sizes = np.abs(costs).max(axis=1, keepdims=True)
        if not np.isfinite(cost_sizes).all():
            raise _too_large()
        costs = costs / np.where(cost_sizes, cost_sizes, 1.0)

        self._dense_multipliers = np.empty(0)
        if not self.is_dense:
            return np.array([self._maximise_by_simplex(cost) for cost in costs])

        G = np.ascontiguousarray(self._dense_rows[:, :-1])
        with np.errstate(all="ignore"):
            points, multipliers, solved = interior_maxima(
                G, self._dense_rows[:, -1], costs, TOLERANCE
            )
        for index in np.flatnonzero(~solved):  # HiGHS solves those, or says why it cannot.
            points[index] = self._maximise_by_simplex(costs[index])
        if solved[-1]:
            self._dense_multipliers = multipliers[-1]
        return points

    def multipliers(self) -> Floats:
        """The size of each row's dual value at the last maximiser, for a cost scaled to size 1."""
        duals = self._dense_multipliers
        if not len(duals):
            duals = np.array(self._solver.getSolution().row_dual)
        return np.abs(duals) * self._row_scales

    @property
    def is_dense(self) -> bool:
        """Whether the dense solver is tried first, for which most entries must not be 0."""
        if not self._may_solve_densely:
            return False
        return bool(np.count_nonzero(self._dense_rows) > self._dense_rows.size / 2)

    def _maximise_by_simplex(self, cost: Floats) -> Floats:
        solver = self._solver
        _check(solver.changeColsCost(self._size, self._columns, -cost))  # HiGHS minimises.
        status = self._run()
        if status != _Status.kOptimal:
            # A warm start can stall on degenerate rows, so any failure is confirmed.
            status = self._run_afresh()

        if status == _Status.kOptimal:
            return np.array(solver.getSolution().col_value)
        if status == _Status.kInfeasible:
            raise Infeasible
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
            raise Unbounded
        raise InputError(
            f"The linear programs failed on these data ({solver.modelStatusToString(status)}). "
            "Centre or rescale the columns, and check for extreme values."
        )

    def _run(self) -> highspy.HighsModelStatus:
        if self._solver.run() == highspy.HighsStatus.kError:
            return _Status.kSolveError
        return self._solver.getModelStatus()

    def _run_afresh(self) -> highspy.HighsModelStatus:
        """Solve from a cold start with safer settings, which then stay in force."""
        _check(self._solver.clearSolver())
        self._set_option("simplex_scale_strategy", _EQUILIBRATED)
        self._set_option("dual_feasibility_tolerance", 100 * TOLERANCE)
        return self._run()

    def _set_option(self, option: str, value: str | float) -> None:
        _check(self._solver.setOptionValue(option, value))

    def _scaled_ends(self, h: Floats, scales: Floats) -> Floats:
        """Entries of h times their rows' scales. HiGHS is told if a huge negative one is finite."""
        with np.errstate(over="ignore"):
            ends = h * scales
        least = ends.min(initial=0.0)
        if not np.isfinite(least):
            raise _too_large()
        if least <= -_INFINITE:
            self._set_option("infinite_bound", np.inf)
        return ends


def _row_scales(G: Floats) -> Floats:
    """For each row, a factor that brings it within the range of sizes that HiGHS handles.

    The factors are powers of two, which scale without rounding. An ordinary row's factor is 1.
    """
    sizes = np.abs(G).max(axis=1)
    if not np.isfinite(sizes).all():
        raise _too_large()
    unusual = (sizes > _ORDINARY) | (sizes < 1 / _ORDINARY)
    _, exponents = np.frexp(sizes)
    shifts = np.minimum(-exponents, _TOP_EXPONENT)
    return np.ldexp(1.0, np.where(unusual, shifts, 0))


def _check(status: highspy.HighsStatus) -> None:
    """Raise on an error. A warning passes, since HiGHS warns when it drops a tiny coefficient."""
    if status == highspy.HighsStatus.kError:
        raise _too_large()


def _too_large() -> InputError:
    return InputError(
        "These data give a linear program with numbers too large to solve. "
        "Rescale the columns, and check for extreme values and limits."
    )


def smallest(values: Floats, count: int) -> Ints:
    """The indices of the `count` smallest values, in the order of the array."""
    if count >= len(values):
        return np.arange(len(values))
    return np.sort(np.argpartition(values, count)[:count])
