"""Counts that grow until an answer is precise enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from distprob.errors import InputError
from distprob.sampling.compiled import CHAINS
from distprob.shards.pool import Pool
from distprob.shards.shard import Blocks, Counts, total
from distprob.support import progress, sizes
from distprob.support.arrays import Floats

_MARGIN = 1.15  # draws beyond the forecast, so that one more round is usually the last
_GROWTH = 100  # the most that one round multiplies the samples by: early forecasts are rough
Answer = TypeVar("Answer")


def until_precise(
    read: Callable[[], tuple[Answer, float]], draw_more: Callable[[float], bool]
) -> Answer:
    """The first answer that is good enough, or the last if `draw_more` declines.

    `read` gives an answer and its excess: its variance over the variance allowed.
    """
    while True:
        answer, excess = read()
        if excess <= 1 or not draw_more(excess):
            return answer


@dataclass
class Tally:
    """The shards' answers to one question, summed over fresh blocks."""

    pool: Pool
    question: str
    arguments: tuple[object, ...]
    blocks: Blocks  # the first, and then the latest
    samples: int = 0

    def __post_init__(self) -> None:
        self.counts: Counts = self._drawn()

    def extend(self, samples: float) -> None:
        """Draw that many more."""
        self.blocks = self.blocks.following(samples)
        self.counts = total(self.counts, self._drawn())

    def grow(self, excess: float) -> bool:
        """Draw what should cut the variance by that factor."""
        if (needed := self.samples * excess) > sizes.SAMPLES:
            raise InputError(
                f"This tolerance would take about {needed:.1e} samples, past the limit of "
                f"{sizes.SAMPLES:.0e}. Loosen the tolerance."
            )
        self.extend(self.samples * (min(excess * _MARGIN, _GROWTH) - 1))
        return True

    def stderr(self, counts: np.ndarray) -> Floats:
        """The standard error of a share of the samples, from its counts by chain."""
        return counts.std(axis=-1, ddof=1) * math.sqrt(CHAINS) / self.samples

    def _drawn(self) -> Counts:
        self.samples += self.blocks.samples
        with progress.task(f"Drawing {self.blocks.samples:,} samples") as update:
            return self.pool.stream(self.question, self.blocks, *self.arguments, update=update)
