"""Inverse calibration, as a target: the fitted curve, tabulated while it keeps its direction."""

from numbers import Real

import numpy as np

from distprob.building.prediction import NewRows, columns_read
from distprob.errors import InputError, listing
from distprob.files.table import Column, Table
from distprob.models.records.calendar import Calendar
from distprob.models.records.record import Record, values_of
from distprob.models.records.timeline import Timeline
from distprob.support import sizes
from distprob.support.arrays import Floats, Ints
from distprob.support.names import plain
from distprob.targets.inversion import Inversion

# In the data's range, from its lower end. Between these a curve is straight to about 1e-7.
_WITHIN = np.linspace(0, 1, 2049)
_BEYOND = np.geomspace(1 / 2048, 100, 1023)
_SHORT = 30  # places, or a third of the way, short of a turn: other likely curves turn elsewhere


def inverse_target(
    source: object, new: NewRows, x: Floats, records: list[Record], rows: Ints
) -> Inversion:
    """`x` is a rough fit, to these rows among those of all the records."""
    used = columns_read(new.terms, new.fitted)
    if len(used) != 1 or any(term.role != "static" for term in new.terms):
        raise InputError(
            "invert needs a calibration curve: one regressor, without lags. "
            f"This model uses {listing(used) or 'none'}; choose one with --regressors."
        )
    standards = np.concatenate([record[used[0]] for record in records])[rows]
    low, high = np.nanmin(standards), np.nanmax(standards)
    places = low + (high - low) * np.concatenate([-_BEYOND[::-1], _WITHIN, 1 + _BEYOND])
    table = Table("the curve", (Column(used[0], places),), np.arange(len(places)))
    with np.errstate(all="ignore"):  # a basis function may not reach that far
        A = np.column_stack(
            [
                values_of(term, Record(Timeline(table), Calendar()), len(places))
                for term in new.terms
            ]
        )
        curve = A @ x
    first, last = len(_BEYOND), len(_BEYOND) + len(_WITHIN) - 1
    if curve[last] < curve[first]:
        places, A, curve = places[::-1], A[::-1], curve[::-1]
    turns = np.flatnonzero(~(np.diff(curve) > 0) | ~np.isfinite(np.diff(curve)))
    if np.any((turns >= first) & (turns < last)):
        rising = np.diff(curve[first : last + 1]) > 0
        turn = first + int(np.argmax(rising != rising[0]))
        raise InputError(
            f"The fitted curve is not monotone: it turns near {used[0]} = {places[turn]:.4g}, so a "
            "reading may have two values behind it. Calibrate on one side of that, or lower the "
            "degree."
        )
    start = min(turns[turns < first].max(initial=-_SHORT - 1) + 1 + _SHORT, first)
    stop = max(turns[turns >= last].min(initial=len(places) - 1 + _SHORT) - _SHORT, last)
    readings, lines, label = _readings(source, new)
    if len(outside := lines[(readings < curve[first]) | (readings > curve[last])]):
        message = (
            f"{label}: the reading(s) on line(s) {listing(outside)} lie outside the calibrated "
            f"range, {curve[first]:.5g} to {curve[last]:.5g}. They rest on the curve's form alone."
        )
        new.notes.append(("extrapolation", message))
    kept = slice(start, stop + 1)
    nearest = np.searchsorted(curve[kept], readings).clip(0, stop - start)
    names = tuple(f"{used[0]} at line {line}" for line in lines)
    new.labels[:] = [f"{used[0]} at {new.target}={reading:.15g}" for reading in readings]
    return Inversion(
        names, A[kept].copy(), "inverse", places[kept].tolist(), readings.tolist(), nearest.tolist()
    )


def _readings(source: object, new: NewRows) -> tuple[Floats, np.ndarray, str]:
    """The target's column, or the only one."""
    if isinstance(source, Real | list | tuple):
        source = {new.target: list(source) if isinstance(source, list | tuple) else [source]}
    table = new.table(source)
    named = plain(new.target) in {plain(column.name) for column in table.columns}
    values = table.numbers(
        table.find(new.target) if named or len(table.columns) > 1 else table.columns[0]
    )
    sizes.check(f"Readings in {table.label}", len(values), sizes.COMPONENTS, "Split the file.")
    if np.isnan(values).any():
        place = f"{table.label}, line {table.lines[np.isnan(values).argmax()]}"
        raise InputError(f"{place}: the reading is missing. Fill it in, or remove the line.")
    return values, table.lines[: len(values)], table.label
