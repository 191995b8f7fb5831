"""Coordinate hit-and-run in a polytope, 32 chains to a vector."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distprob.geometry.lp import smallest
from distprob.geometry.polytope import Polytope
from distprob.sampling.compiled import by_lanes, inline, kernel, singles, tiles
from distprob.sampling.simd import (
    STATE_WORDS,
    WIDTH,
    Lanes,
    above,
    fma,
    load,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store,
    uniform,
)
from distprob.support.arrays import Ints, Singles

_REFRESH = 200  # steps between fresh slacks, so that rounding errors never pile up
_HUGE = 1e18  # stands for infinity; its square is still a float32
_TINY = 1e-30  # stands in for a divisor of 0
_LEAST_END = 1e-9  # the same, for a row through the centre
_WHOLE_MASS = 20  # exp(-20) is finer than a float32 uniform, so such a chord holds all the mass

_Words = NDArray[np.uint32]


@dataclass(frozen=True)
class HitAndRun:
    """The tables that the kernel walks on.

    Chords are found against the rows nearest the centre only. The other rows are tested once per
    draw, and a chain that broke one goes back to its last draw. Sweeps run forward or backward at
    random, which makes the walk reversible and that test an exact Metropolis step.
    """

    G: Singles  # negated rows of length 1: the near ones, then the far ones from the nearest on
    h: Singles
    columns: Singles  # the near rows of G, transposed
    order: _Words  # for each coordinate, the near rows that bound it above, then below
    split: Ints  # for each coordinate, how many bound it above
    inverse: Singles  # 1 / |coefficient|, in that order

    @classmethod
    def of(cls, body: Polytope, near_rows: int) -> "HitAndRun":
        near = np.zeros(len(body.h), dtype=bool)
        near[smallest(body.h, near_rows)] = True
        reach = body.G / np.maximum(body.h, _LEAST_END)[:, None]
        near[reach.argmax(axis=0)] = near[reach.argmin(axis=0)] = True  # every chord has two ends
        rows = np.lexsort((body.h, ~near))
        columns = body.G[rows[: near.sum()]].T
        order = np.argsort(columns <= 0, axis=1, kind="stable")
        size = np.abs(np.take_along_axis(columns, order, axis=1))
        return cls(
            singles(-body.G[rows]),
            singles(np.minimum(body.h[rows], _HUGE)),
            singles(-columns),
            np.array(order, dtype=np.uint32, order="C"),
            (columns > 0).sum(axis=1),
            singles(1 / np.maximum(size, 1 / _HUGE)),
        )

    @property
    def work(self) -> int:
        return self.columns.size

    def run(
        self,
        starts: Singles,
        seed: np.random.SeedSequence,
        sweeps: int,
        burn: int,
        weighting: tuple[float, float],
        out: Singles,
    ) -> float:
        """Fill `out` with draws, and return the share that the far rows rejected."""
        n, near = self.columns.shape
        chains = out.shape[2]
        state = np.random.SFC64(seed).random_raw(STATE_WORDS // 2 * chains).view(np.uint32)

        def run(first: int, last: int) -> int:
            return _walk(
                self.G, self.h, self.columns, self.order, self.split, self.inverse, starts,
                state.copy(), sweeps, burn, *weighting, first, last,
                tiles(near + 2 * n + 3, WIDTH), out,
            )  # fmt: skip

        draws = (burn + len(out)) * chains
        return by_lanes(chains, draws * sweeps * self.work, run) / draws


@inline
def _slack(G: Singles, h: Singles, row: int, work: Singles, point: int) -> Lanes:
    total = splat(h[row])
    for j in range(G.shape[1]):
        total = fma(splat(G[row, j]), load(work, point + j * WIDTH), total)
    return total


@inline
def _reach(
    work: Singles,
    moved: Singles,
    step: Lanes,
    order: _Words,
    inverse: Singles,
    j: int,
    first: int,
    last: int,
) -> Lanes:
    """Apply the previous step to these rows' slacks, and find how far they let coordinate j go."""
    reach = splat(_HUGE)
    for k in range(first, last):
        row = order[j, np.uint64(k)]
        slack = fma(splat(moved[row]), step, load(work, row * WIDTH))
        store(work, row * WIDTH, slack)
        reach = minimum(slack * splat(inverse[j, np.uint64(k)]), reach)
    return maximum(reach, splat(0.0))  # rounding can leave a slack just below zero


@inline
def _weighted_step(work: Singles, scratch: int, first: int, power: float, pole: float) -> None:
    """Turn (up, down, uniform) into a step with density (coordinate - pole) ** power."""
    for lane in range(WIDTH):
        up, down = np.float64(work[scratch, lane]), np.float64(work[scratch + 1, lane])
        top = max(work[first, lane] + up - pole, _TINY)
        span = min((up + down) / top, 1.0)
        mass = (
            1.0
            if span * (power + 1) > _WHOLE_MASS
            else -math.expm1((power + 1) * math.log1p(-span))
        )
        drop = -math.expm1(math.log1p(-mass * work[scratch + 2, lane]) / (power + 1))
        work[scratch, lane] = up - top * min(drop, span)


@kernel
def _walk(
    G: Singles, h: Singles, columns: Singles, order: _Words, split: Ints, inverse: Singles,
    starts: Singles, state: _Words, sweeps: int, burn: int, power: float, pole: float,
    first_chain: int, last_chain: int, work: Singles, out: Singles,
) -> int:  # fmt: skip
    """`work` holds, a vector each: the near slacks, the point, the last draw, and scratch."""
    n, near = columns.shape
    draws, _, chains = out.shape
    point, last, scratch = near * WIDTH, (near + n) * WIDTH, (near + 2 * n) * WIDTH
    rejected = 0
    for lane in range(first_chain, last_chain, WIDTH):
        for j in range(n):
            start = load(starts, j * starts.shape[1] + lane % starts.shape[1])
            store(work, point + j * WIDTH, start)
            store(work, last + j * WIDTH, start)
        step, previous, age = splat(0.0), 0, _REFRESH
        for draw in range(-burn, draws):
            if age >= _REFRESH:
                for row in range(near):
                    store(work, row * WIDTH, _slack(G, h, row, work, point))
                step, age = splat(0.0), 0
            age += sweeps * n
            backward = (
                near < len(h) and above(uniform(state, STATE_WORDS * lane), splat(0.5)) & 1 == 1
            )
            for _ in range(sweeps):
                for k in range(n):
                    j = n - 1 - k if backward else k
                    moved = columns[previous]
                    chance = uniform(state, STATE_WORDS * lane)
                    up = _reach(work, moved, step, order, inverse, j, 0, split[j])
                    down = _reach(work, moved, step, order, inverse, j, split[j], near)
                    if j == 0 and power > 0:
                        store(work, scratch, up)
                        store(work, scratch + WIDTH, down)
                        store(work, scratch + 2 * WIDTH, chance)
                        _weighted_step(work, near + 2 * n, near, power, pole)
                        step = load(work, scratch)
                    else:
                        step = chance * (up + down) - down
                    store(work, point + j * WIDTH, load(work, point + j * WIDTH) + step)
                    previous = j
            least, square = splat(0.0), splat(0.0)
            for j in range(n):
                value = load(work, point + j * WIDTH)
                square = fma(value, value, square)
            for row in range(near, len(h)):
                if not above(square, splat(h[row] * h[row])):
                    break  # no chain is as far from the centre as this row and those after it
                least = minimum(_slack(G, h, row, work, point), least)
            outside = np.int64(above(splat(0.0), least))
            while outside:
                chain = lowest_bit(outside)
                outside &= outside - 1
                rejected, age = rejected + 1, _REFRESH
                for j in range(n):
                    work[near + j, chain] = work[near + n + j, chain]
            for j in range(n):
                kept = load(work, point + j * WIDTH)
                store(work, last + j * WIDTH, kept)
                if draw >= 0:
                    store(out, (draw * n + j) * chains + lane, kept)
    return rejected
