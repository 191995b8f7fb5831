"""From records and terms to one stack of rows. A missing value removes just the rows it touches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from distprob.errors import InputError
from distprob.models.records.batches import batch_labels, batch_names
from distprob.models.records.censored_target import censored_notes, target_sides
from distprob.models.records.groups import grouping_columns
from distprob.models.records.notes import dropped_row_notes, period_notes, reading_notes
from distprob.models.records.record import Record, design_matrix
from distprob.models.records.spreads import stated_spread
from distprob.models.rows import Rows, ages_of, following, sides_of
from distprob.models.source import Source
from distprob.models.terms import Term, longest_lag
from distprob.results.notice import Notice
from distprob.support import sizes
from distprob.support.arrays import Floats, Ints, Mask, Sides, rows_of


@dataclass(frozen=True)
class NoiseColumns:
    """The columns that describe each row's noise. Any may be absent.

    Attributes:
        size: The bounds or sigmas.
        batch: The batches.
        spread: What the noise is proportional to. It may also be an expression in the columns.
        errors: By column, the deviation of its own error, or the column that holds that.
    """

    size: str | None = None
    batch: str | None = None
    spread: str | None = None
    errors: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True)
class Stack:
    """The usable rows of all tables, one table after another.

    Attributes:
        A: The value of each term at each row.
        y: The readings.
        censored: Each row's side, if any row is censored.
        noise_size: Each row's bound or sigma, if a column gives it.
        batches: Each row's batch, if a column gives it.
        spread: What each row's noise is proportional to, if that is stated.
        errors: A column for each of `NoiseColumns.errors`, if there are any.
        steps: Each row's index among all rows of all tables, usable or not, in time order.
        file_order: The same index in the files' own order, which differs if one ran backwards.
        records: A label for each row, which changes at each new table and each break in time.
        total_rows: How many rows the tables have, usable or not.
        source: The rows' files and lines, and the warnings so far.
    """

    A: Floats
    y: Floats
    censored: Sides | None
    noise_size: Floats | None
    batches: Ints | None
    spread: Floats | None
    errors: Floats | None
    steps: Ints
    file_order: Ints
    records: Ints
    total_rows: int
    source: Source

    def part(self, chosen: Mask) -> "Stack":
        """The rows that a mask chooses."""
        return Stack(
            A=self.A[chosen],
            y=self.y[chosen],
            censored=sides_of(self.censored, chosen),
            noise_size=rows_of(self.noise_size, chosen),
            batches=rows_of(self.batches, chosen),
            spread=rows_of(self.spread, chosen),
            errors=rows_of(self.errors, chosen),
            steps=self.steps[chosen],
            file_order=self.file_order[chosen],
            records=self.records[chosen],
            total_rows=self.total_rows,
            source=self.source.part(chosen),
        )

    def as_rows(self) -> Rows:
        follows = following(self.steps, self.records, len(self.y))
        return Rows(self.A, self.y, ages_of(follows), self.censored)


@dataclass(frozen=True)
class _Usable:
    """The usable rows of one table. `rows` are their indices in it, and `length` is its length."""

    A: Floats
    y: Floats
    sides: Sides
    noise_size: Floats | None
    batch_names: np.ndarray | None
    spread: Floats | None
    errors: Floats | None
    rows: Ints
    length: int
    notes: list[Notice]


def stack_records(
    records: Sequence[Record],
    terms: Sequence[Term],
    target: str,
    *,
    noise_columns: NoiseColumns,
    output_error: bool,
) -> Stack:
    """The rows at which every term and the reading are known.

    With `output_error` a row that lacks only outputs stays, since the simulation runs through it.
    """
    cells = sum(len(record[target]) for record in records) * len(terms)
    sizes.check("Rows times parameters", cells, sizes.CELLS, "Use fewer rows or lower orders.")
    parts = [_usable(record, terms, target, noise_columns, output_error) for record in records]
    y = _joined([part.y for part in parts])
    if np.isnan(y).all():
        raise _nothing_left(records, longest_lag(terms))

    steps = []
    file_order = []
    labels = []
    rows_before = 0
    records_before = 0
    for record, part in zip(records, parts, strict=True):
        timeline = record.timeline
        rows_in_file = part.length - 1 - part.rows if timeline.reversed else part.rows
        steps.append(rows_before + part.rows)
        file_order.append(rows_before + rows_in_file)
        labels.append(records_before + np.searchsorted(timeline.starts, part.rows, side="right"))
        rows_before += part.length
        records_before += len(timeline.starts) + 1
    sides = _joined([part.sides for part in parts])
    names = _joined_if_given([part.batch_names for part in parts])
    return Stack(
        A=_joined([part.A for part in parts]),
        y=y,
        censored=sides if sides.any() else None,
        noise_size=_joined_if_given([part.noise_size for part in parts]),
        batches=None if names is None else batch_labels(names),
        spread=_joined_if_given([part.spread for part in parts]),
        errors=_joined_if_given([part.errors for part in parts]),
        steps=_joined(steps),
        file_order=_joined(file_order),
        records=_joined(labels),
        total_rows=rows_before,
        source=_source(records, parts, target, noise_columns, terms),
    )


def _usable(
    record: Record, terms: Sequence[Term], target: str, columns: NoiseColumns, output_error: bool
) -> _Usable:
    length = len(record[target])
    sides = target_sides(record, terms, target)
    A = design_matrix(terms, record, length)
    noise_size = None if columns.size is None else record[columns.size]
    spread = None if columns.spread is None else stated_spread(record, columns.spread, length)
    names = None if columns.batch is None else batch_names(record, columns.batch, length)
    lacks_batch = np.zeros(length, dtype=bool) if names is None else names == ""
    y = np.where(lacks_batch, np.nan, record[target])
    errors = [_error_values(record, error, length) for error in columns.errors.values()]
    for values in (noise_size, spread, *errors):
        if values is not None:
            y[np.isnan(values)] = np.nan

    if output_error:
        is_output = np.array([term.role == "output" for term in terms])
        terms_known = ~np.isnan(A).any(axis=1, where=~is_output)
        terms_known &= record.ages(length) >= is_output.sum()  # the same first row as under ARX
    else:
        terms_known = ~np.isnan(A).any(axis=1)
    complete = terms_known & ~np.isnan(y)

    if noise_size is not None:
        _require_positive(record, noise_size, complete, f"column {columns.size}")
    if spread is not None:
        remedy = " Give it a floor, as in '0.02 + 0.03*abs(x)'; or drop --spread, and it is learnt."
        _require_positive(record, spread, complete, f"spread {columns.spread}", remedy)
    history = longest_lag(terms)
    notes = reading_notes(record, history) + dropped_row_notes(
        record, complete, history, lacks_batch
    )
    rows = np.flatnonzero(terms_known if output_error else complete)
    notes += censored_notes(record, target, sides[rows])
    if len(rows) < length:  # indexing would copy a long record for nothing
        A = A[rows]
    return _Usable(
        A=A,
        y=y[rows],
        sides=sides[rows],
        noise_size=rows_of(noise_size, rows),
        batch_names=rows_of(names, rows),
        spread=rows_of(spread, rows),
        errors=np.column_stack(errors)[rows] if errors else None,
        rows=rows,
        length=length,
        notes=notes,
    )


def _error_values(record: Record, error: float | str, length: int) -> Floats:
    if not isinstance(error, str):
        return np.full(length, error)
    values = record[error]
    _require_positive(record, values, values < 0, f"column {error}")
    return values


def _require_positive(
    record: Record, values: Floats, used: Mask, name: str, remedy: str = ""
) -> None:
    unusable = np.flatnonzero(used & ((values <= 0) | np.isinf(values)))
    if not len(unusable):
        return
    row = unusable[0]
    place = f"{record.table.label}, line {record.table.lines[row]}, {name}"
    if np.isinf(values[row]):
        raise InputError(f"{place}: it is not finite there. Change it, or exclude that row.")
    raise InputError(f"{place}: {values[row]:g} must be greater than 0.{remedy}")


def _joined_if_given(arrays: list[np.ndarray | None]) -> np.ndarray | None:
    """End to end, of something that either every table has or none."""
    given = [array for array in arrays if array is not None]
    return _joined(given) if given else None


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    """End to end. A single array is not copied."""
    if len(arrays) == 1:
        return arrays[0]
    return np.concatenate(arrays)


def _source(
    records: Sequence[Record],
    parts: Sequence[_Usable],
    target: str,
    noise_columns: NoiseColumns,
    terms: Sequence[Term],
) -> Source:
    first = records[0]
    notes = [note for part in parts for note in part.notes]
    notes += first.calendar.notes
    if longest_lag(terms):
        notes += period_notes(records)
    lines = [record.table.lines[part.rows] for record, part in zip(records, parts, strict=True)]
    named = [*first.used, *grouping_columns(terms, first), noise_columns.batch]
    columns = dict.fromkeys(name for name in named if name)
    return Source(
        target=target,
        columns=tuple(columns),
        all_columns=tuple(first),
        files=tuple(record.table.label for record in records),
        file_of_row=_joined([np.full(len(part.rows), index) for index, part in enumerate(parts)]),
        line_of_row=_joined(lines),
        units=_units(records),
        notes=tuple(notes),
        period=first.timeline.period,
        period_unit=first.timeline.unit,
        batch_name=noise_columns.batch or "",
        spread_name=noise_columns.spread or "",
        clock=first.timeline.clock,
    )


def _units(records: Sequence[Record]) -> tuple[tuple[str, str], ...]:
    """The used columns' units, which the records must agree on."""
    units: dict[str, str] = {}
    for record in records:
        for name in records[0].used:
            unit = _unit(record, name)
            if unit and units.setdefault(name, unit) != unit:
                raise InputError(
                    f"{record.table.label} has {name} in {unit}, but an earlier record has it in "
                    f"{units[name]}. Convert one of them."
                )
    return tuple(units.items())


def _unit(record: Record, name: str) -> str:
    if name in record.calendar.origins:  # dates were turned into seconds
        return "s"
    if not any(column.unit for column in record.table.columns):
        return ""
    return record.table.find(name).unit


def _nothing_left(records: Sequence[Record], history: int) -> InputError:
    """The error for when no row is usable, with the likeliest cause."""
    for record in records:
        for name, values in record.used.items():
            if np.isnan(values).all():
                remedy = " Choose another." if record.table.grouped_by is None else ""
                return InputError(f"{record.table.label}: column {name} has no values.{remedy}")
    cause = "a missing value"
    if history:
        cause = f"a lag of {history} or {cause}"
        if any(len(record.timeline.starts) for record in records):
            cause = f"between the gaps in time (which --time none ignores), {cause}"
    return InputError(
        f"No equation is left: {cause} removes every row. Use fewer terms or more data."
    )
