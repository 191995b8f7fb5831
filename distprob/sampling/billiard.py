"""A billiard walk in a polytope `G p <= h`: straight paths that reflect off its faces.

Each draw follows one path, from a Gaussian velocity v and for a random time. A path costs about n
reflections where hit-and-run needs about n ** 2 steps.

A row has the slack `h - G p`, which falls at the speed `G v`. At the start of a path both are
matrix products across chains. After that each chain goes its own way, with its rows in the lanes,
and a reflection updates the speeds from one row of the Gram matrix `G G'`.

Paths reflect off the near rows only. A path that ends beyond any row is rejected.
"""

import math
from typing import NamedTuple

import numpy as np

from distprob.geometry.polytope import Polytope
from distprob.kernels.compiling import inline, kernel
from distprob.sampling.chain_vectors import (
    HUGE,
    keep_draw,
    read_starts,
    send_back,
    squared_length,
)
from distprob.sampling.compiled import by_lanes, singles, tiles
from distprob.sampling.lane_random import (
    STATE_WORDS,
    Words,
    normal,
    seeded_generators,
    thread_copy,
    uniform,
)
from distprob.sampling.sampler import WalkPlan
from distprob.sampling.simd import (
    ALL_LANES,
    WIDTH,
    Lanes,
    above,
    fma,
    greatest,
    load,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store,
)
from distprob.support.arrays import Singles

_SWEEP_TIME = 0.25  # in a standardised set, unit speed covers a standard deviation in time 1
_LEAST_SLACK = 1e-12  # rounding can leave one at 0 or below
_MOST_REFLECTIONS = 50  # per dimension and sweep; a path with more is rejected, as its reverse is
_SWEEP_COST = 0.45  # over that of hit-and-run's sweep, as measured from 20 to 100 dimensions


class Billiard(NamedTuple):
    """The tables that the kernel walks on. Every axis is padded to whole vectors."""

    G: Singles  # rows of length 1, nearest first
    h: Singles
    gram: Singles  # of the near rows
    dimension: int

    @classmethod
    def of(cls, body: Polytope, near_rows: int) -> "Billiard":
        m, n = body.G.shape
        nearest_first = np.argsort(body.h, kind="stable")
        G = np.zeros((_padded(m), _padded(n)))
        G[:m, :n] = body.G[nearest_first]
        h = np.full(_padded(m), HUGE)
        h[:m] = np.minimum(body.h[nearest_first], HUGE)
        near = G[: _padded(near_rows)]
        return cls(G=_aligned(G), h=singles(h), gram=_aligned(near @ near.T), dimension=n)

    @property
    def near_rows(self) -> int:
        return len(self.gram)

    @property
    def work(self) -> int:
        return math.ceil(_SWEEP_COST * self.dimension * self.near_rows)

    def run(
        self, starts: Singles, seed: np.random.SeedSequence, plan: WalkPlan, out: Singles
    ) -> float:
        """Fill `out` with uniform draws, and return the share rejected. The power must be 0."""
        n = self.dimension
        near = self.near_rows
        chains = out.shape[2]
        generators = seeded_generators(np.random.SFC64(seed), chains)

        def run_chains(first: int, end: int) -> int:
            launch = _Launch(
                point=tiles(n, WIDTH),
                last_draw=tiles(n, WIDTH),
                velocity=tiles(n, WIDTH),
                slacks=tiles(near, WIDTH),
                speeds=tiles(near, WIDTH),
                time_quantiles=tiles(WIDTH),
                generators=thread_copy(generators),
            )
            path = _Path(
                point=_aligned(np.zeros(_padded(n))),
                velocity=_aligned(np.zeros(_padded(n))),
                slacks=tiles(near),
                speeds=tiles(near),
                rates=tiles(near),
            )
            return _walk(self, plan, starts, first, end, launch, path, out)

        draws = (plan.burn + len(out)) * chains
        return by_lanes(chains, draws * plan.sweeps * self.work, run_chains) / draws


def _padded(count: int) -> int:
    """The count, rounded up to whole vectors."""
    return math.ceil(count / WIDTH) * WIDTH


def _aligned(values: np.ndarray) -> Singles:
    """A float32 copy that starts on a cache line."""
    out = tiles(*values.shape)
    out[:] = values
    return out


class _Launch(NamedTuple):
    """A vector of chains as their paths begin. The last axis of each array is the chain."""

    point: Singles
    last_draw: Singles
    velocity: Singles
    slacks: Singles  # of the near rows
    speeds: Singles
    time_quantiles: Singles
    generators: Words  # of all the chains


class _Path(NamedTuple):
    """One chain on its path."""

    point: Singles
    velocity: Singles
    slacks: Singles
    speeds: Singles
    rates: Singles  # speed over slack: one over the time until each row is hit


@kernel
def _walk(
    walk: Billiard,
    plan: WalkPlan,
    starts: Singles,
    first_chain: int,
    end_chain: int,
    launch: _Launch,
    path: _Path,
    out: Singles,
) -> int:
    """Fill these chains' part of `out`, and return how many of their draws were rejected."""
    point = launch.point
    last_draw = launch.last_draw
    rejected = 0
    for lane in range(first_chain, end_chain, WIDTH):
        read_starts(starts, lane, point, last_draw)
        for draw in range(-plan.burn, len(out)):
            _aim(walk, launch, STATE_WORDS * lane)
            unfinished = _follow_paths(walk, plan.sweeps, launch, path)
            outside = _beyond_any_row(walk, point)
            rejected += send_back(unfinished | outside, last_draw, point)
            keep_draw(point, last_draw, draw, lane, out)
    return rejected


@inline
def _aim(walk: Billiard, launch: _Launch, offset: int) -> None:
    """Draw each chain's velocity and time, and compute its near rows' slacks and speeds."""
    for j in range(walk.dimension):
        store(launch.velocity, j * WIDTH, normal(launch.generators, offset))
    store(launch.time_quantiles, 0, uniform(launch.generators, offset))
    for row in range(len(walk.gram)):
        height = splat(0.0)
        speed = splat(0.0)
        for j in range(walk.dimension):
            coefficient = splat(walk.G[row, j])
            height = fma(coefficient, load(launch.point, j * WIDTH), height)
            speed = fma(coefficient, load(launch.velocity, j * WIDTH), speed)
        store(launch.slacks, row * WIDTH, splat(walk.h[row]) - height)
        store(launch.speeds, row * WIDTH, speed)


@inline
def _follow_paths(walk: Billiard, sweeps: int, launch: _Launch, path: _Path) -> int:
    """Move each chain to its path's end. Return a mask of those that reflected too often."""
    most_reflections = _MOST_REFLECTIONS * walk.dimension * max(sweeps, 1)
    unfinished = 0
    for chain in range(WIDTH):
        for j in range(len(launch.point)):
            path.point[j] = launch.point[j, chain]
            path.velocity[j] = launch.velocity[j, chain]
        for row in range(len(walk.gram)):
            path.slacks[row] = launch.slacks[row, chain]
            path.speeds[row] = launch.speeds[row, chain]
        # A time that varies cannot resonate with the set's width.
        time = _SWEEP_TIME * sweeps * (0.6 + 0.8 * launch.time_quantiles[chain])
        if not _travel(walk, path, time, most_reflections):
            unfinished |= 1 << chain
        for j in range(len(launch.point)):
            launch.point[j, chain] = path.point[j]
    return unfinished


@inline
def _travel(walk: Billiard, path: _Path, time: float, most_reflections: int) -> bool:
    """Follow one path for this time. Return False if it needs too many reflections.

    A reflection off a row g adds `kick * g` to the velocity v, with `kick = -2 g @ v`.
    """
    width = len(path.point)
    hit_row = 0
    flight = splat(0.0)  # the time from one reflection to the next
    kick = splat(0.0)
    for _ in range(most_reflections):
        top_rate = _update_rows(walk.gram, path, flight, hit_row, kick)
        arrives = top_rate * time <= 1
        if arrives:
            flight = splat(time)
        else:
            hit_row = _row_with_rate(path.rates, top_rate)
            flight = splat(1 / top_rate)
            kick = splat(-2 * path.speeds[hit_row])
            time -= 1 / top_rate
        for j in range(0, width, WIDTH):
            velocity = load(path.velocity, j)
            store(path.point, j, fma(flight, velocity, load(path.point, j)))
            store(path.velocity, j, fma(kick, load(walk.G, hit_row * width + j), velocity))
        if arrives:
            return True
    return False


@inline
def _update_rows(gram: Singles, path: _Path, flight: Lanes, hit_row: int, kick: Lanes) -> float:
    """Apply the last flight and reflection to the near rows, and return their greatest rate."""
    near = len(gram)
    top_rates = splat(0.0)
    for k in range(0, near, WIDTH):
        speed = load(path.speeds, k)
        slack = maximum(load(path.slacks, k) - flight * speed, splat(_LEAST_SLACK))
        speed = fma(kick, load(gram, hit_row * near + k), speed)
        rate = speed / slack
        store(path.slacks, k, slack)
        store(path.speeds, k, speed)
        store(path.rates, k, rate)
        top_rates = maximum(rate, top_rates)
    return greatest(top_rates)


@inline
def _row_with_rate(rates: Singles, top_rate: float) -> int:
    """The first row that has the greatest rate."""
    for k in range(0, len(rates), WIDTH):
        not_slower = ALL_LANES ^ np.int64(above(splat(top_rate), load(rates, k)))
        if not_slower:
            return k + lowest_bit(not_slower)
    return 0  # never reached, since the greatest rate is one of the rates


@inline
def _beyond_any_row(walk: Billiard, point: Singles) -> np.int64:
    """A mask with a bit for each chain whose point breaks a row.

    Four rows are summed at a time, which hides the latency of each sum.
    """
    G = walk.G
    h = walk.h
    squared_distance = squared_length(point)
    least_slack = splat(0.0)
    for row in range(0, len(h), 4):
        if h[row] > 0 and not above(squared_distance, splat(h[row] * h[row])):
            break  # no chain is as far from the centre as this row and those after it
        slack_0 = splat(h[row])
        slack_1 = splat(h[row + 1])
        slack_2 = splat(h[row + 2])
        slack_3 = splat(h[row + 3])
        for j in range(len(point)):
            negated = splat(0.0) - load(point, j * WIDTH)
            slack_0 = fma(splat(G[row, j]), negated, slack_0)
            slack_1 = fma(splat(G[row + 1, j]), negated, slack_1)
            slack_2 = fma(splat(G[row + 2, j]), negated, slack_2)
            slack_3 = fma(splat(G[row + 3, j]), negated, slack_3)
        least_of_four = minimum(minimum(slack_0, slack_1), minimum(slack_2, slack_3))
        least_slack = minimum(least_of_four, least_slack)
    return np.int64(above(splat(0.0), least_slack))
