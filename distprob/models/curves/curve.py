"""A model that gives each row's reading from that row's columns, in any way at all."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from distprob.models.model import CurvedModel, Forecast
from distprob.models.rows import Rows
from distprob.results.notice import Notice
from distprob.support.arrays import Floats


@dataclass(frozen=True)
class Curve(CurvedModel):
    """The first columns of its rows' A are the data's own, and not terms.

    Attributes:
        columns: Their names.
    """

    columns: tuple[str, ...]

    too_curved = Notice(
        "linearisation",
        "The data leave the curve's shape so loose that the intervals are rough. Fix a parameter "
        "with --fix, limit one with --limit, or measure where the curve changes.",
    )

    @property
    @abstractmethod
    def description(self) -> str:
        """The model as a summary shows it."""

    @property
    def is_row_wise(self) -> bool:
        """Whether a row's value is the same whatever other rows there are."""
        return True

    def jacobian(self, x: Floats, rows: Rows) -> Floats:
        return self.derivatives(x[None], rows, list(range(len(x))))[1][0].T

    def can_linearise(self, x: Floats) -> bool:
        return bool(np.isfinite(x).all())

    def forecast(self, coefficients: Floats, rows: Rows) -> Forecast:
        values = self.values(coefficients[None], rows)[0]
        return Forecast(values, self.jacobian(coefficients, rows), values)

    def noise_design(self, A: Floats, values: Floats) -> Floats:
        """The columns, a constant and lastly the values."""
        return np.column_stack([A, np.ones(len(A)), values])

    def at(self, draws: Floats, A: Floats) -> Floats:
        """The values at rows that have no readings, shaped (draws, rows)."""
        return self.values(draws, Rows.unread(A))
