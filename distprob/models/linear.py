"""The linear model: the rows read `A @ x`."""

from dataclasses import dataclass

from distprob.models.dynamics.system import System
from distprob.models.model import Forecast, Model
from distprob.models.rows import Rows
from distprob.support.arrays import Floats


@dataclass(frozen=True)
class LinearModel(Model):
    """Regression, polynomials, FIR and ARX. Measured past outputs are columns like any other."""

    @property
    def linear(self) -> bool:
        return True

    def values(self, draws: Floats, rows: Rows) -> Floats:
        return draws @ rows.A.T

    def jacobian(self, x: Floats, rows: Rows) -> Floats:
        return rows.A

    def forecast(self, coefficients: Floats, rows: Rows) -> Forecast:
        return Forecast(
            predicted=rows.A @ coefficients,
            jacobian=rows.A,
            simulated=self._simulate(coefficients, rows),
        )

    def _simulate(self, x: Floats, rows: Rows) -> Floats:
        """Simulate each record from the outputs that were measured just before it."""
        system = System.of(self.terms)
        A = rows.A.copy()
        for lag, place in enumerate(system.outputs, start=1):
            A[rows.ages >= lag, place] = 0.0  # the recursion supplies these
        return system.recursion(x, rows.ages, A @ x)
