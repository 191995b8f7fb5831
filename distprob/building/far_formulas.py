"""Formulas in a column whose 0 is too far off to fit from, such as a Unix time.

The column counts from its first row if the formula then describes the same family of curves, as
`a + b*t + c*t^2` does. Any other formula that floating-point numbers cannot fit is refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distprob.building.far_zeros import (
    NEARLY_DEPENDENT,
    count_from_first_row,
    first_value,
    is_far,
    loses_its_jitter,
    shortest_combination,
    written,
)
from distprob.building.polynomial_part import is_polynomial_in, plain_places, with_differences
from distprob.errors import UnboundedSetError, listing
from distprob.geometry.frame import DEPENDENT
from distprob.models.curves.formula import Formula
from distprob.models.records.record import Record, design_matrix
from distprob.models.rows import Rows
from distprob.models.terms import Term
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, column_sizes

_JUDGED_ROWS = 20_000  # of each record
_SPANNED = 1e-8  # a vector lies in a span if no more than this share of it is left over


@dataclass(frozen=True)
class _LinearPart:
    """A formula on the rows A, as `offset + slopes @ x` in its plain parameters x."""

    model: Formula
    A: Floats

    def offset_and_slopes(self) -> tuple[Floats, Floats]:
        x = np.ones((1, len(self.model.terms)))
        x[:, self.model.linear_places] = 0.0
        rows = Rows.unread(self.A)
        with np.errstate(all="ignore"):
            values, slopes = self.model.derivatives(x, rows, plain_places(self.model))
        return values[0], slopes[0].T

    def independence(self) -> float:
        return shortest_combination(self.offset_and_slopes()[1])

    def column(self, name: str) -> Floats:
        return self.A[:, self.model.columns.index(name)]

    def shifted(self, zeros: dict[str, float]) -> "_LinearPart":
        A = self.A.copy()
        for name, zero in zeros.items():
            A[:, self.model.columns.index(name)] -= zero
        return replace(self, A=A)

    def spans(self, vectors: Floats) -> bool:
        """Whether each column of `vectors` is a combination of the slopes."""
        slopes = self.offset_and_slopes()[1]
        if not (np.isfinite(slopes).all() and np.isfinite(vectors).all()):
            return False
        slopes = slopes / column_sizes(slopes)
        vectors = vectors / column_sizes(vectors)
        left_over = vectors - slopes @ np.linalg.lstsq(slopes, vectors, rcond=DEPENDENT)[0]
        return bool(np.abs(left_over).max() < _SPANNED)

    def absorbs_a_shift(self, name: str) -> bool:
        """Whether the parameters can make up for any shift of a column.

        A polynomial that allows one shift allows its multiples, and therefore all shifts.
        """
        moved = self.shifted({name: float(np.ptp(self.column(name)))})
        offset, _ = self.offset_and_slopes()
        moved_offset, moved_slopes = moved.offset_and_slopes()
        return self.spans(np.column_stack([moved_offset - offset, moved_slopes]))


def shift_formula_columns(
    records: Sequence[Record], model: Formula, terms: list[Term], target: str, *, refuse: bool
) -> list[Notice]:
    """Set the zeros of the calendar, and return a warning of each.

    Raises:
        UnboundedSetError: If `refuse` is set, and only another formula could be fitted.
    """
    records = [replace(record, used={}) for record in records]  # a look is no use of a column
    first = records[0]
    far = [name for name in model.columns if is_far(first[name])]
    target_is_far = loses_its_jitter(first, target)
    if not (far or target_is_far) or not plain_places(model):
        return []
    part = _LinearPart(model, np.vstack([_some_rows(each, terms, target) for each in records]))
    if len(part.A) < len(model.terms):
        return []

    zeros: dict[str, float] = {}
    if part.independence() < NEARLY_DEPENDENT:
        far_zeros = {name: first_value(first[name]) for name in far}
        zeros = _harmless_zeros(part, far_zeros)
        if refuse and not zeros and part.independence() < DEPENDENT:
            _refuse_if_too_far(part, far_zeros)
    names = list(zeros)
    if target_is_far and part.shifted(zeros).spans(np.ones((len(part.A), 1))):
        names.append(target)
    return [count_from_first_row(first, name) for name in names]


def _some_rows(record: Record, terms: list[Term], target: str) -> Floats:
    """Complete rows of A. Those of a long record are drawn, since a stride could miss a group."""
    y = record[target]
    A = design_matrix(terms, record, len(y))
    rows = np.flatnonzero(np.isfinite(y) & np.isfinite(A).all(axis=1))
    if len(rows) > _JUDGED_ROWS:
        rows = np.random.default_rng(0).choice(rows, _JUDGED_ROWS, replace=False)
    return A[rows]


def _choices(zeros: dict[str, float]) -> list[dict[str, float]]:
    """Each column alone, and then all of them."""
    return [*({name: zero} for name, zero in zeros.items()), zeros]


def _harmless_zeros(part: _LinearPart, far_zeros: dict[str, float]) -> dict[str, float]:
    """Zeros that make the terms independent and change no fitted value; or none."""
    movable = {name: far_zeros[name] for name in far_zeros if is_polynomial_in(part.model, name)}
    for zeros in _choices(movable):
        shifted = part.shifted(zeros)
        if shifted.independence() > NEARLY_DEPENDENT and all(map(shifted.absorbs_a_shift, zeros)):
            return zeros
    return {}


def _refuse_if_too_far(part: _LinearPart, far_zeros: dict[str, float]) -> None:
    """Raise if the far zeros are to blame. Terms that are truly dependent are refused later."""
    model = part.model
    for zeros in _choices(far_zeros):
        text = with_differences(model, {name: written(zero) for name, zero in zeros.items()})
        if replace(part, model=replace(model, text=text)).independence() > NEARLY_DEPENDENT:
            raise _too_far(zeros, f'Count from near the data, as in "{text}".')

    for name, zero in far_zeros.items():
        values = part.column(name)
        nearer = part.shifted({name: float(values.min() - np.ptp(values))})  # and still positive
        if nearer.independence() > NEARLY_DEPENDENT:
            difference = f"({name} - {written(zero)})".replace("- -", "+ ")
            raise _too_far({name: zero}, f"Drop a term, or write the curve in {difference}.")


def _too_far(zeros: dict[str, float], remedy: str) -> UnboundedSetError:
    return UnboundedSetError(
        f"The values of {listing(zeros)} lie so far from 0, for their range, that floating-point "
        f"numbers cannot tell the formula's terms apart. {remedy}"
    )
