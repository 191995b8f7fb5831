"""Where the rows came from."""

from collections.abc import Sequence
from dataclasses import dataclass

from distprob.errors import listing
from distprob.support.arrays import Ints


@dataclass(frozen=True)
class Source:
    """Where the equations came from, for messages and labels."""

    target: str = "y"
    columns: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    file_of_row: Ints | None = None
    line_of_row: Ints | None = None
    units: tuple[tuple[str, str], ...] = ()
    notes: tuple[tuple[str, str], ...] = ()  # (code, message): they become a result's warnings
    period: float | None = None
    period_unit: str = ""

    def describe(self, rows: Sequence[int]) -> str:
        """Rows of A as the user knows them."""
        if self.line_of_row is None or self.file_of_row is None:
            return f"rows {listing(rows)} (counted from 0)"
        parts = []
        for index, file in enumerate(self.files):
            lines = [self.line_of_row[row] for row in rows if self.file_of_row[row] == index]
            if lines:
                parts.append(f"line{'s' * (len(lines) > 1)} {listing(lines)} of {file}")
        return " and ".join(parts)

    def files_of(self, rows: Sequence[int] | Ints) -> list[str | None]:
        return [
            None if self.file_of_row is None else self.files[self.file_of_row[row]] for row in rows
        ]

    def numbers(self, rows: Sequence[int] | Ints) -> list[int]:
        """Lines in the file where there is one, otherwise indices into A."""
        return [int(row if self.line_of_row is None else self.line_of_row[row]) for row in rows]
