"""A warm-started linear program, on HiGHS."""

import highspy
import numpy as np

from distprob.arrays import Floats, Ints
from distprob.errors import InputError

TOLERANCE = 1e-10  # HiGHS's finest. Callers scale their sets to a size of about 1.
_LEAST_ENTRY = 1e-12  # HiGHS reads smaller coefficients as 0, and allows no lower setting
_UNSCALED, _EQUILIBRATED = 0, 2  # HiGHS's codes for its scaling strategies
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
        self._solver = solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("presolve", "off")
        solver.setOptionValue("simplex_scale_strategy", _UNSCALED)
        solver.setOptionValue("small_matrix_value", _LEAST_ENTRY)
        solver.setOptionValue("primal_feasibility_tolerance", TOLERANCE)
        solver.setOptionValue("dual_feasibility_tolerance", TOLERANCE)
        solver.addVars(self._size, np.full(self._size, -np.inf), np.full(self._size, np.inf))
        self.add(G, h)

    def add(self, G: Floats, h: Floats) -> None:
        """Append rows. The next solve starts from the last basis."""
        starts = np.arange(len(h), dtype=np.int32) * self._size
        index = np.tile(self._columns, len(h))
        self._solver.addRows(len(h), np.full(len(h), -np.inf), h, G.size, starts, index, G.ravel())

    def set_end(self, row: int, end: float) -> None:
        """Change one entry of h."""
        self._solver.changeRowBounds(row, -np.inf, end)

    def maximise(self, cost: Floats) -> Floats:
        """A maximiser. Raises Infeasible or Unbounded where there is none."""
        solver = self._solver
        solver.changeColsCost(self._size, self._columns, -cost / (np.abs(cost).max() or 1.0))
        solver.run()
        if solver.getModelStatus() != _Status.kOptimal:
            self._solve_afresh()
        status = solver.getModelStatus()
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
        return np.abs(self._solver.getSolution().row_dual)

    def _solve_afresh(self) -> None:
        """A warm start can stall on degenerate rows: confirm any failure with safer settings."""
        self._solver.clearSolver()
        self._solver.setOptionValue("simplex_scale_strategy", _EQUILIBRATED)
        self._solver.setOptionValue("dual_feasibility_tolerance", 100 * TOLERANCE)
        self._solver.run()


def smallest(values: Floats, count: int) -> Ints:
    """Indices of the `count` smallest values, in the order of the array."""
    if count >= len(values):
        return np.arange(len(values))
    return np.sort(np.argpartition(values, count)[:count])
