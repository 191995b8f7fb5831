"""Where a model's rows came from, so that messages can name files, lines and units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from distprob.errors import listing, plural
from distprob.results.notice import Notice
from distprob.support.arrays import Ints, Mask, rows_of


@dataclass(frozen=True)
class Source:
    """The origin of the rows. For plain arrays, only the first two fields say anything.

    Attributes:
        target: The name of y.
        columns: The columns that were read.
        all_columns: Those of the first table, read or not.
        files: A label for each file or frame.
        file_of_row: For each row, its file's index in `files`.
        line_of_row: For each row, its line in that file.
        units: Pairs of a column and its unit, where the file gave one.
        notes: Warnings that arose before any estimate, such as the reader's guesses.
        period: The time from one row to the next.
        period_unit: "s", or empty if the period is in its column's own unknown unit.
        batch_name: The column that tells the batches, or empty.
        spread_name: What the noise was stated to be proportional to, or empty.
        clock: The column that tells the time, if the rows are in its order.
    """

    target: str = "y"
    columns: tuple[str, ...] = ()
    all_columns: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    file_of_row: Ints | None = None
    line_of_row: Ints | None = None
    units: tuple[tuple[str, str], ...] = ()
    notes: tuple[Notice, ...] = ()
    period: float | None = None
    period_unit: str = ""
    batch_name: str = ""
    spread_name: str = ""
    clock: str | None = None

    def part(self, rows: Ints | Mask) -> "Source":
        """The origin of some of the rows."""
        files = rows_of(self.file_of_row, rows)
        lines = rows_of(self.line_of_row, rows)
        return replace(self, file_of_row=files, line_of_row=lines)

    def with_notes(self, notes: Sequence[Notice]) -> "Source":
        """The same, with further warnings after those that it has."""
        return replace(self, notes=(*self.notes, *notes))

    def describe(self, rows: Sequence[int]) -> str:
        """Rows as the user knows them, such as "lines 5, 9 of run.csv"."""
        if self.line_of_row is None or self.file_of_row is None:
            return f"rows {listing(self.numbers(rows))} (counted from 0)"
        places = []
        for index, file in enumerate(self.files):
            lines = [self.line_of_row[row] for row in rows if self.file_of_row[row] == index]
            if lines:
                places.append(f"{plural(len(lines), 'line')} {listing(lines)} of {file}")
        return " and ".join(places)

    def files_of(self, rows: Sequence[int] | Ints) -> list[str | None]:
        """Each row's file, or None if the rows came from arrays."""
        if self.file_of_row is None:
            return [None for _ in rows]
        return [self.files[self.file_of_row[row]] for row in rows]

    def numbers(self, rows: Sequence[int] | Ints) -> list[int]:
        """Each row's line in its file, or its index if the rows came from arrays."""
        if self.line_of_row is None:
            return [int(row) for row in rows]
        return [int(self.line_of_row[row]) for row in rows]
