"""Rows that are not what they seem: readings that are held or repeated, and rows sorted by y.

A repeat is no new measurement, so it is counted once. Equal readings also arise by chance when y is
rounded, and those are left alone.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from distprob.models.equations import Equations
from distprob.models.rows import row_fingerprints
from distprob.noise.learning.interpolation import measured_rows
from distprob.noise.learning.normalised import uninformative_rows
from distprob.results.notice import Notice
from distprob.support.arrays import Floats, Ints, column_sizes, least_squares_fit

_LEAST_SHARE = 0.05  # of the rows: fewer repeats change an error by under 5%
_LEAST_REPEATS = 4  # fewer may be chance
_OVER_CHANCE = 4.0  # times the ties that rounding would give
_COARSE = 1.0  # steps: where the residuals are smaller, most ties are rounding's
_LEAST_SPARE_ROWS = 3  # that must remain
_LEAST_AT_REST = 8  # rows: fewer cannot pull the spread down
_MOST_TIES = 0.2  # of the other rows, for a record to count as finely read
_LEAST_DISORDER = 0.1  # of the steps: the fit must go against the order of y in so many
_LEAST_REVERSALS = 4  # and in at least this many, which chance would allow once in 5! times


@dataclass(frozen=True)
class Tidied:
    """The equations to learn from, the repeats that they lack, and what to tell the user."""

    equations: Equations
    repeats: int = 0
    kept: Ints | None = None  # the rows that remain, if some were left out
    notices: tuple[Notice, ...] = ()


def without_repeats(equations: Equations, step: float, noise: float) -> Tidied:
    """Count each held or repeated reading once, and leave out those that were interpolated.

    `step` is that of the readings' rounding, or 0, and `noise` is the residuals' deviation.
    """
    m, n = equations.A.shape
    if noise < _COARSE * step:
        return Tidied(equations)
    kept = _distinct_rows(equations, step, noise)
    cause = "repeat another row exactly"
    if kept is None:
        kept = _fresh_readings(equations, step)
        cause = "only hold a neighbour's reading, as when a logger outruns its sensor"
    if kept is None and equations.censored is None:
        kept = measured_rows(equations.readings, step)
        cause = "lie on a straight line between two readings, as when a record is resampled"
    if kept is None or len(kept) < n + _LEAST_SPARE_ROWS:
        return _without_uninformative_rows(equations)

    part = _numbered_part(equations, kept)
    if equations.times is not None:
        # The rows that remain are neighbours, except across a real break.
        breaks = np.cumsum(~equations.follows)[kept]
        part = replace(part, times=np.arange(len(kept)) + breaks)
    message = f"{m - len(kept):,} of {m:,} rows {cause}. Each reading is counted once."
    return Tidied(part, m - len(kept), kept, (Notice("repeated_rows", message),))


def _without_uninformative_rows(equations: Equations) -> Tidied:
    kept = np.flatnonzero(~uninformative_rows(equations))
    m, n = equations.A.shape
    if equations.times is not None or not n + _LEAST_SPARE_ROWS <= len(kept) < m:
        return Tidied(equations)
    return Tidied(_numbered_part(equations, kept), kept=kept)


def without_rest(tidied: Tidied) -> Tidied:
    """Count once the equal rows of a dynamic record that stands still, or that was padded.

    They would pass for rows without any noise, and the spread would shrink to nothing there. If
    the readings often repeat elsewhere too, they are coarsely rounded, and are left alone.
    """
    equations = tidied.equations
    m, n = equations.A.shape
    is_held = np.diff(equations.readings) == 0
    at_rest = is_held.copy()
    rows = np.flatnonzero(is_held)
    at_rest[rows] = (equations.A[rows] == equations.A[rows + 1]).all(axis=1)
    kept = np.flatnonzero(np.append(True, ~at_rest))
    if m - len(kept) < _LEAST_AT_REST or len(kept) < n + _LEAST_SPARE_ROWS:
        return tidied
    if is_held[~at_rest].mean() > _MOST_TIES:
        return tidied
    message = (
        f"In {m - len(kept):,} of {m:,} rows the record stands perfectly still, which says nothing "
        "of its noise. Each such stretch is counted once."
    )
    notices = (*tidied.notices, Notice("repeated_rows", message))
    return Tidied(_numbered_part(equations, kept), m - len(kept), kept, notices)


def _numbered_part(equations: Equations, kept: Ints) -> Equations:
    """The rows of an array keep their numbers, as those of a file keep their lines."""
    part = equations.part(kept)
    if part.source.line_of_row is None:
        return replace(part, source=replace(part.source, line_of_row=kept))
    return part


def equal_rows(equations: Equations) -> Ints:
    """For each row, how many rows have its setting and its reading, itself included."""
    _, of_row, counts = np.unique(
        _identities(equations)[1], return_inverse=True, return_counts=True
    )
    return counts[of_row]


def _identities(equations: Equations) -> tuple[Ints, Ints]:
    """A label for each row's setting, and one for its setting and its reading together."""
    fingerprints = row_fingerprints(equations.settings, column_sizes(equations.settings))
    settings = np.unique(fingerprints, return_inverse=True)[1]
    levels = np.unique(equations.readings, return_inverse=True)[1]
    return settings, settings * (levels.max() + 1) + levels


def _distinct_rows(equations: Equations, step: float, noise: float) -> Ints | None:
    """The first of each set of equal rows, if there are far more of those than chance gives.

    Two replicates round to the same step with a chance of about `step / (2 sqrt(pi) noise)`.
    """
    readings = equations.readings
    if len(np.unique(readings)) > (1 - _LEAST_SHARE) * len(readings):
        return None
    settings, identities = _identities(equations)
    if equations.censored is not None:  # readings at a limit are equal for another reason
        identities = np.where(equations.censored != 0, -1 - np.arange(len(readings)), identities)
    _, firsts, counts = np.unique(identities, return_index=True, return_counts=True)

    expected_pairs = _pairs(np.bincount(settings)) * step / (2 * math.sqrt(math.pi) * noise)
    if not _is_many(len(readings) - len(firsts), len(readings)):
        return None
    if _pairs(counts) < _OVER_CHANCE * expected_pairs + _LEAST_REPEATS:
        return None
    return np.sort(firsts)


def _fresh_readings(equations: Equations, step: float) -> Ints | None:
    """One row from each run of equal readings, if the runs are not those of rounding.

    A rounded signal that often stays on its step also moves by one step about as often.
    """
    changes = np.abs(np.diff(equations.readings))
    is_held = changes == 0
    if equations.censored is not None:
        is_held &= equations.censored[1:] == 0
    single_steps = np.count_nonzero((changes > 0) & (changes < 1.5 * step))
    if not _is_many(int(is_held.sum()), len(changes)):
        return None
    if is_held.sum() < _OVER_CHANCE * single_steps + _LEAST_REPEATS:
        return None

    # The reading belongs to one moment of its run, and the fit tells which.
    firsts = np.flatnonzero(np.append(True, ~is_held))
    lasts = np.append(firsts[1:], len(equations.y)) - 1
    choices = (firsts, (firsts + lasts) // 2, lasts)
    return min(choices, key=lambda rows: _typical_residual(equations.A[rows], equations.y[rows]))


def without_false_order(tidied: Tidied, x: Floats) -> Tidied:
    """If the rows were sorted by y, no row is another's neighbour in time. x is a fit to them.

    y is then monotone although the fitted values are not: its noise has decided each row's place.
    """
    equations = tidied.equations
    changes = np.diff(equations.readings)
    if equations.times is not None or not _is_monotone(changes):
        return tidied
    # If a column is in order too, y follows it, and it is the fit that is wrong.
    if any(_is_in_order(steps) for steps in np.diff(equations.settings, axis=0).T):
        return tidied
    fitted_changes = np.diff(equations.fitted(x)) * np.sign(changes.sum())
    reversals = np.count_nonzero(fitted_changes < 0)
    if reversals < max(_LEAST_DISORDER * len(changes), _LEAST_REVERSALS):
        return tidied
    message = (
        f"The rows are sorted by {equations.source.target}, so their order says nothing of time, "
        "and noise that is correlated in time cannot be seen. Give them in the order measured."
    )
    unordered = replace(equations, records=np.arange(len(equations.y)))
    return replace(
        tidied, equations=unordered, notices=(*tidied.notices, Notice("row_order", message))
    )


def _is_monotone(changes: Floats) -> bool:
    return not ((changes < 0).any() and (changes > 0).any())


def _is_in_order(steps: Floats) -> bool:
    """A column of a few values, such as a dose, can be in order merely because y is."""
    return _is_monotone(steps) and int(np.count_nonzero(steps)) > len(steps) / 2


def _is_many(repeats: int, rows: int) -> bool:
    return repeats >= max(_LEAST_SHARE * rows, _LEAST_REPEATS)


def _pairs(counts: Ints) -> float:
    return float((counts * (counts - 1.0)).sum() / 2)


def _typical_residual(A: Floats, y: Floats) -> float:
    return float(np.abs(y - A @ least_squares_fit(A, y)).mean())
