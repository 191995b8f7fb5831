"""A formula's left side. If it is more than a column, such as `log(y)`, it becomes one."""

from dataclasses import dataclass, replace

import numpy as np

from distprob.building.formula_names import require_column
from distprob.errors import InputError
from distprob.files.table import Column, Table
from distprob.formulas.parsing import left_text, parse_formula
from distprob.formulas.tree import Name, Node
from distprob.models.records.expressions import evaluate_on
from distprob.models.records.record import Record
from distprob.results.notice import Notice


@dataclass(frozen=True)
class LeftSide:
    """`name` is that of the column which holds its values."""

    name: str
    tree: Node

    @classmethod
    def of(cls, formula: str, table: Table) -> "LeftSide":
        tree = parse_formula(formula)[0]
        if not tree.names:
            raise tree.place.error("the left side must hold the measured column.")
        columns = [table.name_of(column) for column in table.columns]
        for name in tree.names:
            require_column(name, columns, "the left side has no parameters")
        return cls(tree.name if isinstance(tree, Name) else left_text(formula), tree)

    @property
    def is_column(self) -> bool:
        return isinstance(self.tree, Name)

    def notices(self, size_column: str | None) -> list[Notice]:
        """A column of errors is usually that of the plain readings."""
        if self.is_column or size_column is None:
            return []
        message = (
            f"{size_column} is taken as the error of {self.name}, and not of {self.tree.names[0]}. "
            f"If it is the latter, put {self.tree.names[0]} alone on the left."
        )
        return [Notice("formula", message)]

    def added_to(self, record: Record) -> Record:
        """The record with that column."""
        if self.is_column:
            return record
        table = record.table
        length = len(table.find(self.tree.names[0].name).values)
        values, missing = evaluate_on(replace(record, used={}), self.tree, length)
        missing[[row for row in record.excluded if row < length]] = True
        undefined = np.flatnonzero(~missing & ~np.isfinite(values))
        if len(undefined):
            raise InputError(
                f"{table.label}, line {table.lines[undefined[0]]}: {self.name} is not finite. "
                "Leave such rows out with --where, or put the plain column on the left."
            )
        others = [column for column in table.columns if column.name != self.name]
        column = Column(self.name, np.where(missing, np.nan, values))
        timeline = replace(record.timeline, table=replace(table, columns=(*others, column)))
        return replace(record, timeline=timeline, used={})
