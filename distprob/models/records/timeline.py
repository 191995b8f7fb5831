"""What time says of a table's rows: their order, their period, and where a new record starts."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from distprob.errors import listing
from distprob.files.table import Table
from distprob.models.records.clock import Clock
from distprob.support.arrays import Floats, Ints

# In periods.
_GAP = 1.5  # a longer step is nearer to two periods than to one
_SHIFT = 0.6  # it is a gap only if later rows stay this late; after jitter they are on time again
_SHORT = 0.5
_ALIKE = 1e-3  # steps this close differ by the rounding of large stamps
_SCATTER = 0.45  # the most between the quartiles of even steps: stamps that jitter by over a third
_PAUSE = 10  # where sampling is uneven, only a step this long ends a record
# Shares of the steps.
_MOST_SHORT = 0.1
_MOST_BACK = 0.25  # with more steps back than this, the column is not the order of the rows
_FEW = 0.05
_WINDOW = 20  # steps whose sum shows an even rate behind coarse stamps


@dataclass(frozen=True)
class Timeline:
    """A table with its rows in time order. `starts` are the later rows that begin records."""

    table: Table
    starts: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    period: float | None = None
    unit: str = ""
    reversed: bool = False
    notes: tuple[str, ...] = ()


def timeline(table: Table, clock: Clock | None, lagged: bool) -> Timeline:
    """Without lags this changes no equation, so rows keep their order and nothing is said."""
    breaks = np.array(table.breaks, dtype=np.int64)
    if clock is None or (known := np.flatnonzero(np.isfinite(clock.times))).size < 2:
        notes = _begun(table, breaks, "a new segment begins") if lagged else []
        return Timeline(
            table, breaks, table.period, "s" if table.period else "", notes=tuple(notes)
        )
    times = np.interp(np.arange(len(clock.times)), known, clock.times[known])
    steps, notes = np.diff(times), []
    if backward := bool((steps < 0).sum() > (steps > 0).sum()):
        steps = -steps[::-1] if lagged else -steps
    if (steps < 0).mean() > _MOST_BACK or not steps.any():
        notes.append(
            f"{clock.name} is in no order, so lags follow the rows as they stand. "
            "Sort the file by time, or give --time none."
        )
        return Timeline(table, breaks, notes=tuple(notes * lagged))
    if backward and lagged:
        table, breaks = _reversed(table, len(times)), len(times) - breaks
        notes.append(f"{clock.name} runs backwards, so the rows were reversed.")
    period, gaps = _rate(steps)
    if period is None:
        low, high = np.quantile(steps[steps >= 0], [0.1, 0.9])
        notes.append(
            f"The sampling is too uneven for lags: most steps of {clock.name} are from "
            f"{low:.3g} to {high:.3g}{clock.unit and ' s'}, yet each counts as one. "
            "Resample to an even rate."
        )
    back, gaps = np.flatnonzero(steps < 0) + 1, np.flatnonzero(gaps) + 1
    notes += _begun(table, gaps, f"{clock.name} has a gap") + _begun(
        table, back, f"{clock.name} steps back"
    )
    notes += _begun(table, np.setdiff1d(breaks, [*gaps, *back]), "a new segment begins")
    if clock.guess:
        notes.append(
            f"The dates in {clock.name} were read as {clock.guess}. "
            "If that is wrong, give --date-order."
        )
    starts = np.unique(np.concatenate([breaks, back, gaps]))
    return Timeline(table, starts, period, clock.unit, backward and lagged, tuple(notes * lagged))


def _rate(steps: Floats) -> tuple[float | None, np.ndarray]:
    """The period, or None if there is none; and which steps are gaps."""
    forward = steps[steps >= 0]
    usual = float(np.median(forward))
    if np.mean(np.abs(forward - usual) > _ALIKE * forward.mean()) > _FEW and (
        coarse := _coarse(forward, usual)
    ):
        return coarse[0], steps > coarse[1]
    near = forward[forward <= _GAP * usual]
    if (
        not usual
        or np.mean(forward < _SHORT * usual) > _MOST_SHORT
        or np.ptp(np.quantile(near, [0.25, 0.75])) > _SCATTER * usual
    ):
        return None, steps > _PAUSE * (usual or forward.mean())
    late = np.pad(np.append(0, np.where(steps < 0, 0, steps - usual).cumsum()), 2, mode="edge")
    rows = np.flatnonzero(steps > _GAP * usual)
    around = sliding_window_view(late, 3)
    gaps = np.zeros(len(steps), dtype=bool)
    gaps[rows] = (
        np.median(around[rows + 3], axis=1) - np.median(around[rows], axis=1) > _SHIFT * usual
    )
    return float(steps[~gaps & (steps >= 0)].mean()), gaps


def _coarse(forward: Floats, usual: float) -> tuple[float, float] | None:
    """The period and the least gap, if stamps are coarser than the period or arrive in bursts.

    Steps then differ by a tick, but their sums by less than one.
    """
    differences = np.diff(np.unique(np.append(forward, 0)))
    tick = float(differences[differences > _ALIKE * forward.mean()].min(initial=forward.max()))
    if usual < forward.mean() / 2:
        tick = max(tick, float(np.median(forward[forward > _SHORT * forward.mean()])))
    within = forward[forward <= usual + _GAP * tick]
    if len(within) <= 2 * _WINDOW or not (period := float(within.mean())):
        return None
    sums = sliding_window_view(within, _WINDOW).sum(axis=1)
    if np.mean(np.abs(sums - sums.mean()) > (1 - _ALIKE) * tick) > _FEW:
        return None
    return period, period + max(_GAP * tick, (_GAP - 1) * period)


def _begun(table: Table, rows: Ints, cause: str) -> list[str]:
    lines = f"line{'s' * (len(rows) > 1)} {listing(table.lines[rows])}"
    return [f"At {lines} {cause}, so a new record starts there, and no lag reaches across."] * bool(
        len(rows)
    )


def _reversed(table: Table, length: int) -> Table:
    """Vectors of another length are not part of this record."""
    columns = tuple(
        replace(
            c, values=c.values[::-1], bad={length - 1 - row: text for row, text in c.bad.items()}
        )
        if len(c.values) == length
        else c
        for c in table.columns
    )
    return replace(
        table, columns=columns, lines=np.append(table.lines[:length][::-1], table.lines[length:])
    )
