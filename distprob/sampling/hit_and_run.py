"""Coordinate hit-and-run in a polytope `G p <= h`, 32 chains to a vector.

A step moves one coordinate to a random place on the chord through the current point, and a sweep
takes one step in each coordinate. The slack of a row is `h - G p`.

In all but one of a draw's sweeps, that place is near the point's mirror image on the chord. Such
over-relaxation (Neal, 1998) keeps the law, and a sweep of it moves as far as two plain ones. The
plain sweep forgets the distance from the chord's middle, which mirroring alone would keep.

Chords are found against the rows nearest the centre only. The far rows are tested once per draw,
and a chain that broke one goes back to its last draw. A draw's steps run forward or backward at
random, which makes the walk reversible and that test an exact Metropolis step.
"""

import math
from typing import NamedTuple

import numpy as np

from distprob.geometry.lp import smallest
from distprob.geometry.polytope import Polytope
from distprob.kernels.compiling import inline, kernel
from distprob.sampling.chain_vectors import (
    HUGE,
    keep_draw,
    read_starts,
    send_back,
    squared_length,
)
from distprob.sampling.compiled import by_lanes, singles, vector_arrays
from distprob.sampling.lane_random import (
    STATE_WORDS,
    Words,
    seeded_generators,
    thread_copy,
    uniform,
)
from distprob.sampling.sampler import WalkPlan
from distprob.sampling.simd import WIDTH, Lanes, above, fma, load, maximum, minimum, splat, store
from distprob.support.arrays import Ints, Singles

_REFRESH_STEPS = 200  # between fresh slacks, so that rounding errors never pile up
_JITTER = 0.3  # of the chord: how far a step lands from the mirror image. 0.2 to 0.4 mix alike
_TINY = 1e-30  # stands in for a divisor of 0
_LEAST_DISTANCE = 1e-9  # stands in for the distance to a row that passes through the centre
_WHOLE_MASS = 20  # exp(-20) is finer than a float32 uniform, so such a chord holds all the mass


class HitAndRun(NamedTuple):
    """The tables that the kernel walks on, for a polytope of m rows in n dimensions."""

    minus_G: Singles  # (m, n), rows of length 1: the near ones, then the far ones, nearest first
    h: Singles  # (m,)
    columns: Singles  # (n, near): the near rows of minus_G, transposed
    bounding_rows: Words  # (n, near): the near rows that bound each coordinate above, then below
    upper_counts: Ints  # (n,): how many of them bound it above
    inverses: Singles  # (n, near): 1 / |coefficient| of each of the bounding rows

    @classmethod
    def of(cls, body: Polytope, near_rows: int) -> "HitAndRun":
        is_near = _choose_near_rows(body, near_rows)
        rows = np.lexsort((body.h, ~is_near))
        columns = body.G[rows[: is_near.sum()]].T
        bounding_rows = np.argsort(columns <= 0, axis=1, kind="stable")
        coefficients = np.abs(np.take_along_axis(columns, bounding_rows, axis=1))
        return cls(
            minus_G=singles(-body.G[rows]),
            h=singles(np.minimum(body.h[rows], HUGE)),
            columns=singles(-columns),
            bounding_rows=np.array(bounding_rows, dtype=np.uint32, order="C"),
            upper_counts=(columns > 0).sum(axis=1),
            inverses=singles(1 / np.maximum(coefficients, 1 / HUGE)),
        )

    @property
    def work(self) -> int:
        return self.columns.size

    def run(
        self, starts: Singles, seed: np.random.SeedSequence, plan: WalkPlan, out: Singles
    ) -> float:
        """Fill `out` with draws, and return the share that the far rows rejected."""
        n, near = self.columns.shape
        chains = out.shape[2]
        generators = seeded_generators(np.random.SFC64(seed), chains)

        def run_chains(first: int, end: int) -> int:
            point, last_draw, slacks, chord = vector_arrays(n, n, near, 3)
            scratch = _Scratch(point, last_draw, slacks, chord, thread_copy(generators))
            return _walk(self, plan, starts, first, end, scratch, out)

        draws = (plan.burn + len(out)) * chains
        return by_lanes(chains, draws * plan.sweeps * self.work, run_chains) / draws


def _choose_near_rows(body: Polytope, count: int) -> np.ndarray:
    """A mask of the `count` rows nearest the centre, and of those that give each chord two ends."""
    is_near = np.zeros(len(body.h), dtype=bool)
    is_near[smallest(body.h, count)] = True
    inverse_intercepts = body.G / np.maximum(body.h, _LEAST_DISTANCE)[:, None]
    is_near[inverse_intercepts.argmax(axis=0)] = True
    is_near[inverse_intercepts.argmin(axis=0)] = True
    return is_near


class _Scratch(NamedTuple):
    """One thread's working memory, for the vector of chains that it is walking."""

    point: Singles  # (n, WIDTH)
    last_draw: Singles  # (n, WIDTH)
    slacks: Singles  # (near, WIDTH), without the latest step
    chord: Singles  # (3, WIDTH), for the weighted step
    generators: Words  # of all the chains


class _Step(NamedTuple):
    """A step that the point has taken. The slacks take it in during the next one's pass."""

    coordinate: int
    length: Lanes


@kernel
def _walk(
    walk: HitAndRun,
    plan: WalkPlan,
    starts: Singles,
    first_chain: int,
    end_chain: int,
    scratch: _Scratch,
    out: Singles,
) -> int:
    """Fill these chains' part of `out`, and return how many of their draws were rejected."""
    point = scratch.point
    last_draw = scratch.last_draw
    rejected = 0
    for lane in range(first_chain, end_chain, WIDTH):
        read_starts(starts, lane, point, last_draw)
        step = _Step(0, splat(0.0))
        slack_age = _REFRESH_STEPS
        for draw in range(-plan.burn, len(out)):
            if slack_age >= _REFRESH_STEPS:
                _refresh_slacks(walk, scratch)
                step = _Step(step.coordinate, splat(0.0))
                slack_age = 0
            step = _sweep(walk, plan, scratch, STATE_WORDS * lane, step)
            slack_age += plan.sweeps * len(point)

            outside = _beyond_far_rows(walk, point)
            if outside:
                rejected += send_back(outside, last_draw, point)
                slack_age = _REFRESH_STEPS
            keep_draw(point, last_draw, draw, lane, out)
    return rejected


@inline
def _sweep(walk: HitAndRun, plan: WalkPlan, scratch: _Scratch, offset: int, step: _Step) -> _Step:
    """Make the sweeps of one draw, and return the last step. `offset` locates the generators."""
    n, near = walk.columns.shape
    backward = False
    if near < len(walk.h):
        # The first lane tosses the coin for all of them.
        backward = (above(uniform(scratch.generators, offset), splat(0.5)) & 1) == 1
    plain_sweep = 0 if backward else plan.sweeps - 1
    for sweep in range(plan.sweeps):
        for turn in range(n):
            j = n - 1 - turn if backward else turn
            quantile = uniform(scratch.generators, offset)
            up = _reach(walk, scratch.slacks, step, j, 0, walk.upper_counts[j])
            down = _reach(walk, scratch.slacks, step, j, walk.upper_counts[j], near)
            if j == 0 and plan.power > 0:
                length = _weighted_length(plan, scratch, up, down, quantile)
            elif sweep == plain_sweep:
                length = quantile * (up + down) - down
            else:
                length = _mirrored_length(up, down, quantile)
            store(scratch.point, j * WIDTH, load(scratch.point, j * WIDTH) + length)
            step = _Step(j, length)
    return step


@inline
def _reach(walk: HitAndRun, slacks: Singles, step: _Step, j: int, first: int, end: int) -> Lanes:
    """How far the rows `bounding_rows[j, first:end]` let coordinate j move.

    The same pass applies the previous step to those rows' slacks.
    """
    column = walk.columns[step.coordinate]
    reach = splat(HUGE)
    for k in range(first, end):
        place = np.uint64(k)  # an unsigned index spares numba's test for a negative one
        row = walk.bounding_rows[j, place]
        slack = fma(splat(column[row]), step.length, load(slacks, row * WIDTH))
        store(slacks, row * WIDTH, slack)
        reach = minimum(slack * splat(walk.inverses[j, place]), reach)
    return maximum(reach, splat(0.0))  # rounding can leave a slack just below zero


@inline
def _mirrored_length(up: Lanes, down: Lanes, quantile: Lanes) -> Lanes:
    """A step to near the mirror image on the chord from -down to up, folded back at the ends.

    The step back is just as likely, so the uniform law on the chord is kept.
    """
    jitter = fma(quantile, splat(2 * _JITTER), splat(-_JITTER))
    length = fma(jitter, up + down, up - down)
    length = minimum(length, up + up - length)
    return maximum(length, splat(-2.0) * down - length)


@inline
def _weighted_length(
    plan: WalkPlan, scratch: _Scratch, up: Lanes, down: Lanes, quantile: Lanes
) -> Lanes:
    """A step of p[0] between -down and up, under the density `(p[0] - pole) ** power`.

    Let `top` be the distance from the pole to the chord's upper end. Of the density's integral
    over that distance, the share `1 - (1 - s) ** (power + 1)` lies within `s * top` of the end.
    This is inverted at the quantile, one chain at a time and in float64.
    """
    chord = scratch.chord
    store(chord, 0, up)
    store(chord, WIDTH, down)
    store(chord, 2 * WIDTH, quantile)
    degree = plan.power + 1
    for chain in range(WIDTH):
        reach_up = np.float64(chord[0, chain])
        reach_down = np.float64(chord[1, chain])
        top = max(scratch.point[0, chain] + reach_up - plan.pole, _TINY)
        span = min((reach_up + reach_down) / top, 1.0)
        mass = 1.0
        if span * degree <= _WHOLE_MASS:
            mass = -math.expm1(degree * math.log1p(-span))
        drop = -math.expm1(math.log1p(-mass * chord[2, chain]) / degree)
        chord[0, chain] = reach_up - top * min(drop, span)
    return load(chord, 0)


@inline
def _slack(walk: HitAndRun, row: int, point: Singles) -> Lanes:
    """`h[row] - G[row] @ p` for each chain."""
    slack = splat(walk.h[row])
    for j in range(len(point)):
        slack = fma(splat(walk.minus_G[row, j]), load(point, j * WIDTH), slack)
    return slack


@inline
def _refresh_slacks(walk: HitAndRun, scratch: _Scratch) -> None:
    """Compute the near rows' slacks from the point itself."""
    for row in range(len(scratch.slacks)):
        store(scratch.slacks, row * WIDTH, _slack(walk, row, scratch.point))


@inline
def _beyond_far_rows(walk: HitAndRun, point: Singles) -> np.int64:
    """A mask with a bit for each chain whose point breaks a far row."""
    near = walk.columns.shape[1]
    squared_distance = squared_length(point)
    least_slack = splat(0.0)
    for row in range(near, len(walk.h)):
        if not above(squared_distance, splat(walk.h[row] * walk.h[row])):
            break  # no chain is as far from the centre as this row and those after it
        least_slack = minimum(_slack(walk, row, point), least_slack)
    return np.int64(above(splat(0.0), least_slack))
