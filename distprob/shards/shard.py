"""A shard draws blocks of samples, and answers questions about them with integer counts.

Every question names its blocks. So any shard can answer for any block, and sums do not depend on
who counted what. Samples are held as tiles: float32 arrays shaped (draws, coordinates, chains).
"""

from collections.abc import Iterable
from functools import partial, reduce
from typing import NamedTuple, Protocol, cast

import numpy as np

from distprob.sampling import counting
from distprob.sampling.compiled import CHAINS, singles, tiles
from distprob.sampling.cylinder import Cylinders
from distprob.shards.blocks import Blocks
from distprob.support.arrays import Floats, Ints, Singles, lp_norm
from distprob.support.threads import map_on_threads, split_among_threads
from distprob.targets.projection import Projection

MOMENT_UNIT = 2.0**-16  # moments are summed in fixed point, so that the order does not matter
_MOST_MOMENT = 2.0**50  # in one block, so that sums over blocks stay within int64
_MOVING_WORK = 20  # of moving one value, in the units of Sampler.work
_DISTANCE_ERROR = 1e-5  # a generous bound on the relative error of a distance in float32

Counts = tuple[Ints, ...]


class Counter(Protocol):
    """A source that does its own counting."""

    def count(self, seed: np.random.SeedSequence, draws: int, edges: Floats) -> Counts:
        """Draw one block, and count its samples against the edges."""


# What a shard draws its samples from.
SampleSource = Projection | Cylinders | Counter


class _SortedSamples(NamedTuple):
    """Tiles of z in order of distance from an anchor, and the range of distances in each tile."""

    z: Singles
    nearest: Floats
    farthest: Floats


class Shard:
    """Answers questions about the samples of one source.

    Each public method takes the blocks first, and returns a tuple of integer arrays.
    """

    def __init__(self, source: SampleSource) -> None:
        self._source = source
        # Samples are kept between the questions of a search. The key says which these are.
        self._key: object = None
        self._kept: _SortedSamples | Singles | None = None

    def stream(self, blocks: Blocks, method: str, *args: object) -> Counts:
        """Run another method, one that keeps nothing, with the blocks shared among threads."""

        def answer(part: slice) -> Counts:
            return getattr(self, method)(blocks[part], *args)

        return reduce(total, map_on_threads(answer, split_among_threads(len(blocks.numbers))))

    def outside(self, blocks: Blocks, anchor: Floats, centers: Floats, radii: Floats) -> Counts:
        """Count the samples outside each ball. The blocks are kept for the next question.

        They are kept in order of distance from `anchor`. A ball whose centre is a distance d from
        the anchor differs from the same ball about the anchor only within d of its surface, and
        only those samples are looked at.
        """
        z, nearest, farthest = self._sorted_samples(blocks, anchor)
        order = cast(Projection, self._source).order
        shift = lp_norm(centers - anchor, order)
        shift += _DISTANCE_ERROR * (shift + radii + np.abs(anchor).max())

        # For each ball, the tiles before `first` are wholly inside, and those from `last` outside.
        first = np.searchsorted(farthest, radii - shift)
        last = np.searchsorted(nearest, radii + shift, side="right")
        counts = (len(z) - last) * CHAINS
        centers32 = singles(centers)
        radii32 = singles(radii)

        def count(balls: slice) -> None:
            counting.count_outside(
                z, centers32[balls], radii32[balls], order, first[balls], last[balls], counts[balls]
            )

        work = int((last - first).sum()) * z[0].size
        map_on_threads(count, split_among_threads(len(counts), work))
        return (counts,)

    def histogram(self, blocks: Blocks, centers: Floats, edges: Singles, spread: Floats) -> Counts:
        """Bin the distances from each centre, and sum the first two powers of `z / spread`.

        The counts are shaped (centres, edges, chains). The sums are shaped (2, components), and
        are in units of MOMENT_UNIT. The samples are streamed, and never kept.
        """
        projection = cast(Projection, self._source)
        counts = np.zeros((len(centers), len(edges), CHAINS), dtype=np.int64)
        moments = np.zeros((2, len(spread)), dtype=np.int64)
        moment_units = MOMENT_UNIT * np.array([spread, spread**2])
        block_sums = tiles(2, len(spread), CHAINS)
        edges = edges.copy()  # Ray's arrays are read-only, and numba would compile anew for those.

        for seed in blocks.seeds():
            z = projection.draw(seed, blocks.draws)
            for center, bins in zip(centers, counts, strict=True):
                counting.add_to_histogram(projection.distances(z, center), edges, bins)

            block_sums.fill(0)
            counting.add_moments(z, block_sums)
            fixed_point = np.rint(block_sums.sum(axis=2, dtype=np.float64) / moment_units)
            moments += fixed_point.clip(-_MOST_MOMENT, _MOST_MOMENT).astype(np.int64)
        return counts, moments

    def accepted(
        self, blocks: Blocks, round_axes: int, offsets: Floats, axes: Floats, keep: bool
    ) -> Counts:
        """Count the draws from each cylinder that are consistent, as in the paper's Algorithm 1.

        The same draws from the unit cylinder serve every `offset + axes @ draw`. With `keep`, they
        are kept for the next question. The counts are shaped (cylinders, chains).
        """
        source = cast(Cylinders, self._source)
        batches = self._unit_cylinder_draws(blocks, round_axes, keep)
        counts = np.zeros((len(offsets), CHAINS), dtype=np.int64)
        counters = [source.counter(*shape) for shape in zip(offsets, axes, strict=True)]

        def count(points: Singles, cylinder: int) -> None:
            counters[cylinder](points, counts[cylinder : cylinder + 1])

        for points in batches:
            map_on_threads(partial(count, points), range(len(counts)))
        return (counts,)

    def escaped(self, blocks: Blocks, box: Floats, balls: Floats, image: Floats) -> Counts:
        """Count the draws from a box that are consistent, and those of them outside each ball.

        The columns of `box` are its axes and then its middle. A row of `balls` is a centre and
        then a radius, and `image` maps a point to z. The counts are shaped (1 + balls, chains).
        """
        source = cast(Cylinders, self._source)
        mark_consistent = source.counter(box[:, -1], box[:, :-1])
        box_in_z = image @ box
        centers = balls[:, None, :-1]
        radii = balls[:, -1:]

        counts = np.zeros((1 + len(balls), CHAINS), dtype=np.int64)
        for seed in blocks.seeds():
            points = source.draw(seed, blocks.draws, 0)
            marks = np.zeros((blocks.draws, CHAINS), dtype=np.int64)
            mark_consistent(points, marks)
            draws, chains = np.divmod(np.flatnonzero(marks > 0), CHAINS)
            counts[0] += np.bincount(chains, minlength=CHAINS)

            consistent = points[draws, :, chains]
            z = np.einsum("ij,kj->ik", consistent, box_in_z[:, :-1]) + box_in_z[:, -1]
            outside = lp_norm(z - centers, source.order) > radii
            for ball_counts, outside_ball in zip(counts[1:], outside, strict=True):
                ball_counts += np.bincount(chains[outside_ball], minlength=CHAINS)
        return (counts,)

    def count(self, blocks: Blocks, edges: Floats) -> Counts:
        """Sum the counts of a source that does its own counting."""
        source = cast(Counter, self._source)
        return reduce(total, (source.count(seed, blocks.draws, edges) for seed in blocks.seeds()))

    def _sorted_samples(self, blocks: Blocks, anchor: Floats) -> _SortedSamples:
        """Return the kept samples, after drawing them if the blocks or the anchor are new."""
        key = (blocks, anchor.tobytes())
        if self._key != key:
            # Free the old samples first, so that both sets are never in memory together.
            self._key = None
            self._kept = None
            self._kept = _draw_sorted(cast(Projection, self._source), blocks, anchor)
            self._key = key
        return cast(_SortedSamples, self._kept)

    def _unit_cylinder_draws(
        self, blocks: Blocks, round_axes: int, keep: bool
    ) -> Iterable[Singles]:
        """Return the draws one block at a time or, with `keep`, all in one array that is kept."""
        source = cast(Cylinders, self._source)
        by_block = (source.draw(seed, blocks.draws, round_axes) for seed in blocks.seeds())
        if not keep:
            return by_block
        if self._key != blocks:
            self._kept = np.concatenate(list(by_block))
            self._key = blocks
        return [cast(Singles, self._kept)]


def _draw_sorted(projection: Projection, blocks: Blocks, anchor: Floats) -> _SortedSamples:
    """Draw the blocks, and sort their samples by distance from the anchor."""
    components = len(anchor)
    seeds = list(blocks.seeds())
    by_block = tiles(len(seeds), blocks.draws, components, CHAINS)
    by_sample = tiles(len(seeds), blocks.draws * CHAINS)

    def draw(block: int) -> None:
        np.copyto(by_block[block], projection.draw(seeds[block], blocks.draws))
        by_sample[block] = projection.distances(by_block[block], anchor, slide=False).ravel()

    map_on_threads(draw, range(len(seeds)))
    z = by_block.reshape(-1, components, CHAINS)
    distances = by_sample.ravel()
    ranking = _ranking(distances)

    # Sorting one component at a time needs no second copy of all the samples.
    def sort(component: int) -> None:
        z[:, component] = z[:, component].ravel().take(ranking).reshape(-1, CHAINS)

    map_on_threads(sort, range(components), _MOVING_WORK * z.size)
    return _SortedSamples(
        z=z,
        nearest=distances[ranking[::CHAINS]].astype(float),
        farthest=distances[ranking[CHAINS - 1 :: CHAINS]].astype(float),
    )


def _ranking(distances: Singles) -> Ints:
    """Return the stable `argsort` of distances, several times faster than NumPy would.

    Numbers that are not negative sort as their bits do. With each one's index in the low half of a
    64-bit key, a plain sort serves. A partition first gives each of two threads a half.
    """
    keys = distances.view(np.uint32).astype(np.uint64)
    keys <<= np.uint64(32)
    keys |= np.arange(len(keys), dtype=np.uint64)
    half = len(keys) // 2
    keys.partition(half)
    map_on_threads(np.ndarray.sort, [keys[:half], keys[half:]], _MOVING_WORK * len(keys))
    keys &= np.uint64(2**32 - 1)
    return keys.view(np.int64)


def total(first: Counts | None, second: Counts) -> Counts:
    """Return the sum of two answers. None stands for no answer yet."""
    if first is None:
        return second
    return tuple(earlier + later for earlier, later in zip(first, second, strict=True))
