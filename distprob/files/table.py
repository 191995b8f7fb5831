"""A table as it was read: numbers, with every cell that is not one remembered by place."""

from collections.abc import ItemsView, Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from distprob.errors import InputError, listing
from distprob.support.arrays import Floats, Ints
from distprob.support.names import plain, position

_NUMERIC_SHARE = 0.25  # a column with fewer numbers than this among its entries holds text
_QUOTED_CHARS = 40  # of a bad cell: enough to recognise it
_EARLY_ROWS = 100  # a bad cell among these may belong to a preamble


@dataclass(frozen=True)
class ReadOptions:
    """What the caller says about a file. `wanted` are the names it will ask for."""

    skip_rows: int = 0
    sheet: str | int | None = None
    missing: tuple[str, ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    wanted: tuple[str, ...] = ()
    matrix: bool = False  # the file is a bare matrix, so a first row of numbers is never a header


class TextCells(Mapping[int, str]):
    """Text by row, for rising `rows`. A million time stamps stay out of Python until asked for."""

    def __init__(self, rows: Ints, texts: pl.Series) -> None:
        self.rows, self.texts = rows, texts

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[int]:
        return iter(self.rows.tolist())

    def __getitem__(self, row: int) -> str:
        index = int(np.searchsorted(self.rows, row))
        if index == len(self.rows) or self.rows[index] != row:
            raise KeyError(row)
        return self.texts[index]

    def values(self) -> ValuesView[str]:
        return self._as_dict().values()

    def items(self) -> ItemsView[int, str]:
        return self._as_dict().items()

    def _as_dict(self) -> dict[int, str]:
        return dict(zip(self, self.texts.to_list(), strict=True))


@dataclass(frozen=True)
class Column:
    """`values` is NaN where a cell is missing or bad; `bad` maps a bad cell's row to its text."""

    name: str
    values: Floats
    bad: Mapping[int, str] = field(default_factory=dict)
    doubt: str = ""  # why the bad cells were not read, where that is not plain
    unit: str = ""
    commas: bool = False  # its decimal mark is a comma
    logical: bool = False  # its values were True and False as words
    overloads: int = 0  # missing values that were words such as OVLD
    remedy: str = ""  # for its bad cells, where they say nothing of whether it is numeric

    @property
    def numeric(self) -> bool:
        """Whether the column is meant to hold numbers, even if some cells are spoilt."""
        numbers = int(np.count_nonzero(np.isfinite(self.values)))
        return bool(self.doubt) or (
            numbers > 0 and numbers >= _NUMERIC_SHARE * (numbers + len(self.bad) + self.overloads)
        )


@dataclass(frozen=True)
class Table:
    """Columns, and for each row its line in the file, or else its number from 1."""

    label: str
    columns: tuple[Column, ...]
    lines: Ints
    named: bool = True
    notes: tuple[str, ...] = ()  # guesses that the user should hear of
    skipped: tuple[int, ...] = ()  # empty lines and comments between rows of data
    period: float | None = None  # seconds from row to row, where the file's header says
    breaks: tuple[int, ...] = ()  # rows at which the file's own structure starts a new record

    def find(self, name: str | int) -> Column:
        """The column with this name, or else at this position from 1."""
        names = unique_names([column.name for column in self.columns])
        try:
            index = position(name, names, "column")
        except InputError as error:
            hint = "" if self.named else " The file has no header, so a position from 1 will do."
            raise InputError(f"{self.label}: {error}{hint}") from None
        column = self.columns[index]
        twins = [i for i, other in enumerate(self.columns) if other.name == column.name]
        differ = any(not np.array_equal(self.columns[i].values, column.values, True) for i in twins)
        if differ and plain(str(name)) == plain(column.name):
            raise InputError(
                f"{self.label} has different columns named {column.name!r}, at positions "
                f"{listing(i + 1 for i in twins)}. Give the position of the one you mean."
            )
        return column

    def name_of(self, column: Column) -> str:
        """The column's name, numbered if it repeats an earlier one."""
        names = unique_names([each.name for each in self.columns])
        return next(name for name, each in zip(names, self.columns, strict=True) if each is column)

    def numbers(self, column: Column, excluded: Sequence[int] = ()) -> Floats:
        """The column's values, NaN in the excluded rows. Any other bad cell is an error."""
        spoilt = sorted(column.bad.keys() - set(excluded))
        if spoilt:
            row, more, early = spoilt[0], len(spoilt) - 1, spoilt[0] < _EARLY_ROWS
            text = column.bad[row]
            text = text if len(text) <= _QUOTED_CHARS else text[:_QUOTED_CHARS] + "..."
            usual = (
                f"Correct it, declare it with --missing, or use --exclude-rows {self.lines[row]}."
                + (" If the table starts further down, use --skip-rows." if early else "")
            )
            remedy = column.doubt or column.remedy or usual
            raise InputError(
                f"{self.label}, line {self.lines[row]}, column {column.name}: {text!r} is not a "
                f"finite number{f' (nor are {more} more cells)' if more else ''}. {remedy}"
            )
        if not len(excluded):
            return column.values
        values = column.values.copy()
        values[[row for row in excluded if row < len(values)]] = np.nan
        return values


def unique_names(names: Sequence[str]) -> list[str]:
    """The second `a` becomes `a_2`."""
    taken, unique = set(names), []
    seen: set[str] = set()
    for name in names:
        spelling, count = name, 1
        while spelling in seen or (count > 1 and spelling in taken):
            count += 1
            spelling = f"{name}_{count}"
        seen.add(spelling)
        unique.append(spelling)
    return unique


def positional_name(index: int) -> str:
    return f"column_{index + 1}"
