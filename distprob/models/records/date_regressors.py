"""Dates and times as regressors: seconds from the first row of the first record."""

from dataclasses import dataclass, field, replace

import numpy as np

from distprob.errors import InputError, listing
from distprob.files.table import Column, Table
from distprob.files.text.dates import DAY, ORDERS, Moments, read_moments
from distprob.results.notice import Notice
from distprob.support.arrays import Floats

# A column's first day and second, under each order of day, month and year that its dates allow.
Origins = dict[str, tuple[float, float]]
_UNREAD = "It is no date or time in the column's format. Correct it, or exclude its row."


@dataclass(frozen=True)
class _FirstReading:
    """How a column was read in the first record, which later ones have to match.

    Attributes:
        label: That record's name in messages.
        yearless: As in `Moments`.
        cycle: As in `Moments`.
        earliest: Its least seconds from the origin.
        latest: Its greatest.
    """

    label: str
    yearless: bool | None
    cycle: float
    earliest: float
    latest: float


@dataclass
class Calendar:
    """Shared by a model's records and its new rows, so that all count from one moment.

    Attributes:
        order: The order of day, month and year, if the user gave it.
        origins: By column, the moment that counts as 0. It is set when the column is first read.
        zeros: By column, the number that counts as 0, where its own 0 is too far off to fit from.
        notes: Warnings that tell the user of those moments.
        first_readings: By column, how the first record wrote its dates.
    """

    order: str | None = None
    origins: dict[str, Origins] = field(default_factory=dict)
    zeros: dict[str, float] = field(default_factory=dict)
    notes: list[Notice] = field(default_factory=list)
    first_readings: dict[str, _FirstReading] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.order not in (None, *ORDERS):
            raise InputError(f"date_order must be one of {listing(ORDERS)}, not {self.order!r}.")

    def in_seconds(self, table: Table, column: Column) -> Column:
        """The column as numbers if it holds dates or times, and otherwise as it is."""
        if not column.bad:
            return column
        name = table.name_of(column)
        first = self.first_readings.get(name)
        moments = read_moments(column, self.order, None if first is None else first.yearless)
        if moments is None:
            return column
        if name not in self.origins:
            self._set_origin(table, column, moments)
        if first is not None and bool(first.cycle) != bool(moments.cycle):
            raise InputError(
                f"{table.label}, column {name}: {next(iter(column.bad.values()))!r} is not written "
                f"as in {first.label}. Only one of them tells the year or the day, so they cannot "
                "be compared. Write both alike."
            )

        seconds, *alternatives = _possible_seconds(moments, self.origins[name])
        if any(not np.array_equal(seconds, other, equal_nan=True) for other in alternatives):
            orders = self.origins[name] | moments.days
            choices = " or ".join(f"--date-order {order}" for order in orders)
            raise InputError(
                f"{table.label}, column {name}: day, month and year cannot be told apart in dates "
                f"such as {next(iter(column.bad.values()))!r}. Give {choices}."
            )
        if first is None:
            span = float(np.nanmin(seconds)), float(np.nanmax(seconds))
            self.first_readings[name] = _FirstReading(
                table.label, moments.yearless, moments.cycle, *span
            )
        elif first.cycle:
            seconds = seconds + _nearest_cycle(seconds, first)

        unread = np.flatnonzero(np.isnan(seconds)).tolist()
        bad = {row: column.bad[row] for row in unread if row in column.bad}
        doubt = _UNREAD if bad else ""
        return replace(column, values=seconds, bad=bad, doubt=doubt, unit="s")

    def from_zero(self, name: str, column: Column, values: Floats) -> Floats:
        """The column's values less the zero of that name, if it has one, with all their digits."""
        if name not in self.zeros:
            return values
        return values - self.zeros[name] + (0 if column.remainders is None else column.remainders)

    def _set_origin(self, table: Table, column: Column, moments: Moments) -> None:
        """Count this column from its first readable cell, and say so."""
        any_days = next(iter(moments.days.values()))
        row = int(np.isfinite(any_days + moments.seconds).argmax())
        second = float(moments.seconds[row])
        name = table.name_of(column)
        self.origins[name] = {order: (days[row], second) for order, days in moments.days.items()}
        start = f"{column.bad[row]} on line {table.lines[row]}"
        if moments.guess:
            start += f", {moments.guess}"
        if table.grouped_by is not None:
            start += ". Each group counts from its own first row"
        self.notes.append(
            Notice("file", f"{table.label}: {name} is taken as seconds from {start}.")
        )


def _nearest_cycle(seconds: Floats, first: _FirstReading) -> float:
    """The seconds to add to rows without a year or a date, so that they lie near the first record.

    After a record that ends on Dec 31, Jan 5 is in the next year.
    """
    start = seconds[np.isfinite(seconds)][0]
    length = first.cycle * DAY
    shifts = [0.0, length]
    if first.earliest < 0:  # that record runs backwards
        shifts.append(-length)

    def distance(shift: float) -> float:
        return float(max(first.earliest - start - shift, start + shift - first.latest, 0))

    return min(shifts, key=distance)


def _possible_seconds(moments: Moments, origins: Origins) -> list[Floats]:
    """The seconds from the origin, under each way of reading the dates.

    Files are taken to write their dates alike. If no order suits both, every pairing is possible.
    """
    shared_orders = [order for order in moments.days if order in origins]
    if shared_orders:
        return [moments.since(order, *origins[order]) for order in shared_orders]
    return [moments.since(order, *origin) for order in moments.days for origin in origins.values()]
