"""How much a curve wiggles between the rows, which tells a tone from its aliases."""

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.results.notice import Notice
from distprob.support.arrays import TINY, Floats

_FRACTIONS = (0.137, 0.382)  # of the way to the next row. No alias is in step with both
_MOST_PAIRS = 64
_EVEN = 1e-3  # of a step: rows whose steps differ by less cannot tell a tone from its aliases
_MOST_TURNS = 2  # times that a curve may turn between two rows, as near Nyquist's frequency


def roughness(model: Curve, A: Floats, x: Floats) -> Floats:
    """For each row of x, from 0 to 1: how far the curve is from its chords, beside its range."""
    count = len(model.columns)
    if not (count and model.is_row_wise):
        return np.zeros(len(x))
    in_order = A[np.unique(A[:, 0], return_index=True)[1]]
    if len(in_order) < 2:
        return np.zeros(len(x))
    firsts = np.unique(np.linspace(0, len(in_order) - 2, _MOST_PAIRS).astype(np.int64))
    starts = in_order[firsts]
    steps = in_order[firsts + 1] - starts
    steps[:, count:] = 0  # the levels stay

    at_starts = model.at(x, starts)
    with np.errstate(all="ignore"):
        rises = model.at(x, starts + steps) - at_starts
        departures = np.zeros(len(x))
        for fraction in _FRACTIONS:
            between = model.at(x, starts + fraction * steps)
            departures += np.mean((between - at_starts - fraction * rises) ** 2, axis=1)
        shares = departures / (departures + at_starts.var(axis=1) + TINY)
    return np.nan_to_num(shares, nan=1.0)


def alias_notices(model: Curve, A: Floats, x: Floats) -> list[Notice]:
    """A warning if the curve at x swings to and fro between evenly spaced rows."""
    if len(model.columns) != 1 or not model.is_row_wise:
        return []
    places, firsts = np.unique(A[:, 0], return_index=True)
    steps = np.diff(places)
    if len(steps) < 2 or np.ptp(steps) > _EVEN * steps.min():
        return []
    between = np.tile(A[firsts[len(firsts) // 3]], (_MOST_PAIRS, 1))
    between[:, 0] += steps[0] * np.sort(np.random.default_rng(0).random(_MOST_PAIRS))
    changes = np.diff(model.at(x[None], between)[0])
    changes = changes[np.abs(changes) > _EVEN * np.ptp(model.at(x[None], A))]
    if np.count_nonzero(np.diff(np.sign(changes))) <= _MOST_TURNS:
        return []
    message = (
        "The curve swings to and fro between one row and the next, so its frequency may be an "
        "alias of a slower one that fits as well. Give a --start near the true one, or a --limit."
    )
    return [Notice("ambiguous", message)]
