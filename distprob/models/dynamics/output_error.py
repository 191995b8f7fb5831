"""The output-error model: the noise is on the sensor, outside the recursion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distprob.errors import InputError
from distprob.models.dynamics.simulation_fit import fit_simulation
from distprob.models.dynamics.simulator import (
    Simulator,
    state_columns,
    state_rows,
    without_outputs,
)
from distprob.models.dynamics.system import System
from distprob.models.model import CurvedModel, Forecast
from distprob.models.rows import Rows
from distprob.models.terms import Term
from distprob.results.notice import Notice
from distprob.support import sizes
from distprob.support.arrays import Floats


@dataclass(frozen=True)
class OutputError(CurvedModel):
    """`y[k] = w[k] + noise`, where `w[k] = sum a_i w[k-i] + sum b_j u[k-j] + ...`.

    w is simulated from the inputs alone, so it is curved in the a_i. The first states of the
    fitted records are further parameters; see `Simulator`.
    """

    too_curved = Notice(
        "linearisation",
        "The output-error model is far from linear across the likely parameters, so the intervals "
        "are rough. Lower the orders, or add data that excite the system more.",
    )

    @classmethod
    def for_rows(cls, terms: Sequence[Term], rows: Rows) -> "OutputError":
        """The model with these terms, and with the first states that these rows need."""
        states = len(state_rows(System.of(terms), rows))
        parameters = len(terms) + states
        remedy = "Each gap adds a first state: fit fewer, longer stretches."
        sizes.check("Parameters", parameters, sizes.PARAMETERS, remedy)
        if rows.has_reading.sum() <= parameters:
            raise InputError(
                "The records are too short for an output-error model. Lower --na, or add rows."
            )
        state_terms = [Term(f"first state {k + 1}", role="initial") for k in range(states)]
        return cls((*terms, *state_terms))

    @property
    def system(self) -> System:
        return System.of(self.terms)

    def values(self, draws: Floats, rows: Rows) -> Floats:
        simulator = Simulator.over(self.system, rows)
        return np.array([simulator.output(x) for x in draws])

    def jacobian(self, x: Floats, rows: Rows) -> Floats:
        return Simulator.over(self.system, rows).jacobian(x)

    def fit(self, rows: Rows) -> Floats:
        """The x of least squares, found without a starting value."""
        return fit_simulation(self.system, rows).x

    def can_linearise(self, x: Floats) -> bool:
        return bool(self.system.stable(x[None])[0])

    def forecast(self, coefficients: Floats, rows: Rows) -> Forecast:
        """These records have first states of their own, which are fitted to their readings.

        The output is `from_rest + F s`, where the columns of F are the responses to the states s.
        So s is a linear least-squares fit. The Jacobian J then loses its projection on F, as in
        variable projection. Values that an unstable model made NaN count as 0 in both fits.
        """
        system = self.system
        state_responses = system.recursion(coefficients, rows.ages, state_columns(system, rows))
        state_responses = np.nan_to_num(state_responses) * rows.has_reading[:, None]
        forcing = without_outputs(system, rows.A) @ coefficients
        from_rest = system.recursion(coefficients, rows.ages, forcing)
        states = np.linalg.lstsq(state_responses, np.nan_to_num(rows.y - from_rest))[0]

        x = np.append(coefficients, states)
        simulator = Simulator.over(system, rows)
        output = simulator.output(x)
        jacobian = np.nan_to_num(simulator.jacobian(x)[:, : len(coefficients)])
        # Other coefficients would get other states, which undo some of the change.
        undone = state_responses @ np.linalg.lstsq(state_responses, jacobian)[0]
        return Forecast(predicted=output, jacobian=jacobian - undone, simulated=output)
