"""A shard owns blocks of samples and answers questions about them with integer counts.

A block is a pure function of (source, seed, purpose, number), and every question names its
blocks. So any shard can answer for any block, and sums do not depend on who counted what.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial, reduce
from typing import Protocol, cast

import numpy as np

from distprob.sampling import counting
from distprob.sampling.compiled import CHAINS, singles, tiles
from distprob.sampling.cylinder import Cylinders
from distprob.support.arrays import Floats, Ints, Singles, lp_norm
from distprob.support.threads import each, shares
from distprob.targets.projection import Projection

DRAWS = 256  # per chain and block: burn-in then costs 3%
MOMENT_UNIT = 2.0**-16  # moments are summed in fixed point, which keeps them free of order
_BLOCK_VALUES = 2**23  # 32 MB of z at a time, however many components it has
_LEAST_DRAWS = 16  # in a block of many components: twice the burn-in
_MOST_MOMENT = 2.0**50  # in one block, so that sums over blocks stay within int64
_MOVING = 20  # the work of moving one value, as Sampler.work counts it
_SLOP = 1e-5  # float32 error in a distance, generously

Counts = tuple[Ints, ...]


class Counter(Protocol):
    def count(self, seed: np.random.SeedSequence, draws: int, edges: Floats) -> Counts: ...


Source = Projection | Cylinders | Counter


class Purpose(IntEnum):
    """Keeps the random numbers of each stage apart."""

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
        """The fewest equal blocks with that many samples, each of `width` numbers."""
        longest = min(DRAWS, max(_LEAST_DRAWS, _BLOCK_VALUES // (CHAINS * width)))
        count = math.ceil(samples / (CHAINS * longest))
        return cls(seed, purpose, range(count), math.ceil(samples / (CHAINS * count)))

    @property
    def samples(self) -> int:
        return len(self.numbers) * self.draws * CHAINS

    def __getitem__(self, part: slice) -> "Blocks":
        return replace(self, numbers=self.numbers[part])

    def following(self, samples: float) -> "Blocks":
        """The next blocks, with at least that many samples."""
        count, start = math.ceil(samples / (CHAINS * self.draws)), self.numbers.stop
        return replace(self, numbers=range(start, start + count))

    def seeds(self) -> Iterator[np.random.SeedSequence]:
        for number in self.numbers:
            yield np.random.SeedSequence(self.seed, spawn_key=(int(self.purpose), number))


class Shard:
    """Each public method takes the blocks first and returns a tuple of integer arrays."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._key: object = None
        self._kept: tuple[np.ndarray, ...] = ()

    def stream(self, blocks: Blocks, method: str, *args: object) -> Counts:
        """Another method that keeps nothing, with the blocks shared among the threads."""
        parts = shares(len(blocks.numbers))
        return reduce(total, each(lambda part: getattr(self, method)(blocks[part], *args), parts))

    def outside(self, blocks: Blocks, anchor: Floats, centers: Floats, radii: Floats) -> Counts:
        """How many samples lie outside each ball. The blocks are kept for the next question.

        They are kept in order of distance from `anchor`. A ball centred a distance d from the
        anchor can then differ from the anchor's only within d of its surface, and only those
        samples are looked at.
        """
        key = (blocks, anchor.tobytes())
        if self._key != key:
            self._key, self._kept = None, ()
            self._kept, self._key = self._sorted(blocks, anchor), key
        z, nearest, farthest = self._kept
        order = cast(Projection, self._source).order
        shift = lp_norm(centers - anchor, order)
        shift += _SLOP * (shift + radii + np.abs(anchor).max())
        first = np.searchsorted(farthest, radii - shift)
        last = np.searchsorted(nearest, radii + shift, side="right")
        counts = (len(z) - last) * CHAINS
        balls = singles(centers), singles(radii)

        def count(part: slice) -> None:
            own = (array[part] for array in balls)
            counting.count_outside(z, *own, order, first[part], last[part], counts[part])

        each(count, shares(len(counts), int((last - first).sum()) * z[0].size))
        return (counts,)

    def histogram(self, blocks: Blocks, centers: Floats, edges: Singles, spread: Floats) -> Counts:
        """Distances from each centre, binned by chain; and the first two moments of z / spread.

        The samples are streamed, never kept.
        """
        projection = cast(Projection, self._source)
        counts = np.zeros((len(centers), len(edges), CHAINS), dtype=np.int64)
        moments = np.zeros((2, len(spread)), dtype=np.int64)
        sums, unit = tiles(2, len(spread), CHAINS), MOMENT_UNIT * np.array([spread, spread**2])
        edges = edges.copy()  # Ray hands over read-only arrays, which numba would compile anew for
        for seed in blocks.seeds():
            z = projection.draw(seed, blocks.draws)
            for center, bins in zip(centers, counts, strict=True):
                counting.add_to_histogram(projection.distances(z, center), edges, bins)
            sums.fill(0)
            counting.add_moments(z, sums)
            scaled = np.rint(sums.sum(axis=2, dtype=np.float64) / unit)
            moments += scaled.clip(-_MOST_MOMENT, _MOST_MOMENT).astype(np.int64)
        return counts, moments

    def accepted(
        self, blocks: Blocks, round_axes: int, offsets: Floats, axes: Floats, keep: bool
    ) -> Counts:
        """Algorithm 1: by chain, how many draws from each cylinder are consistent."""
        source = cast(Cylinders, self._source)
        drawn: Iterable[Singles] = (
            source.draw(seed, blocks.draws, round_axes) for seed in blocks.seeds()
        )
        if keep:
            if self._key != blocks:
                self._kept, self._key = (np.concatenate(list(drawn)),), blocks
            drawn = self._kept
        counts = np.zeros((len(offsets), CHAINS), dtype=np.int64)
        counters = [source.counter(*shape) for shape in zip(offsets, axes, strict=True)]

        def count(points: Singles, k: int) -> None:
            counters[k](points, counts[k : k + 1])

        for points in drawn:
            each(partial(count, points), range(len(counts)))
        return (counts,)

    def escaped(self, blocks: Blocks, box: Floats, balls: Floats, image: Floats) -> Counts:
        """By chain, the draws from a box that are consistent; then those outside each ball too.

        `box` is its axes and then its middle, and a ball its centre in z and then its radius.
        """
        source = cast(Cylinders, self._source)
        counts = np.zeros((1 + len(balls), CHAINS), dtype=np.int64)
        mark, onto = source.counter(box[:, -1], box[:, :-1]), image @ box
        for seed in blocks.seeds():
            points = source.draw(seed, blocks.draws, 0)
            mark(points, marks := np.zeros((blocks.draws, CHAINS), dtype=np.int64))
            tile, chain = np.divmod(np.flatnonzero(marks > 0), CHAINS)
            z = np.einsum("ij,kj->ik", points[tile, :, chain], onto[:, :-1]) + onto[:, -1]
            outside = lp_norm(z - balls[:, None, :-1], source.order) > balls[:, -1:]
            for row, chosen in zip(counts, [slice(None), *outside], strict=True):
                row += np.bincount(chain[chosen], minlength=CHAINS)
        return (counts,)

    def count(self, blocks: Blocks, edges: Floats) -> Counts:
        """For a source that does its own counting."""
        source = cast(Counter, self._source)
        return reduce(total, (source.count(seed, blocks.draws, edges) for seed in blocks.seeds()))

    def _sorted(self, blocks: Blocks, anchor: Floats) -> tuple[Singles, Floats, Floats]:
        projection = cast(Projection, self._source)
        z = tiles(len(blocks.numbers), blocks.draws, len(anchor), CHAINS)
        seeds = list(blocks.seeds())
        each(lambda k: np.copyto(z[k], projection.draw(seeds[k], blocks.draws)), range(len(z)))
        z = z.reshape(-1, len(anchor), CHAINS)
        reach = projection.distances(z, anchor, slide=False).ravel()
        order = np.argsort(reach)

        def arrange(j: int) -> None:
            z[:, j] = z[:, j].ravel().take(order).reshape(-1, CHAINS)

        each(arrange, range(len(anchor)), _MOVING * z.size)
        return (
            z,
            reach[order[::CHAINS]].astype(float),
            reach[order[CHAINS - 1 :: CHAINS]].astype(float),
        )


def total(first: Counts | None, second: Counts) -> Counts:
    """Two answers added up."""
    return second if first is None else tuple(a + b for a, b in zip(first, second, strict=True))
