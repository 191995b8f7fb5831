"""What the data suggest of a parameter's size: ranges, widths, bumps and tones."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distprob.support.arrays import TINY, Floats, Ints

_TONES = 4  # the highest peaks of a periodogram that are offered
_PADDING = 4  # of the transform, so that a peak is found to an eighth of its width
_CELLS_PER_STEP = 4  # of the grid that unevenly spaced rows are put on
_MOST_CELLS = 2**18  # of that grid
_MOST_CELLS_PER_ROW = 512  # which only rows in tight clusters reach
# Rows whose steps typically differ by this share have no aliases, so a tone may be so many times
# faster than their Nyquist frequency.
_IRREGULAR = 0.25
_IRREGULAR_REACH = 16
_EVEN = 1e-3  # of a step: rows this near to a grid's points lie on it


@dataclass(frozen=True)
class Clues:
    """Rows of data, and what a fit so far leaves unexplained of them.

    Attributes:
        A: The rows as the model sees them.
        count: How many of its columns are numbers, and not levels.
        y: The readings.
        residuals: Weighted, with 0 in rows that do not count.
    """

    A: Floats
    count: int
    y: Floats
    residuals: Floats

    def rows(self, count: int, rng: np.random.Generator) -> Ints:
        """Random rows, of which half favour those where the residuals have bumps."""
        return np.searchsorted(self._cumulative_chances, rng.random(count)).clip(
            max=len(self.y) - 1
        )

    def pairs(self, column: int, count: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Random pairs of rows, whose distances along a column range from the least to its span."""
        firsts = np.unique(self.A[:, column], return_index=True)[1]
        distances = np.exp(rng.uniform(0, math.log(len(firsts)), count)).astype(np.int64)
        distances = distances.clip(max=len(firsts) - 1)
        lower = rng.integers(0, len(firsts) - distances)
        return firsts[lower], firsts[lower + distances]

    def widths(self, column: int, count: int, rng: np.random.Generator) -> Floats:
        """Random widths between the column's spacing and ten times its span, even in the log."""
        distinct = np.unique(self.A[:, column])
        if len(distinct) < 2:
            return np.full(count, abs(distinct[0]) or 1.0)
        spacing = np.quantile(np.diff(distinct), 0.1)
        return np.exp(rng.uniform(math.log(spacing), math.log(10 * np.ptp(distinct)), count))

    @cached_property
    def tones(self) -> list[Floats]:
        """For each column, the angular frequencies at which the residuals are strongest."""
        return [_tones(self.A[:, column], self.residuals) for column in range(self.count)]

    @cached_property
    def _cumulative_chances(self) -> Floats:
        squares = (self.residuals / (np.abs(self.residuals).max() + TINY)) ** 2 + TINY
        return np.cumsum(0.5 / len(squares) + 0.5 * squares / squares.sum())


def _tones(places: Floats, values: Floats) -> Floats:
    """The periodogram's peaks, highest first, by a transform of the values summed onto a grid."""
    distinct = np.unique(places)
    if len(distinct) < 4:
        return np.ones(1)
    offsets = places - distinct[0]
    step = float(np.median(np.diff(distinct)))
    cell = step
    reach = 1
    if np.abs(offsets / step - np.round(offsets / step)).max() > _EVEN:
        if np.median(np.abs(np.diff(distinct) / step - 1)) > _IRREGULAR:
            reach = _IRREGULAR_REACH
        cell = step / _CELLS_PER_STEP / reach
    cell = max(cell, offsets.max() / min(_MOST_CELLS, _MOST_CELLS_PER_ROW * len(distinct)))
    summed = np.bincount(np.round(offsets / cell).astype(np.int64), values - values.mean())

    length = 1 << (_PADDING * len(summed)).bit_length()
    frequencies = 2 * math.pi * np.fft.rfftfreq(length, cell)
    heights = np.abs(np.fft.rfft(summed, length))[frequencies <= reach * math.pi / step]
    peaks = 1 + np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] > heights[2:]))
    if not len(peaks):
        return frequencies[1:2]
    tones = frequencies[peaks[np.argsort(-heights[peaks], kind="stable")]]
    slow = tones[_TONES:][tones[_TONES:] <= math.pi / step]
    missing = _TONES - np.count_nonzero(tones[:_TONES] <= math.pi / step)
    return np.concatenate([tones[:_TONES], slow[:missing]])
