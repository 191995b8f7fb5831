"""A table as it was read: columns of numbers, which remember each cell that is not a number.

A row is an index from 0. A line is what the user sees: a position in the file, from 1.
"""

import re
from collections.abc import ItemsView, Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from distprob.errors import InputError, listing
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, Ints, Sides
from distprob.support.names import plain, position

_NUMERIC_SHARE = 0.25  # a column with fewer numbers than this among its entries holds text
_QUOTED_CHARS = 40  # a message quotes this much of a bad cell, which is enough to recognise it
_EARLY_ROWS = 100  # a bad cell among these first rows may belong to a preamble
_AT_MOST = "<≤⩽≦"  # a censored cell starts with one of these, or else says "at least"
# A censored reading that lacks its number, such as <LOD, n.d. or BDL.
_UNSTATED_LIMIT = re.compile(r"(?i)[<>≤≥].*|n\.?d\.?|b[dq]l|blo?q|[lu]?lo[dq]|not detected")
_NUMBER_AT_END = re.compile(r"\d$")  # then the cell has its number, and something else is wrong
_CENSORED_ADVICE = (
    "Only the target can be censored. Write a number there, leave the column out with "
    "--regressors, or use --exclude-rows {line}."
)
_LIMIT_ADVICE = (
    "If it is a censored reading of the target, write the limit as a plain number, such as <0.25 "
    "or >300. To leave such rows out would bias the fit."
)


@dataclass(frozen=True)
class ReadOptions:
    """What the caller says about a file. `read_table` describes the options that users set."""

    skip_rows: int = 0
    sheet: str | int | None = None
    missing: tuple[str, ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    wanted: tuple[str, ...] = ()  # the columns that will be asked for; they help to find the header
    matrix: bool = False  # the file is a bare matrix, so a first row of numbers is never a header
    verbatim: str | None = None  # the name of a column whose cells are also kept as written

    def is_verbatim(self, name: str) -> bool:
        return self.verbatim is not None and plain(name) == plain(self.verbatim)


class TextCells(Mapping[int, str]):
    """A mapping from row to text, stored as a rising array of rows and a series of texts.

    Unlike a dict, it keeps a million time stamps out of Python objects until they are asked for.
    """

    def __init__(self, rows: Ints, texts: pl.Series) -> None:
        self.rows = rows
        self.texts = texts

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[int]:
        return iter(self.rows.tolist())

    def __getitem__(self, row: int) -> str:
        index = int(np.searchsorted(self.rows, row))
        if index == len(self.rows) or self.rows[index] != row:
            raise KeyError(row)
        return self.texts[index]

    # Mapping's own `values` and `items` would search for every row in turn.
    def values(self) -> ValuesView[str]:
        return self._as_dict().values()

    def items(self) -> ItemsView[int, str]:
        return self._as_dict().items()

    def _as_dict(self) -> dict[int, str]:
        return dict(zip(self, self.texts.to_list(), strict=True))


@dataclass(frozen=True)
class Column:
    """One column of a table. A bad cell is one that is neither a finite number nor missing.

    Attributes:
        name: The column's name.
        values: The numbers, with NaN where a cell is missing or bad.
        bad: The text of each bad cell, by row. Dates and other text are kept here.
        doubt: Advice for bad cells that seem to be numbers, but could not be read as such.
            A column that has it counts as numeric.
        unit: The unit that the file gives.
        commas: Whether the decimal mark is a comma.
        logical: Whether the values were the words True and False.
        overloads: How many missing values were words such as OVLD.
        remedy: Advice for bad cells that say nothing of whether the column is numeric.
        limits: For the text of each bad cell that is censored, such as <0.25, its number.
        texts: Every cell as it was written, if that was asked for and the cells were text.
        bookkeeping: Whether the format says that it is no measurement, as of a record's number.
        period: The seconds between its samples, in a file whose channels differ in that.
        remainders: What each value lacks of its cell, if those are integers too long for a float.
    """

    name: str
    values: Floats
    bad: Mapping[int, str] = field(default_factory=dict)
    doubt: str = ""
    unit: str = ""
    commas: bool = False
    logical: bool = False
    overloads: int = 0
    remedy: str = ""
    limits: Mapping[str, float] = field(default_factory=dict)
    texts: pl.Series | None = None
    bookkeeping: bool = False
    period: float | None = None
    remainders: Floats | None = None

    def sides(self) -> Sides:
        """Return -1 for each cell such as <0.25, +1 for each such as >300, and else 0."""
        sides = np.zeros(len(self.values), dtype=np.int8)
        if self.limits:
            for row, text in self.bad.items():
                if text in self.limits:
                    sides[row] = -1 if text[0] in _AT_MOST else 1
        return sides

    def at_limits(self) -> "Column":
        """Return the column with each censored cell read as its number."""
        if not self.limits:
            return self
        values = self.values.copy()
        bad = {}
        for row, text in self.bad.items():
            if text in self.limits:
                values[row] = self.limits[text]
            else:
                bad[row] = text
        return replace(self, values=values, bad=bad)

    @property
    def numeric(self) -> bool:
        """Whether the column is meant to hold numbers, even if some cells are spoilt."""
        if self.doubt:
            return True
        numbers = int(np.count_nonzero(np.isfinite(self.values)))
        entries = numbers + len(self.bad) + self.overloads
        return numbers > 0 and numbers >= _NUMERIC_SHARE * entries


@dataclass(frozen=True)
class Table:
    """The columns of a file or a data frame, and what was learnt in reading them.

    Attributes:
        label: The name of the table in messages.
        columns: The columns. Those that come from separate arrays may differ in length.
        lines: For each row, its line in the file, or else its number from 1.
        named: Whether the columns' names come from the file.
        notes: The guesses that the user should hear of. Their messages leave out the label.
        skipped: The empty lines and comments that stand between rows of data.
        period: The seconds from row to row, where the file's header states them.
        breaks: The rows at which the file's own structure starts a new record.
        grouped_by: If this is one group's rows, the column that tells the groups.
        wanted: The columns that the user asked for. A position among them settles a repeated name.
    """

    label: str
    columns: tuple[Column, ...]
    lines: Ints
    named: bool = True
    notes: tuple[Notice, ...] = ()
    skipped: tuple[int, ...] = ()
    period: float | None = None
    breaks: tuple[int, ...] = ()
    grouped_by: str | None = None
    wanted: tuple[str, ...] = ()

    def find(self, name: str | int) -> Column:
        """Return the column with this name, or else at this position from 1."""
        try:
            index = position(name, self._unique_names(), "column")
        except InputError as error:
            message = f"{self.label}: {error}"
            if not self.named:
                message += " The file has no header, so a position from 1 will do."
            raise InputError(message) from None

        column = self.columns[index]
        chosen_by_name = plain(str(name)) == plain(column.name)
        if chosen_by_name and str(index + 1) not in self.wanted:
            self._require_unambiguous_name(column)
        return column

    def name_of(self, column: Column) -> str:
        """Return the column's name, numbered if it repeats an earlier one."""
        pairs = zip(self._unique_names(), self.columns, strict=True)
        return next(name for name, candidate in pairs if candidate is column)

    def numbers(self, column: Column, excluded: Sequence[int] = ()) -> Floats:
        """Return the column's values, NaN in the excluded rows. Any other bad cell is an error."""
        bad_rows = sorted(column.bad.keys() - set(excluded))
        if bad_rows:
            raise self._bad_cell_error(column, bad_rows)
        if len(excluded) == 0:
            return column.values

        values = column.values.copy()
        rows = [row for row in excluded if row < len(values)]
        values[rows] = np.nan
        return values

    def _unique_names(self) -> list[str]:
        return unique_names([column.name for column in self.columns])

    def _require_unambiguous_name(self, column: Column) -> None:
        """Refuse a column if another has the same name but different values."""
        namesakes = [index for index, other in enumerate(self.columns) if other.name == column.name]
        for index in namesakes:
            if not np.array_equal(self.columns[index].values, column.values, equal_nan=True):
                positions = listing(namesake + 1 for namesake in namesakes)
                raise InputError(
                    f"{self.label} has different columns named {column.name!r}, at positions "
                    f"{positions}. Give the position of the one you mean."
                )

    def _bad_cell_error(self, column: Column, bad_rows: list[int]) -> InputError:
        """Return the error that quotes the first of these bad cells, and says what to do."""
        row = bad_rows[0]
        line = self.lines[row]
        text = column.bad[row]
        if len(text) > _QUOTED_CHARS:
            text = text[:_QUOTED_CHARS] + "..."

        fault = f"{text!r} is not a finite number"
        if len(bad_rows) > 1:
            others = len(bad_rows) - 1
            fault += " (nor is 1 more cell)" if others == 1 else f" (nor are {others:,} more cells)"

        advice = column.doubt or column.remedy
        if text in column.limits:
            advice = _CENSORED_ADVICE.format(line=line)
        elif _UNSTATED_LIMIT.fullmatch(text) and not _NUMBER_AT_END.search(text):
            advice = _LIMIT_ADVICE
        elif not advice:
            advice = f"Correct it, declare it with --missing, or use --exclude-rows {line}."
            if row < _EARLY_ROWS:
                advice += " If the table starts further down, use --skip-rows."
        return InputError(f"{self.label}, line {line}, column {column.name}: {fault}. {advice}")


def file_notice(message: str) -> Notice:
    """Return the warning that reports a guess made in reading a file."""
    return Notice("file", message)


def unique_names(names: Sequence[str]) -> list[str]:
    """Return the names with their repeats numbered: the second `a` becomes `a_2`.

    A number is passed over if it would give a name that another column has already.
    """
    originals = set(names)
    assigned: set[str] = set()
    unique = []
    for name in names:
        spelling = name
        number = 1
        while spelling in assigned or (number > 1 and spelling in originals):
            number += 1
            spelling = f"{name}_{number}"
        assigned.add(spelling)
        unique.append(spelling)
    return unique


def positional_name(index: int) -> str:
    """Return the name for a column that has none, from its index."""
    return f"column_{index + 1}"
