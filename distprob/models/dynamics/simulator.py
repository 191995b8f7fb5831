"""A system's output when it is fed its own past outputs, and never the measured ones."""

from dataclasses import dataclass

import numpy as np

from distprob.models.dynamics.system import System
from distprob.models.rows import Rows
from distprob.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Simulator:
    """The recursion `w[k] = sum a_i w[k-i] + forcing[k] @ x`, over given rows.

    What a record's first na rows inherit from before it is unknown. Each of those rows therefore
    has a parameter of its own, a first state, which is added to it. x holds the model's
    coefficients and then these states.

    Attributes:
        system: Where in x the a_i are.
        ages: Each row's age in its record.
        forcing: The rows' A with zeros for the past outputs, and then a column for each state.
    """

    system: System
    ages: Ints
    forcing: Floats

    @classmethod
    def over(cls, system: System, rows: Rows) -> "Simulator":
        driven = without_outputs(system, rows.A)
        return cls(system, rows.ages, np.hstack([driven, state_columns(system, rows)]))

    def output(self, x: Floats) -> Floats:
        """w at every row."""
        return self.system.recursion(x, self.ages, self.forcing @ x)

    def jacobian(self, x: Floats) -> Floats:
        """The derivative of w. It obeys the same recursion, forced by w[k-i] for each a_i."""
        output = self.output(x)
        columns = self.forcing.copy()
        for lag, place in enumerate(self.system.outputs, start=1):
            columns[:, place] = np.roll(output, lag) * (self.ages >= lag)
        return self.system.recursion(x, self.ages, columns)


def without_outputs(system: System, A: Floats) -> Floats:
    """A with zeros in the columns of the past outputs."""
    is_output = np.isin(np.arange(A.shape[1]), system.outputs)
    return np.where(is_output, 0.0, A)


def state_rows(system: System, rows: Rows) -> Ints:
    """The rows that have a first state: the first na of each record."""
    return np.flatnonzero(rows.ages < len(system.outputs))


def state_columns(system: System, rows: Rows) -> Floats:
    """A column for each first state, which is 1 in that state's row and 0 elsewhere."""
    places = state_rows(system, rows)
    columns = np.zeros((len(rows.ages), len(places)))
    columns[places, np.arange(len(places))] = 1.0
    return columns
