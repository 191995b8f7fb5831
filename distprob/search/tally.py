"""Counts that grow until an answer is precise enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from distprob.errors import InputError
from distprob.sampling.compiled import CHAINS
from distprob.shards.blocks import Blocks
from distprob.shards.pool import Pool
from distprob.shards.shard import Counts, total
from distprob.support import progress, sizes
from distprob.support.arrays import Floats

Answer = TypeVar("Answer")

_MARGIN = 1.15  # times the forecast is drawn, so that one more round is usually the last
_MOST_GROWTH = 100  # the most that one round multiplies the samples by, as forecasts start rough


def until_precise(
    read: Callable[[], tuple[Answer, float]], draw_more: Callable[[float], bool]
) -> Answer:
    """Return the first answer that is precise enough, or the last one if no more can be drawn.

    `read` gives an answer and its excess, which is its variance over the variance allowed.
    `draw_more` is given that excess, and returns whether it drew any more samples.
    """
    while True:
        answer, excess = read()
        if excess <= 1:
            return answer
        if not draw_more(excess):
            return answer


@dataclass
class Tally:
    """The shards' answers to one question, summed in `counts` over ever more blocks.

    The first blocks are drawn as soon as the tally is made.
    """

    pool: Pool
    question: str  # the name of a method of Shard
    arguments: tuple[object, ...]  # those of that method, after the blocks
    blocks: Blocks  # the blocks drawn last
    samples: int = 0  # in all the blocks so far

    def __post_init__(self) -> None:
        self.counts: Counts = self._draw_blocks()

    def extend(self, samples: float) -> None:
        """Draw at least that many more samples."""
        self.blocks = self.blocks.following(samples)
        self.counts = total(self.counts, self._draw_blocks())

    def grow(self, excess: float) -> bool:
        """Draw enough to divide the variance by `excess`. Return True, for `until_precise`."""
        needed = self.samples * excess
        if needed > sizes.SAMPLES:
            raise InputError(
                f"This tolerance would take about {needed:.1e} samples, past the limit of "
                f"{sizes.SAMPLES:.0e}. Loosen the tolerance."
            )
        growth = min(excess * _MARGIN, _MOST_GROWTH)
        self.extend(self.samples * (growth - 1))
        return True

    def stderr(self, counts: np.ndarray) -> Floats:
        """Return the standard error of a share of the samples, from counts shaped (..., chains).

        The chains are independent, so their sum has `CHAINS` times the variance between them,
        however correlated the draws within a chain are.
        """
        return counts.std(axis=-1, ddof=1) * math.sqrt(CHAINS) / self.samples

    def _draw_blocks(self) -> Counts:
        self.samples += self.blocks.samples
        with progress.task(f"Drawing {self.blocks.samples:,} samples") as update:
            return self.pool.stream(self.question, self.blocks, *self.arguments, update=update)
