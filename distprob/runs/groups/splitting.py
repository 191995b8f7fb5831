"""The user's tables, read once and then handed out one group at a time."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
import polars as pl

from distprob.building.model_options import OPTIONS, OneModel
from distprob.building.new_rows import has_column
from distprob.building.tables import load_tables, reading_options
from distprob.errors import InputError, JsonObject, lines_listed
from distprob.files.parts import part_of
from distprob.files.reader import is_path
from distprob.files.table import ReadOptions, Table, file_notice
from distprob.models.records.chosen_rows import parsed_condition, rows_where
from distprob.models.records.date_regressors import Calendar
from distprob.models.records.excluded import excluded_rows
from distprob.models.records.groups import FILE
from distprob.models.records.record import Record
from distprob.models.records.timeline import Timeline
from distprob.runs.grid import as_list
from distprob.runs.groups.labels import labels_of
from distprob.support import sizes
from distprob.support.arrays import Ints

# If one of these further tables has the column too, each group gets its own rows of it.
_FURTHER_TABLES = ("validate", "predict", "simulate", "invert")


@dataclass(frozen=True)
class Group:
    """One group's data.

    Attributes:
        tables: Its rows of each table that has any.
        settings: The arguments of `build_problem` that differ from group to group.
        failure: Why it cannot be fitted, if that is known already.
    """

    tables: list[Table]
    settings: JsonObject = field(default_factory=dict)
    failure: str | None = None


class _Index:
    """Finds the rows of a table that belong to a group, in a time that does not grow with it."""

    def __init__(self, table: Table, labels: pl.Series, groups: pl.Series) -> None:
        numbers = pl.Series(np.arange(len(groups)))
        of_row = labels.replace_strict(groups, numbers, default=-1).to_numpy()
        self.table = table
        self._rows = np.argsort(of_row, kind="stable")
        self._starts = np.searchsorted(of_row[self._rows], np.arange(len(groups) + 1))

    def rows(self, group: int) -> Ints:
        return self._rows[self._starts[group] : self._starts[group + 1]]

    def fingerprint(self) -> bytes:
        return self._rows.tobytes() + self._starts.tobytes()


class Split:
    """The groups, in the order in which they first appear.

    Attributes:
        labels: Each group's value, in a series that is named as the column is.
    """

    def __init__(self, data: object, by: object, settings: JsonObject) -> None:
        if not isinstance(by, str | int) or isinstance(by, bool):
            raise InputError(f"by must name one column, or be 'file', not {by!r}.")
        options = {name: settings.get(name, option.default) for name, option in OPTIONS.items()}
        reading = reading_options(cast(OneModel, options), size_column=None)
        self._reading = replace(reading, wanted=(*reading.wanted, str(by)), verbatim=str(by))
        self._further: dict[str, list[_Index]] = {}
        self._files: list[Table | InputError] = []
        self._indexes: list[_Index] = []

        sources = as_list(data)
        if by == FILE:
            self._files = [self._file(source, n) for n, source in enumerate(sources, start=1)]
            tables = [table for table in self._files if isinstance(table, Table)]
            # If none could be read, reading them again below raises the first one's error.
            if not tables or has_column(tables[0], FILE):
                self._files = []
        if not self._files:
            tables = load_tables(sources, self._reading)

        excluded = excluded_rows(options["exclude_rows"], tables)
        self._excluded = {t.label: t.lines[rows] for t, rows in zip(tables, excluded, strict=True)}
        if self._files:
            names = [_file_label(source, n) for n, source in enumerate(sources, start=1)]
            self.labels = pl.Series(FILE, names)
        else:
            self._split_by_column(tables, by, options)

    def __len__(self) -> int:
        return len(self.labels)

    def fingerprint(self) -> bytes:
        """Bytes that change whenever the data or their groups do."""
        digest = hashlib.sha256(repr(self.labels.to_list()).encode())
        for index in self._indexes:
            digest.update(index.fingerprint())
        for table in [*self._files, *(index.table for index in self._indexes)]:
            for column in table.columns if isinstance(table, Table) else ():
                digest.update(column.name.encode() + column.values.tobytes())
                digest.update(repr(list(column.bad.values())).encode())
        return digest.digest()

    def group(self, number: int) -> Group:
        if self._files:
            table = self._files[number]
            if isinstance(table, InputError):
                return Group([], failure=str(table))
            return Group([table], self._exclusions([table]))

        tables = _parts(self._indexes, number)
        settings = self._exclusions(tables)
        for key, indexes in self._further.items():
            parts = _parts(indexes, number)
            if not parts:
                return Group([], failure=f"{indexes[0].table.label} has no rows of this group.")
            settings[key] = parts if len(parts) > 1 else parts[0]
        return Group(tables, settings)

    def _file(self, source: object, number: int) -> Table | InputError:
        """One damaged file among many is a group that fails."""
        try:
            (table,) = load_tables([source], self._reading)
        except InputError as error:
            return error
        return replace(table, label=_file_label(source, number))

    def _split_by_column(self, tables: list[Table], by: str | int, options: JsonObject) -> None:
        name = tables[0].name_of(tables[0].find(by))
        further = {key: self._further_tables(options[key], name) for key in _FURTHER_TABLES}
        every_table = [*tables, *(table for found in further.values() for table in found)]
        labels = labels_of([table.find(name) for table in every_table])

        chosen = _chosen_rows(tables, options)
        used = [
            series.filter(rows[: len(series)]) for series, rows in zip(labels, chosen, strict=False)
        ]
        self.labels = pl.concat(used).drop_nulls().unique(maintain_order=True).alias(name)
        if self.labels.is_empty():
            raise InputError(f"Column {name} is empty, so it tells no groups. Name another.")
        sizes.check(f"Values of {name}", len(self), sizes.SWEEP_POINTS, "Split the table.")

        indexes = [
            _Index(_marked(table, name, series), series, self.labels)
            for table, series in zip(every_table, labels, strict=True)
        ]
        self._indexes = indexes[: len(tables)]
        remaining = iter(indexes[len(tables) :])
        for key, found in further.items():
            if found:
                self._further[key] = [next(remaining) for _ in found]

    def _further_tables(self, given: Any, name: str) -> list[Table]:
        """The tables that were given, if they have the column. Anything else is left as it is."""
        options: ReadOptions = replace(self._reading, skip_rows=0, sheet=None)
        try:
            tables = load_tables(given, options)
        except InputError:  # it is a share or a list of readings, or building will refuse it
            return []
        return tables if all(has_column(table, name) for table in tables) else []

    def _exclusions(self, tables: list[Table]) -> JsonObject:
        """`exclude_rows` for a group, which must not name lines that the group lacks."""
        items = []
        for table in tables:
            lines = np.intersect1d(self._excluded[table.label], table.lines)
            items += [f"{table.label}:{line}" if len(tables) > 1 else str(line) for line in lines]
        return {"exclude_rows": items or None}


def _file_label(source: object, number: int) -> str:
    return str(source) if is_path(source) else f"record {number}"


def _chosen_rows(tables: Sequence[Table], options: JsonObject) -> list[np.ndarray]:
    """For each table, a mask of the rows that `where` and `exclude_rows` leave."""
    calendar = Calendar(options["date_order"])
    excluded = excluded_rows(options["exclude_rows"], tables)
    pairs = zip(tables, excluded, strict=True)
    records = [Record(Timeline(table), calendar, rows) for table, rows in pairs]
    condition = parsed_condition(options["where"])
    if condition is not None:
        records = rows_where(records, condition)
    return [~np.isin(np.arange(len(each.table.lines)), each.excluded) for each in records]


def _marked(table: Table, name: str, labels: pl.Series) -> Table:
    """The table with the column marked as no regressor, and a note of any rows without a group."""
    notes = table.notes
    lines = table.lines[: len(labels)][labels.is_null().to_numpy()]
    if len(lines):
        where = lines_listed(lines)
        notes = (*notes, file_notice(f"{name} is missing on {where}, which no group includes."))
    return replace(table, grouped_by=name, notes=notes)


def _parts(indexes: Sequence[_Index], group: int) -> list[Table]:
    return [part_of(index.table, index.rows(group)) for index in indexes if len(index.rows(group))]
