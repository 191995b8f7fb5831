"""Predictions and simulations: the model's output at new rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distprob.building.model_choice import ChosenModel
from distprob.building.new_rows import has_column, load_new_table
from distprob.building.question import Question
from distprob.building.tables import Tables
from distprob.errors import InputError, listing
from distprob.files.table import Column, Table
from distprob.models.curves.curve import Curve
from distprob.models.records.groups import group_labels, grouping_columns
from distprob.models.records.notes import period_notes, reading_notes
from distprob.models.records.record import Record, columns_read, design_matrix
from distprob.models.records.timeline import timeline_of
from distprob.models.terms import Term, longest_lag
from distprob.results.counts import counted
from distprob.support import sizes
from distprob.support.arrays import Floats, Ints, Mask
from distprob.targets.simulation import AT_REST, FED_BACK, outputs_target

_MOST_LABELLED_INPUTS = 3  # more would not fit a line of a table


@dataclass(frozen=True)
class _NewRows:
    """The new table, its rows of A with NaN for what it does not give, and each row's age."""

    record: Record
    A: Floats
    ages: Ints


def predictions(source: object, tables: Tables, chosen: ChosenModel, *, readings: bool) -> Question:
    """Each record's first rows serve as history. Later outputs that are empty are fed back."""
    if isinstance(chosen.model, Curve) and not chosen.model.is_row_wise:
        raise InputError(
            "predict needs a model whose value in a row depends on that row alone, and this one "
            "reads the others too, as by t[0], max(y) or an integral. Write such a constant as a "
            "number, or evaluate the model yourself in `function`."
        )
    new = _read(source, tables, chosen.terms, needed=chosen.terms)
    history = longest_lag(chosen.terms)
    rows = np.flatnonzero(new.ages >= history)
    if not len(rows):
        raise InputError(
            f"{new.record.table.label} has {counted(len(new.ages), 'row')}, but the model's lags "
            f"need {history} as history. Start it {counted(history, 'row')} before the first one "
            "to predict."
        )
    known = np.isfinite(new.A)
    for place, term in enumerate(chosen.terms):
        if term.role == "output":
            is_predicted = new.ages - term.lag >= history
            known[:, place] |= is_predicted  # where it is empty it is NaN, which is FED_BACK
            if not chosen.model.linear:  # its own outputs say more than noisy readings do
                new.A[is_predicted, place] = FED_BACK
    _check_known(new.record, chosen.terms, rows, known[rows])
    return _question(new, rows, tables, chosen, readings)


def simulation(source: object, tables: Tables, chosen: ChosenModel, *, readings: bool) -> Question:
    """Each record starts from rest: earlier inputs are 0, and the output has settled."""
    needed = [term for term in chosen.terms if term.role != "output"]
    new = _read(source, tables, chosen.terms, needed)
    known = np.isfinite(new.A)
    for place, term in enumerate(chosen.terms):
        before_record = new.ages < term.lag
        if term.role == "output":
            new.A[:, place] = np.where(before_record, AT_REST, FED_BACK)
            known[:, place] = True
        elif term.role == "input":
            new.A[before_record, place] = 0.0
            known[before_record, place] = True
    rows = np.arange(len(new.A))
    _check_known(new.record, chosen.terms, rows, known)
    return _question(new, rows, tables, chosen, readings)


def _read(source: object, tables: Tables, terms: list[Term], needed: list[Term]) -> _NewRows:
    """The new rows, with the columns of A filled in for the `needed` terms."""
    columns = columns_read(needed, tables.records[0])
    table = _completed(load_new_table(source, tables), tables, columns)
    try:
        clock = tables.record_maker.clock(table)
    except InputError:  # new rows need not have the time column
        clock = None
    history = longest_lag(terms)
    record = Record(timeline_of(table, clock, has_lags=history > 0), tables.record_maker.calendar)

    length = len(record[columns[0]]) if columns else len(table.lines)
    remedy = "Split the file, or leave rows out: a band holds at all of them at once."
    sizes.check(f"New rows in {table.label}", length - history, sizes.COMPONENTS, remedy)
    A = np.full((length, len(terms)), np.nan)
    A[:, [terms.index(term) for term in needed]] = design_matrix(needed, record, length)
    return _NewRows(record, A, record.ages(length))


def _completed(table: Table, tables: Tables, needed: list[str]) -> Table:
    """The table with names for its columns, and with an empty target if it has none."""
    if not table.named:
        table = _named_like(table, tables.records[0].table, needed)
    target = tables.structure.target
    if has_column(table, target):
        return table
    empty = Column(target, np.full(len(table.lines), np.nan))
    return replace(table, columns=(*table.columns, empty))


def _named_like(table: Table, data: Table, needed: list[str]) -> Table:
    """A file without a header has either all the data's columns, or just those needed."""
    all_names = [data.name_of(column) for column in data.columns]
    layouts = [all_names]
    if needed == [name for name in all_names if name in needed]:  # else their order is in doubt
        layouts.append(needed)
    for names in layouts:
        if len(names) == len(table.columns):
            pairs = zip(table.columns, names, strict=True)
            columns = tuple(replace(column, name=name) for column, name in pairs)
            return replace(table, columns=columns, named=True)
    raise InputError(
        f"{table.label} has no header, and its columns ({len(table.columns)}) cannot be matched "
        f"with the data's for certain. Add a header that names: {listing(needed)}."
    )


def _check_known(record: Record, terms: Sequence[Term], rows: Ints, known: Mask) -> None:
    """Refuse the first value that these rows need and lack. `known` is shaped (rows, terms)."""
    if known.all():
        return
    index, place = np.argwhere(~known)[0]
    term = terms[place]
    remedy = "Fill it in."
    if term.role == "output":
        remedy = "Give the outputs measured before the first row to predict, or use --simulate."
    raise InputError(
        f"{record.table.label}, line {record.table.lines[rows[index] - term.lag]}: "
        f"{term.column or term.name} is missing, and a prediction needs it. {remedy}"
    )


def _question(
    new: _NewRows, rows: Ints, tables: Tables, chosen: ChosenModel, readings: bool
) -> Question:
    history = longest_lag(chosen.terms)
    notes = reading_notes(new.record, history)
    if history:
        notes += period_notes([tables.records[0], new.record])
    names = [f"{tables.structure.target} at line {line}" for line in new.record.table.lines[rows]]
    wanted = outputs_target(names, new.A[rows], "outputs", chosen.model, readings=readings)
    return Question(wanted, _labels(new.record, rows, tables, chosen.terms), notes)


def _labels(
    record: Record, rows: Ints, tables: Tables, terms: list[Term]
) -> tuple[str, ...] | None:
    """Such as "volts at temperature=20", where a few columns of its own decide each row."""
    columns = columns_read(terms, tables.records[0])
    groups = [name for name in grouping_columns(terms, tables.records[0]) if name not in columns]
    if longest_lag(terms) or not 0 < len({*columns, *groups}) <= _MOST_LABELLED_INPUTS:
        return None
    texts = {name: group_labels(record, name)[rows].tolist() for name in groups}
    texts |= {name: _as_given(record, name, rows) for name in columns}
    settings = [[f"{name}={text}" for text in of_rows] for name, of_rows in texts.items()]
    target = tables.structure.target
    return tuple(f"{target} at {', '.join(row)}" for row in zip(*settings, strict=True))


def _as_given(record: Record, name: str, rows: Ints) -> list[str]:
    """A column's values as text. A date stays a date."""
    texts = record.table.find(name).bad
    values = record[name] + record.calendar.zeros.get(name, 0.0)
    return [texts.get(row) or f"{values[row]:.15g}" for row in rows.tolist()]
