"""Inverse calibration: tabulate the fitted curve for as far as it keeps its direction."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from distprob.building.model_choice import ChosenModel
from distprob.building.new_rows import has_column, load_new_table
from distprob.building.question import Question
from distprob.building.tables import Tables
from distprob.errors import InputError, listing
from distprob.files.table import Column, Table
from distprob.models.records.date_regressors import Calendar
from distprob.models.records.record import Record, columns_read, term_values
from distprob.models.records.timeline import Timeline
from distprob.models.robust import rough_fit
from distprob.results.notice import Notice
from distprob.support import sizes
from distprob.support.arrays import Floats, Ints
from distprob.targets.inversion import Inversion

# Where the curve is tabulated, with the standards' range as 0 to 1. Within that range the places
# are so close that a curve is straight between them to about 1e-7. Beyond it they thin out.
_WITHIN = np.linspace(0, 1, 2049)
_BEYOND = np.geomspace(1 / 2048, 100, 1023)
_PLACES = np.concatenate([-_BEYOND[::-1], _WITHIN, 1 + _BEYOND])
_FIRST_WITHIN = len(_BEYOND)
_LAST_WITHIN = _FIRST_WITHIN + len(_WITHIN) - 1
# The table stops this many places short of a turn in the fitted curve, which is about a third of
# the way there, because other likely curves turn sooner.
_MARGIN = 30


@dataclass(frozen=True)
class _Curve:
    """Values of the regressor, the rows of A there, and the fitted y, which rises overall."""

    places: Floats
    A: Floats
    values: Floats


@dataclass(frozen=True)
class _Readings:
    values: Floats
    lines: Ints
    file: str


def inverted_readings(source: object, tables: Tables, chosen: ChosenModel) -> Question:
    """z is the regressor's value behind each of the readings in `source`."""
    regressor = _only_regressor(tables, chosen)
    curve = _tabulated(regressor, tables, chosen)
    kept = _monotone_part(curve, regressor)
    readings = _read(source, tables)

    last = kept.stop - kept.start - 1
    nearest = np.searchsorted(curve.values[kept], readings.values).clip(0, last)
    wanted = Inversion(
        names=tuple(f"{regressor} at line {line}" for line in readings.lines),
        matrix=curve.A[kept].copy(),
        kind="inverse",
        places=curve.places[kept].tolist(),
        readings=readings.values.tolist(),
        nearest=nearest.tolist(),
    )
    target = tables.structure.target
    labels = tuple(f"{regressor} at {target}={reading:.15g}" for reading in readings.values)
    return Question(wanted, labels or None, _extrapolation_notes(readings, curve))


def _only_regressor(tables: Tables, chosen: ChosenModel) -> str:
    columns = columns_read(chosen.terms, tables.records[0])
    if len(columns) != 1 or any(term.role != "static" for term in chosen.terms):
        raise InputError(
            "invert needs a calibration curve: one regressor, without lags. "
            f"This model uses {listing(columns) or 'none'}; choose one with --regressors."
        )
    return columns[0]


def _tabulated(regressor: str, tables: Tables, chosen: ChosenModel) -> _Curve:
    standards = np.concatenate([record[regressor] for record in tables.records])[chosen.stack.steps]
    lowest = np.nanmin(standards)
    places = lowest + (np.nanmax(standards) - lowest) * _PLACES
    table = Table("the curve", (Column(regressor, places),), np.arange(len(places)))
    record = Record(Timeline(table), Calendar())
    x = rough_fit(chosen.stack.A, chosen.stack.y)
    with np.errstate(all="ignore"):  # a basis function may not be defined that far out
        A = np.column_stack([term_values(term, record, len(places)) for term in chosen.terms])
        values = A @ x
    if values[_LAST_WITHIN] < values[_FIRST_WITHIN]:
        return _Curve(places[::-1], A[::-1], values[::-1])
    return _Curve(places, A, values)


def _monotone_part(curve: _Curve, regressor: str) -> slice:
    """The standards' range, and as much to each side as safely keeps rising."""
    rises = np.diff(curve.values)
    turns = np.flatnonzero(~(rises > 0) | ~np.isfinite(rises))
    if np.any((turns >= _FIRST_WITHIN) & (turns < _LAST_WITHIN)):
        rising = rises[_FIRST_WITHIN:_LAST_WITHIN] > 0
        place = curve.places[_FIRST_WITHIN + int(np.argmax(rising != rising[0]))]
        raise InputError(
            f"The fitted curve is not monotone: it turns near {regressor} = {place:.4g}, so a "
            "reading may have two values behind it. Calibrate on one side of that, or lower the "
            "degree."
        )
    first = 0
    turns_before = turns[turns < _FIRST_WITHIN]
    if len(turns_before):
        first = min(turns_before[-1] + 1 + _MARGIN, _FIRST_WITHIN)
    last = len(curve.places) - 1
    turns_after = turns[turns >= _LAST_WITHIN]
    if len(turns_after):
        last = max(turns_after[0] - _MARGIN, _LAST_WITHIN)
    return slice(first, last + 1)


def _read(source: object, tables: Tables) -> _Readings:
    """A number, a list of them, or a table's column: the target's, or its only one."""
    target = tables.structure.target
    if isinstance(source, Real):
        source = {target: [source]}
    elif isinstance(source, list | tuple):
        source = {target: list(source)}
    table = load_new_table(source, tables)
    column = table.columns[0]
    if has_column(table, target) or len(table.columns) > 1:
        column = table.find(target)
    values = table.numbers(column)
    sizes.check(f"Readings in {table.label}", len(values), sizes.COMPONENTS, "Split the file.")
    if np.isnan(values).any():
        place = f"{table.label}, line {table.lines[np.isnan(values).argmax()]}"
        raise InputError(f"{place}: the reading is missing. Fill it in, or remove the line.")
    return _Readings(values, table.lines[: len(values)], table.label)


def _extrapolation_notes(readings: _Readings, curve: _Curve) -> list[Notice]:
    lowest = curve.values[_FIRST_WITHIN]
    highest = curve.values[_LAST_WITHIN]
    lines = readings.lines[(readings.values < lowest) | (readings.values > highest)]
    if not len(lines):
        return []
    message = (
        f"{readings.file}: the reading(s) on line(s) {listing(lines)} lie outside the calibrated "
        f"range, {lowest:.5g} to {highest:.5g}. They rest on the curve's form alone."
    )
    return [Notice("extrapolation", message)]
