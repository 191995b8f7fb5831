"""Columns whose 0 is too far off to fit from, such as Unix times, count from their first row.

Beside an intercept that changes no fitted value, only what the coefficients mean. It is done only
where floating-point numbers would otherwise fail.
"""

from dataclasses import replace

import numpy as np

from distprob.geometry.frame import DEPENDENT
from distprob.models.records.record import Record
from distprob.models.structure import GivenOrders, Structure
from distprob.results.notice import Notice
from distprob.support.arrays import Floats

_FAR = 10  # times its own range: a column that lies nearer to 0 gains little from a shift
_MARGIN = 10  # powers that are within this factor of being called dependent are shifted too
_ROUGH = 0.02  # of a target's jitter: floats that lie farther apart than this would blur it
_JUDGED_ROWS = 1000


def count_from_first_rows(
    record: Record, structure: Structure, orders: GivenOrders
) -> list[Notice]:
    """Set the zeros of the calendar, which all records share, and return a warning of each."""
    if not structure.intercept:
        return []
    record = replace(record, used={})  # a look at a column is no use of it
    names = [name for name in structure.regressors if _are_dependent(record[name], orders.degree)]
    if orders.na == 0 and _loses_its_jitter(record, structure.target):
        names.append(structure.target)

    notices = []
    for name in names:
        zero = float(_finite(record[name])[0])
        record.calendar.zeros[name] = zero
        written = f"{zero:.0f}" if zero.is_integer() else repr(zero)
        message = (
            f"{record.table.label}: {name} is counted from {written}, since its own 0 is too far "
            "off for floating-point numbers. The answer is in terms of that difference."
        )
        if record.table.grouped_by is not None:
            message += " Each group counts from its own first row."
        notices.append(Notice("file", message))
    return notices


def _are_dependent(column: Floats, degree: int | None) -> bool:
    """Whether the column's powers can hardly be told apart, only because it lies far from 0."""
    values = _finite(column[:: len(column) // _JUDGED_ROWS + 1])
    degree = degree or 1
    if len(np.unique(values)) <= degree or np.abs(values).min() < _FAR * np.ptp(values):
        return False
    powers = np.vander(values / values[0], degree + 1)
    shortest = np.linalg.svdvals(powers / np.linalg.norm(powers, axis=0))[-1]
    return bool(shortest < _MARGIN * DEPENDENT)


def _loses_its_jitter(record: Record, name: str) -> bool:
    remainders = record.table.find(name).remainders
    if remainders is None or len(_finite(record[name])) < 3:
        return False
    values = record[name]
    exact = _finite(values - _finite(values)[0] + remainders)
    jitter = np.median(np.abs(np.diff(exact, 2)))
    return bool(np.spacing(np.nanmax(np.abs(values))) > _ROUGH * jitter)


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]
