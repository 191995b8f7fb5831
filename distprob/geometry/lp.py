"""A warm-started linear program, on HiGHS unless it is large and dense."""

import highspy
import numpy as np

from distprob.errors import InputError
from distprob.geometry.dense_lp import interior_maximum
from distprob.support.arrays import Floats, Ints

TOLERANCE = 1e-10  # HiGHS's finest. Callers scale their sets to a size of about 1.
_LEAST_ENTRY = 1e-12  # HiGHS reads smaller coefficients as 0, and allows no lower setting
_UNSCALED, _EQUILIBRATED = 0, 2  # HiGHS's codes for its scaling strategies
_ORDINARY = 1e9  # row sizes within this factor of 1 stay clear of _LEAST_ENTRY and HiGHS's 1e15
_TOP_EXPONENT = 1023  # of a float64
_INFINITE = 1e20  # HiGHS reads larger ends as infinite, unless told otherwise
WIDE = 40  # columns: with fewer, the simplex method's warm starts win
_Status = highspy.HighsModelStatus


class _NoOptimum(InputError):
    """Callers that expect one explain it. Anywhere else it means that a solver lost its way."""

    def __init__(self, *_: object) -> None:
        super().__init__("A solver failed on these data. Check for extreme values and limits.")


class Infeasible(_NoOptimum):
    """No point satisfies the rows."""


class Unbounded(_NoOptimum):
    """The objective has no maximum."""


class Program:
    """Maximise `cost @ t` subject to `G t <= h`, for many costs and a growing set of rows."""

    def __init__(self, G: Floats, h: Floats) -> None:
        self._size = G.shape[1]
        self._columns = np.arange(self._size, dtype=np.int32)
        self._scales: Floats = np.empty(0)  # what each row was multiplied by
        self._wide = self._size >= WIDE
        self._rows, self._multipliers = np.empty((0, self._size + 1)), np.empty(0)
        self._solver = highspy.Highs()
        self._set("output_flag", False)
        self._set("presolve", "off")
        self._set("simplex_scale_strategy", _UNSCALED)
        self._set("small_matrix_value", _LEAST_ENTRY)
        self._set("primal_feasibility_tolerance", TOLERANCE)
        self._set("dual_feasibility_tolerance", TOLERANCE)
        free = np.full(self._size, np.inf)
        _check(self._solver.addVars(self._size, -free, free))
        self.add(G, h)

    def add(self, G: Floats, h: Floats) -> None:
        """Append rows. The next solve starts from the last basis."""
        top = np.abs(G).max(axis=1)
        if not np.isfinite(top).all():
            raise _extreme()
        # Powers of two scale without rounding. Rows of ordinary size are left as they are.
        unusual = (top > _ORDINARY) | (top < 1 / _ORDINARY)
        scales = np.ldexp(1.0, np.where(unusual, np.minimum(-np.frexp(top)[1], _TOP_EXPONENT), 0))
        starts = np.arange(len(h), dtype=np.int32) * self._size
        index, values = np.tile(self._columns, len(h)), (G * scales[:, None]).ravel()
        lower, upper = np.full(len(h), -np.inf), self._ends(h, scales)
        _check(self._solver.addRows(len(h), lower, upper, G.size, starts, index, values))
        self._scales = np.append(self._scales, scales)
        if self._wide:
            self._rows = np.vstack([self._rows, np.column_stack([G * scales[:, None], upper])])

    def set_end(self, row: int, end: float) -> None:
        """Change one entry of h."""
        upper = self._ends(np.array([end]), self._scales[[row]])[0]
        _check(self._solver.changeRowBounds(row, -np.inf, upper))
        self._wide = False  # such changes come by the hundred, and need warm starts

    def maximise(self, cost: Floats) -> Floats:
        """A maximiser. Raises Infeasible or Unbounded where there is none."""
        solver = self._solver
        if not np.isfinite(top := np.abs(cost).max()):
            raise _extreme()
        self._multipliers = np.empty(0)
        if self._wide and np.count_nonzero(self._rows) > self._rows.size / 2:
            G, h = np.ascontiguousarray(self._rows[:, :-1]), self._rows[:, -1]
            with np.errstate(all="ignore"):
                found = interior_maximum(G, h, cost / (top or 1.0), TOLERANCE)
            if found is not None:
                point, self._multipliers = found
                return point
        _check(solver.changeColsCost(self._size, self._columns, -cost / (top or 1.0)))
        if (status := self._run()) != _Status.kOptimal:
            status = self._solve_afresh()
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

    def multipliers(self) -> Floats:
        """The size of each row's dual value at the last maximiser."""
        own = self._multipliers
        return np.abs(own if len(own) else self._solver.getSolution().row_dual) * self._scales

    def _solve_afresh(self) -> highspy.HighsModelStatus:
        """A warm start can stall on degenerate rows: confirm any failure with safer settings."""
        _check(self._solver.clearSolver())
        self._set("simplex_scale_strategy", _EQUILIBRATED)
        self._set("dual_feasibility_tolerance", 100 * TOLERANCE)
        return self._run()

    def _run(self) -> highspy.HighsModelStatus:
        failed = self._solver.run() == highspy.HighsStatus.kError
        return _Status.kSolveError if failed else self._solver.getModelStatus()

    def _set(self, option: str, value: str | float) -> None:
        _check(self._solver.setOptionValue(option, value))

    def _ends(self, h: Floats, scales: Floats) -> Floats:
        """Entries of h as HiGHS must be given them."""
        with np.errstate(over="ignore"):
            ends = h * scales
        least = ends.min(initial=0.0)
        if not np.isfinite(least):
            raise _extreme()
        if least <= -_INFINITE:
            self._set("infinite_bound", np.inf)
        return ends


def _check(status: highspy.HighsStatus) -> None:
    """A warning passes: HiGHS gives one on dropping a coefficient below _LEAST_ENTRY."""
    if status == highspy.HighsStatus.kError:
        raise _extreme()


def _extreme() -> InputError:
    return InputError(
        "These data give a linear program with numbers too large to solve. "
        "Rescale the columns, and check for extreme values and limits."
    )


def smallest(values: Floats, count: int) -> Ints:
    """Indices of the `count` smallest values, in the order of the array."""
    if count >= len(values):
        return np.arange(len(values))
    return np.sort(np.argpartition(values, count)[:count])
