"""The table of readings to invert, and which of them are replicates of one unknown."""

import re
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from distprob.building.new_rows import has_column, load_new_table
from distprob.building.tables import Tables
from distprob.errors import InputError, listing
from distprob.files.table import Column, Table
from distprob.models.records.record import Record
from distprob.models.records.timeline import Timeline
from distprob.results.notice import Notice
from distprob.support import sizes
from distprob.support.arrays import Floats, Ints
from distprob.support.names import plain

# Only a column with such a name is pooled by unasked. Readings that share a plate or an operator
# are not of one unknown, and pooling them would give a narrow interval about nothing.
_LABEL_NAME = re.compile(r"(?:sample|unknown|specimen)[\W_]?(?:id|name|label|no\.?)?|id|label|name")


@dataclass(frozen=True)
class Unknowns:
    """New readings, and the unknowns that they are readings of.

    Attributes:
        regressor: The column whose values are unknown.
        file: The table's label.
        readings: One for each row.
        lines: Each row's line.
        unknown_of: Each row's unknown. They are numbered in the order in which they first appear.
        labels: Each unknown's label, or None if every row is an unknown of its own.
        given: The model's other columns, with a value for each unknown.
        notes: Warnings from reading the table.
        record: The table itself.
    """

    regressor: str
    file: str
    readings: Floats
    lines: Ints
    unknown_of: Ints
    labels: list[str] | None
    given: dict[str, Floats]
    notes: list[Notice]
    record: Record

    @property
    def names(self) -> tuple[str, ...]:
        """One for each unknown."""
        if self.labels is None:
            return tuple(f"{self.regressor} at line {line}" for line in self.lines)
        return tuple(f"{self.regressor} of {label}" for label in self.labels)

    @property
    def counts(self) -> Ints:
        """How many readings each unknown has."""
        return np.bincount(self.unknown_of)

    @property
    def means(self) -> Floats:
        """Each unknown's mean reading."""
        return np.bincount(self.unknown_of, self.readings) / self.counts


def read_unknowns(
    source: object, tables: Tables, columns: list[str], pool: str | int | None
) -> Unknowns:
    """A number, a list of them, or a table. `columns` are those that the model reads."""
    target = tables.structure.target
    left_side = tables.record_maker.left_side
    measured = target if left_side is None else left_side.tree.names[0].name
    if isinstance(source, Real):
        source = {measured: [source]}
    elif isinstance(source, list | tuple):
        source = {measured: list(source)}
    table = load_new_table(source, tables)
    if left_side is not None and not has_column(table, target):
        if len(table.columns) == 1:
            table = replace(table, columns=(replace(table.columns[0], name=measured),))
        table = left_side.added_to(Record(Timeline(table), tables.record_maker.calendar)).table
    column = table.columns[0]
    if has_column(table, target) or len(table.columns) > 1:
        column = table.find(target)
    readings = tables.record_maker.calendar.from_zero(target, column, table.numbers(column))
    sizes.check(f"Readings in {table.label}", len(readings), sizes.COMPONENTS, "Split the file.")
    _require_filled(table, np.isnan(readings), "the reading")

    spare_columns = _spare_columns(table, column, columns)
    label_column = _label_column(table, spare_columns, pool)
    labels = None
    unknown_of = np.arange(len(readings))
    if label_column is not None:
        labels, unknown_of = _labelled(table, label_column, len(readings))
    notes = []
    if label_column is None and pool is None:
        notes = _unpooled_notes(table, spare_columns)

    regressor = _unknown_regressor(table, columns)
    record = Record(Timeline(table), tables.record_maker.calendar)
    given = {name: _given(record, name, unknown_of) for name in columns if name != regressor}
    lines = table.lines[: len(readings)]
    return Unknowns(
        regressor, table.label, readings, lines, unknown_of, labels, given, notes, record
    )


def _unknown_regressor(table: Table, columns: list[str]) -> str:
    """The model's only column, or else the only one that the table does not give."""
    if len(columns) == 1:
        return columns[0]
    absent = [name for name in columns if not has_column(table, name) or _is_empty(table, name)]
    if len(absent) != 1:
        raise InputError(
            f"invert finds the value of one regressor. This model uses {listing(columns)}, and "
            f"{table.label} lacks {listing(absent) or 'none of them'}. Give all but the unknown "
            "one beside each reading, or choose one with --regressors."
        )
    return absent[0]


def _is_empty(table: Table, name: str) -> bool:
    column = table.find(name)
    return not column.bad and bool(np.isnan(column.values).all())


def _given(record: Record, name: str, unknown_of: Ints) -> Floats:
    """A regressor's value for each unknown, on which its replicates must agree."""
    table = record.table
    values = record[name]
    _require_length(table, name, len(values), len(unknown_of))
    _require_filled(table, np.isnan(values), name)
    _, first_rows = np.unique(unknown_of, return_index=True)
    differs = values != values[first_rows][unknown_of]
    if differs.any():
        raise InputError(
            f"{table.label}, line {table.lines[differs.argmax()]}: {name} differs from that of an "
            "earlier reading of the same unknown. Give it a label of its own, or use --pool none."
        )
    return values[first_rows]


def _spare_columns(table: Table, readings: Column, model_columns: list[str]) -> list[Column]:
    taken = {plain(name) for name in [readings.name, *model_columns]}
    return [column for column in table.columns if plain(column.name) not in taken]


def _label_column(table: Table, spare: list[Column], pool: str | int | None) -> Column | None:
    """The column that the user named, or else the one that is named as a label."""
    if pool is not None:
        if plain(str(pool)) == "none":
            return None
        return table.find(pool)
    candidates = [column for column in spare if _LABEL_NAME.fullmatch(plain(column.name))]
    if len(candidates) > 1:
        raise InputError(
            f"{table.label}: any of {listing(column.name for column in candidates)} could label "
            "the unknowns. Choose one with --pool, or give --pool none."
        )
    return next(iter(candidates), None)


def _labelled(table: Table, column: Column, rows: int) -> tuple[list[str], Ints]:
    """The distinct labels in the order in which they first appear, and each row's place in them."""
    _require_length(table, column.name, len(column.values), rows)
    texts = [column.bad.get(row) or f"{value:.15g}" for row, value in enumerate(column.values)]
    missing = np.isnan(column.values)
    missing[list(column.bad)] = False
    _require_filled(table, missing, f"the label in {column.name}")
    places = {label: place for place, label in enumerate(dict.fromkeys(texts))}
    return list(places), np.array([places[text] for text in texts])


def _unpooled_notes(table: Table, spare: list[Column]) -> list[Notice]:
    """Point out a column of text that divides the readings into groups."""
    for column in spare:
        if not column.numeric and 1 < len(set(column.bad.values())) < len(column.bad):
            message = (
                f"{table.label}: each reading was inverted alone. If those with the same "
                f"{column.name} are of one unknown, give --pool {column.name}; if not, --pool none."
            )
            return [Notice("file", message)]
    return []


def _require_length(table: Table, name: str, length: int, readings: int) -> None:
    if length != readings:
        raise InputError(
            f"{table.label}: {name} has {length} values for {readings} readings. Give one for each."
        )


def _require_filled(table: Table, missing: np.ndarray, what: str) -> None:
    if missing.any():
        place = f"{table.label}, line {table.lines[missing.argmax()]}"
        raise InputError(f"{place}: {what} is missing. Fill it in, or remove the line.")
