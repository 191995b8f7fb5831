"""The names of blocks of samples.

A block is a pure function of its source, the seed, its purpose and its number. So only names need
to travel, and any shard can draw any block.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from distprob.sampling.compiled import CHAINS

# Each block starts with a burn-in: 8 draws in `sampling/chains.py`, and 12 in `metropolis.py`.
DRAWS = 256  # from each chain in a full block, to which the burn-in then adds 3% or 5%
_BLOCK_VALUES = 2**23  # at most 32 MB of z in a block, however many components it has
_LEAST_DRAWS = 16  # from each chain in a block of many components: more than either burn-in


class Purpose(IntEnum):
    """The stage of a run that some blocks serve. Each stage has random numbers of its own."""

    SEARCH = 1
    MEASURE = 2
    SAMPLE = 3
    VOLUME = 4
    PERTURB = 5
    TAIL = 6
    INTERVALS = 7


@dataclass(frozen=True)
class Blocks:
    """The names of some blocks, each of `draws` draws from each of the 64 chains."""

    seed: int
    purpose: Purpose
    numbers: range
    draws: int

    @classmethod
    def holding(cls, seed: int, purpose: Purpose, samples: float, width: int = 1) -> "Blocks":
        """Return the fewest equal blocks with that many samples, each sample of `width` numbers."""
        draws_that_fit = _BLOCK_VALUES // (CHAINS * width)
        most_draws = min(DRAWS, max(_LEAST_DRAWS, draws_that_fit))
        count = math.ceil(samples / (CHAINS * most_draws))
        draws = math.ceil(samples / (CHAINS * count))
        return cls(seed, purpose, range(count), draws)

    @property
    def samples(self) -> int:
        """The number of samples in all these blocks."""
        return len(self.numbers) * self.draws * CHAINS

    def __getitem__(self, part: slice) -> "Blocks":
        return replace(self, numbers=self.numbers[part])

    def following(self, samples: float) -> "Blocks":
        """Return the blocks after these, with at least that many samples."""
        count = math.ceil(samples / (CHAINS * self.draws))
        start = self.numbers.stop
        return replace(self, numbers=range(start, start + count))

    def seeds(self) -> Iterator[np.random.SeedSequence]:
        """Yield each block's seed."""
        for number in self.numbers:
            yield np.random.SeedSequence(self.seed, spawn_key=(int(self.purpose), number))
