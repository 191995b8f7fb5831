"""A billiard walk in a polytope: Hamilton's motion from a Gaussian velocity, with reflections.

A path costs about n reflections where hit-and-run needs about n ** 2 steps. The rows' slacks and
speeds at its start are matrix products across chains. After that each chain goes its own way, and
a reflection updates them from one row of the Gram matrix.
"""

import math
from dataclasses import dataclass

import numpy as np

from distprob.geometry.polytope import Polytope
from distprob.sampling.compiled import by_lanes, inline, kernel, singles, tiles
from distprob.sampling.elementary import normal
from distprob.sampling.simd import (
    STATE_WORDS,
    WIDTH,
    above,
    fma,
    greatest,
    load,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store,
    uniform,
)
from distprob.support.arrays import Singles

TIME = 0.25  # of a sweep. Unit speed crosses a standard deviation of a round set in time 1
_HUGE = 1e18  # stands for infinity; its square is still a float32
_LEAST_SLACK = 1e-12  # rounding can leave one at 0 or below
_MOST_REFLECTIONS = (
    50  # for each dimension and sweep. A path with more is rejected, as its reverse is
)
_COST = 0.45  # of a sweep, over that of hit-and-run's, as measured from 20 to 100 dimensions
_ALL = 2**WIDTH - 1


@dataclass(frozen=True)
class Billiard:
    """Paths reflect off the near rows only. A path that ends beyond any row is rejected."""

    G: Singles  # rows of length 1 from the nearest on, padded to whole vectors both ways
    h: Singles
    gram: Singles  # of the near rows
    dimension: int

    @classmethod
    def of(cls, body: Polytope, near_rows: int) -> "Billiard":
        (m, n), rows = body.G.shape, np.argsort(body.h, kind="stable")
        G, h = np.zeros((_padded(m), _padded(n))), np.full(_padded(m), _HUGE)
        G[:m, :n], h[:m] = body.G[rows], np.minimum(body.h[rows], _HUGE)
        near = G[: _padded(near_rows)]
        return cls(_aligned(G), singles(h), _aligned(near @ near.T), n)

    @property
    def work(self) -> int:
        return math.ceil(_COST * self.dimension * len(self.gram))

    def run(
        self,
        starts: Singles,
        seed: np.random.SeedSequence,
        sweeps: int,
        burn: int,
        weighting: tuple[float, float],
        out: Singles,
    ) -> float:
        """Fill `out` with uniform draws, and return the share rejected."""
        chains, near, n = out.shape[2], len(self.gram), self.G.shape[1]
        state = np.random.SFC64(seed).random_raw(STATE_WORDS // 2 * chains).view(np.uint32)

        def run(first: int, last: int) -> int:
            work, own = tiles(3 * n + 2 * near + 1, WIDTH), tiles(2 * n + 3 * near)
            work.fill(0)
            return _walk(
                self.G, self.h, self.gram, starts, state.copy(), sweeps, burn, first, last, work,
                own, out,
            )  # fmt: skip

        draws = (burn + len(out)) * chains
        return by_lanes(chains, draws * sweeps * self.work, run) / draws


def _padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def _aligned(values: np.ndarray) -> Singles:
    out = tiles(*values.shape)
    out[:] = values
    return out


@inline
def _travel(G: Singles, gram: Singles, own: Singles, time: float, most: int) -> bool:
    """One chain's path. `own` holds its point, its velocity, and slacks, speeds and rates."""
    n, near = G.shape[1], len(gram)
    slacks, speeds, rates = 2 * n, 2 * n + near, 2 * n + 2 * near
    hit, step, turn = 0, splat(0.0), splat(0.0)
    for _ in range(most):
        top = splat(0.0)
        for k in range(0, near, WIDTH):
            speed = load(own, speeds + k)
            slack = maximum(load(own, slacks + k) - step * speed, splat(_LEAST_SLACK))
            speed = fma(turn, load(gram, hit * near + k), speed)
            rate = speed / slack
            store(own, slacks + k, slack)
            store(own, speeds + k, speed)
            store(own, rates + k, rate)
            top = maximum(rate, top)
        fastest = greatest(top)
        arrived = fastest * time <= 1
        if arrived:
            step = splat(time)
        else:
            for k in range(0, near, WIDTH):
                found = _ALL ^ np.int64(above(splat(fastest), load(own, rates + k)))
                if found:
                    hit = k + lowest_bit(found)
                    break
            step, turn = splat(1 / fastest), splat(-2 * own[speeds + hit])
            time -= 1 / fastest
        for j in range(0, n, WIDTH):
            velocity = load(own, n + j)
            store(own, j, fma(step, velocity, load(own, j)))
            store(own, n + j, fma(turn, load(G, hit * n + j), velocity))
        if arrived:
            return True
    return False


@inline
def _beyond(G: Singles, h: Singles, n: int, work: Singles) -> int:
    """A bit for each chain whose point breaks a row. Four rows at a time hide the latency."""
    least, square = splat(0.0), splat(0.0)
    for j in range(n):
        square = fma(load(work, j * WIDTH), load(work, j * WIDTH), square)
    for row in range(0, len(h), 4):
        if h[row] > 0 and not above(square, splat(h[row] * h[row])):
            break  # no chain is as far from the centre as this row and those after it
        a, b, c, d = splat(h[row]), splat(h[row + 1]), splat(h[row + 2]), splat(h[row + 3])
        for j in range(n):
            value = splat(0.0) - load(work, j * WIDTH)
            a, b = fma(splat(G[row, j]), value, a), fma(splat(G[row + 1, j]), value, b)
            c, d = fma(splat(G[row + 2, j]), value, c), fma(splat(G[row + 3, j]), value, d)
        least = minimum(minimum(minimum(a, b), minimum(c, d)), least)
    return np.int64(above(splat(0.0), least))  # type: ignore[return-value]


@kernel
def _walk(
    G: Singles, h: Singles, gram: Singles, starts: Singles, state: np.ndarray, sweeps: int,
    burn: int, first_chain: int, last_chain: int, work: Singles, own: Singles, out: Singles,
) -> int:  # fmt: skip
    """`work` holds, a vector each: the point, velocity, slacks, speeds, last draw and time."""
    (draws, n, chains), wide, near = out.shape, G.shape[1], len(gram)
    kept, rejected = 2 * (wide + near), 0
    for lane in range(first_chain, last_chain, WIDTH):
        for j in range(n):
            store(work, j * WIDTH, load(starts, j * starts.shape[1] + lane % starts.shape[1]))
        for draw in range(-burn, draws):
            for j in range(n):
                store(work, (kept + j) * WIDTH, load(work, j * WIDTH))
                store(work, (wide + j) * WIDTH, normal(state, STATE_WORDS * lane))
            for row in range(near):
                height, speed = splat(0.0), splat(0.0)
                for j in range(n):
                    height = fma(splat(G[row, j]), load(work, j * WIDTH), height)
                    speed = fma(splat(G[row, j]), load(work, (wide + j) * WIDTH), speed)
                store(work, (2 * wide + row) * WIDTH, splat(h[row]) - height)
                store(work, (2 * wide + near + row) * WIDTH, speed)
            # A time that varies cannot resonate with the set's width.
            store(work, (kept + wide) * WIDTH, uniform(state, STATE_WORDS * lane))
            outside = 0
            for chain in range(WIDTH):
                for k in range(kept):
                    own[k] = work[k, chain]
                time = TIME * sweeps * (0.6 + 0.8 * work[kept + wide, chain])
                if not _travel(G, gram, own, time, _MOST_REFLECTIONS * n * max(sweeps, 1)):
                    outside |= 1 << chain
                for j in range(n):
                    work[j, chain] = own[j]
            outside |= _beyond(G, h, n, work)
            while outside:
                chain = lowest_bit(outside)
                outside, rejected = outside & (outside - 1), rejected + 1
                for j in range(n):
                    work[j, chain] = work[kept + j, chain]
            for j in range(n if draw >= 0 else 0):
                store(out, (draw * n + j) * chains + lane, load(work, j * WIDTH))
    return rejected
