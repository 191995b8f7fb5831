"""Dates and times as regressors: seconds from the first row of the first record."""

from dataclasses import dataclass, field, replace

import numpy as np

from distprob.errors import InputError, listing
from distprob.files.table import Column, Table
from distprob.files.text.dates import ORDERS, read_moments


@dataclass
class Calendar:
    """Shared by a model's records and its new rows, so that all count from one moment."""

    order: str | None = None
    # By column, then by each order that its first record allows: the first day and second.
    origins: dict[str, dict[str, tuple[float, float]]] = field(default_factory=dict)
    notes: list[tuple[str, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.order not in (None, *ORDERS):
            raise InputError(f"date_order must be one of {listing(ORDERS)}, not {self.order!r}.")

    def in_seconds(self, table: Table, column: Column) -> Column:
        """The column as numbers if it holds dates or times, and otherwise as it is."""
        if (moments := read_moments(column, self.order)) is None:
            return column
        name = table.name_of(column)
        if name not in self.origins:
            first = int(np.isfinite(next(iter(moments.days.values())) + moments.seconds).argmax())
            second = float(moments.seconds[first])
            self.origins[name] = {key: (days[first], second) for key, days in moments.days.items()}
            start = f"{column.bad[first]} on line {table.lines[first]}"
            self.notes.append(("file", f"{table.label}: {name} is taken as seconds from {start}."))
        origins = self.origins[name]
        pairs = [(order, order) for order in moments.days if order in origins]
        pairs = pairs or [(order, other) for order in moments.days for other in origins]
        values, *others = (moments.since(order, *origins[other]) for order, other in pairs)
        if any(not np.array_equal(values, other, equal_nan=True) for other in others):
            choices = " or ".join(f"--date-order {order}" for order in origins | moments.days)
            raise InputError(
                f"{table.label}, column {name}: day and month cannot be told apart in dates such "
                f"as {next(iter(column.bad.values()))!r}. Give {choices}."
            )
        bad = {
            row: column.bad[row]
            for row in np.flatnonzero(np.isnan(values)).tolist()
            if row in column.bad
        }
        doubt = "It is no date or time. Correct it, or exclude its row." * bool(bad)
        return replace(column, values=values, bad=bad, doubt=doubt, unit="s")
