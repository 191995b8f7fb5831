"""Groups of rows, told by a column of text or numbers, or by the file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from distprob.errors import InputError
from distprob.files.text.dates import read_moments
from distprob.models.records.batches import batch_names
from distprob.models.records.record import Record
from distprob.models.terms import Term
from distprob.results.counts import counted
from distprob.support import sizes
from distprob.support.arrays import Floats
from distprob.support.names import plain

FILE = "file"  # groups by the file, unless a column has this name


@dataclass(frozen=True)
class Grouping:
    """Call it with a record, as a basis function is called, for each row's level.

    That is counted from 0. It is NaN where the row's value is missing, or is none of the levels.
    """

    name: str
    levels: list[str]

    @classmethod
    def of(cls, name: str, records: Sequence[Record], needed: Sequence[str]) -> "Grouping":
        """The values in the order of the rows, of those that have all the `needed` columns."""
        levels: dict[str, None] = {}
        for record in records:
            labels = group_labels(record, name)
            complete = np.all([~np.isnan(record[column]) for column in needed], axis=0)
            if len(labels) != len(complete):
                raise InputError(
                    f"{record.table.label}: {name} has {counted(len(labels), 'value')} but "
                    f"{needed[0]} has {len(complete)}. Use columns of one length."
                )
            levels |= dict.fromkeys(labels[complete & (labels != "")])
        remedy = "Choose a column that has a few values, or fewer rows with --where."
        sizes.check(f"Values of {name}", len(levels), sizes.PARAMETERS, remedy)
        return cls(name, list(levels))

    def __call__(self, record: Mapping[str, Floats]) -> Floats:
        assert isinstance(record, Record)
        number_of = {level: number for number, level in enumerate(self.levels)}
        labels = group_labels(record, self.name)
        return np.array([number_of.get(label, np.nan) for label in labels])


@dataclass(frozen=True)
class Indicator:
    """A basis function that is 1 in the rows of one level, and 0 in those of the others."""

    grouping: Grouping
    level: int

    def __call__(self, record: Mapping[str, Floats]) -> Floats:
        levels = self.grouping(record)
        return np.where(np.isnan(levels), np.nan, levels == self.level)


def grouping_columns(terms: Sequence[Term], record: Record) -> list[str]:
    """The columns by which these terms tell groups."""
    functions = (term.function for term in terms)
    groupings = (each.grouping if isinstance(each, Indicator) else each for each in functions)
    names = [each.name for each in groupings if isinstance(each, Grouping)]
    return [name for name in names if not is_by_file(record, name)]


def holds_text(record: Record, name: str) -> bool:
    """Whether the column is neither numbers nor dates."""
    column = record.table.find(name)
    if column.numeric or not column.bad or column.limits:
        return False
    return read_moments(column, record.calendar.order) is None


def is_by_file(record: Record, name: str) -> bool:
    return name == FILE and FILE not in map(plain, record)


def group_labels(record: Record, name: str) -> np.ndarray:
    """Each row's group, as text."""
    if is_by_file(record, name):
        return np.full(len(record.table.lines), record.table.label, dtype=object)
    column = record.table.find(name)
    labels = batch_names(record, name, len(column.values))
    whole = np.flatnonzero((column.values % 1 == 0) & (np.abs(column.values) < 1e15))
    labels[whole] = column.values[whole].astype(np.int64).astype(str)
    return labels
