"""Columns whose 0 is too far off to fit from, such as Unix times, count from their first row.

Beside an intercept that changes no fitted value, only what the coefficients mean. It is done only
where floating-point numbers would otherwise fail.
"""

from dataclasses import replace

import numpy as np

from distprob.errors import UnboundedSetError
from distprob.geometry.frame import DEPENDENT
from distprob.models.records.record import Record
from distprob.models.structure import GivenOrders, Structure
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, column_sizes

_FAR = 10  # times its own range: a column that lies nearer to 0 gains little from a shift
NEARLY_DEPENDENT = 10 * DEPENDENT  # terms that come this close to being refused are shifted too
_ROUGH = 0.02  # of a target's jitter: floats that lie farther apart than this would blur it
_JUDGED_ROWS = 1000


def count_from_first_rows(
    record: Record, structure: Structure, orders: GivenOrders, *, refuse: bool
) -> list[Notice]:
    """Set the zeros of the calendar, which all records share, and return a warning of each.

    Raises:
        UnboundedSetError: If `refuse` is set, and a shift is needed but there is no intercept.
    """
    record = replace(record, used={})  # a look at a column is no use of it
    degree = orders.degree or 1
    if not structure.intercept:
        if refuse and degree > 1:
            _require_distinct_powers(record, structure.regressors, degree)
        return []
    names = [
        name
        for name in structure.regressors
        if _independence(record[name], degree + 1) < NEARLY_DEPENDENT
    ]
    if orders.na == 0 and loses_its_jitter(record, structure.target):
        names.append(structure.target)
    return [count_from_first_row(record, name) for name in names]


def count_from_first_row(record: Record, name: str) -> Notice:
    """Set one column's zero, and return the warning of it."""
    zero = first_value(record[name])
    record.calendar.zeros[name] = zero
    message = (
        f"{record.table.label}: {name} is counted from {written(zero)}, since its own 0 is too far "
        "off for floating-point numbers. The answer is in terms of that difference."
    )
    if record.table.grouped_by is not None:
        message += " Each group counts from its own first row."
    return Notice("file", message)


def first_value(column: Floats) -> float:
    return float(_finite(column)[0])


def written(zero: float) -> str:
    """The number with all its digits."""
    return f"{zero:.0f}" if zero.is_integer() else repr(zero)


def is_far(column: Floats) -> bool:
    """Whether the column varies, but little beside its distance from 0."""
    values = _finite(column)
    return bool(len(values) and 0 < _FAR * np.ptp(values) <= np.abs(values).min())


def shortest_combination(columns: Floats) -> float:
    """The least singular value of the columns at length 1. NaN if any value is not finite."""
    if not np.isfinite(columns).all():
        return np.nan
    columns = columns / column_sizes(columns)
    lengths = np.linalg.norm(columns, axis=0)
    if not lengths.all():
        return 0.0
    return float(np.linalg.svdvals(columns / lengths)[-1])


def _require_distinct_powers(record: Record, names: list[str], degree: int) -> None:
    for name in names:
        if _independence(record[name], degree) < DEPENDENT:
            raise UnboundedSetError(
                f"The values of {name} lie so far from 0, for their range, that floating-point "
                "numbers cannot tell its powers apart. Add --intercept, and it is counted from "
                "its first row."
            )


def _independence(column: Floats, count: int) -> float:
    """How well so many successive powers can be told apart. 1 if a far 0 is not the obstacle."""
    values = _finite(column[:: len(column) // _JUDGED_ROWS + 1])
    if len(np.unique(values)) < count or not is_far(values):
        return 1.0
    return shortest_combination(np.vander(values / values[0], count))


def loses_its_jitter(record: Record, name: str) -> bool:
    """Whether the column holds integers so long that floats would blur its noise."""
    remainders = record.table.find(name).remainders
    if remainders is None or len(_finite(record[name])) < 3:
        return False
    values = record[name]
    exact = _finite(values - _finite(values)[0] + remainders)
    jitter = np.median(np.abs(np.diff(exact, 2)))
    return bool(np.spacing(np.nanmax(np.abs(values))) > _ROUGH * jitter)


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]
