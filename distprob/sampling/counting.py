"""Kernels that map samples to z and count those outside balls."""

import math

import numpy as np

from distprob.sampling.compiled import CHAINS, inline, kernel
from distprob.sampling.simd import (
    WIDTH,
    Lanes,
    above,
    absolute,
    count_bits,
    fma,
    load,
    lowest_bit,
    maximum,
    minimum,
    power,
    root,
    splat,
    store,
)
from distprob.support.arrays import Ints, Singles

_LEAST_WEIGHT = 1e-9  # rounding can take the divisor, one over the bound, to 0 or below
_TINY = 1e-30  # stands in for a divisor of 0; its inverse is still a float32
_CACHED = 4096  # float32 values that fit the fastest cache with room to spare
_ALL_LANES = 2**WIDTH - 1


@kernel
def project(points: Singles, matrix: Singles, slope: float, level: float, out: Singles) -> None:
    """`out = matrix @ p / (slope * p[0] + level)` for tiles of points p."""
    s, n = matrix.shape
    for tile in range(len(points)):
        for lane in range(0, CHAINS, WIDTH):
            at = tile * n * CHAINS + lane
            weight = maximum(
                fma(splat(slope), load(points, at), splat(level)), splat(_LEAST_WEIGHT)
            )
            factor = splat(1.0) / weight
            for i in range(s):
                total = splat(0.0)
                for j in range(n):
                    total = fma(splat(matrix[i, j]), load(points, at + j * CHAINS), total)
                store(out, (tile * s + i) * CHAINS + lane, total * factor)


@inline
def _distance(z: Singles, at: int, centers: Singles, index: int, order: float) -> Lanes:
    s = centers.shape[1]
    top = splat(0.0)
    if order == 1 or order == 2:
        for j in range(s):
            gap = absolute(load(z, at + j * CHAINS) - splat(centers[index, j]))
            top = top + gap if order == 1 else fma(gap, gap, top)
        return top if order == 1 else root(top)
    for j in range(s):
        top = maximum(absolute(load(z, at + j * CHAINS) - splat(centers[index, j])), top)
    if order == math.inf:
        return top
    total, factor = splat(0.0), splat(1.0) / maximum(top, splat(_TINY))
    for j in range(s):
        gap = absolute(load(z, at + j * CHAINS) - splat(centers[index, j]))
        total = total + power(gap * factor, splat(order))
    return top * power(total, splat(1 / order))


@kernel
def distances(z: Singles, center: Singles, box: Singles, order: float, out: Singles) -> None:
    """For each sample, the radius of the first ball about `center[0]` that holds it.

    With a `box` (its lower and upper corner), the ball is a cube that slides to stay within it.
    """
    s = z.shape[1]
    for tile in range(len(z)):
        for lane in range(0, CHAINS, WIDTH):
            at = tile * s * CHAINS + lane
            if len(box):
                reach = splat(0.0)
                for j in range(s):
                    value, middle = load(z, at + j * CHAINS), splat(center[0, j])
                    up = minimum(value - middle, (value - splat(box[0, j])) * splat(0.5))
                    down = minimum(middle - value, (splat(box[1, j]) - value) * splat(0.5))
                    reach = maximum(maximum(up, down), reach)
            else:
                reach = _distance(z, at, center, 0, order)
            store(out, tile * CHAINS + lane, reach)


@kernel
def count_outside(
    z: Singles,
    centers: Singles,
    radii: Singles,
    order: float,
    first: Ints,
    last: Ints,
    counts: Ints,
) -> None:
    """For each query q, add the samples of tiles first[q] to last[q] that are outside its ball."""
    size = z.shape[1] * CHAINS
    stride = max(1, _CACHED // size)  # tiles that stay in the fastest cache while all queries pass
    for start in range(0, len(z), stride):
        for query in range(len(radii)):
            radius, total = splat(radii[query]), 0
            for tile in range(max(start, first[query]), min(start + stride, last[query])):
                for lane in range(0, CHAINS, WIDTH):
                    reach = _distance(z, tile * size + lane, centers, query, order)
                    total += count_bits(above(reach, radius))
            counts[query] += total


@kernel
def add_to_histogram(values: Singles, edges: Singles, counts: Ints) -> None:
    """`counts[k, chain]` gains the values in (edges[k], edges[k + 1]]; the last bin is open."""
    last = len(edges) - 1
    density = last / max(edges[last] - edges[0], _TINY)
    for tile in range(len(values)):
        for lane in range(0, CHAINS, WIDTH):
            bits = np.int64(above(load(values, tile * CHAINS + lane), splat(edges[0])))
            while bits:
                chain = lane + lowest_bit(bits)
                bits &= bits - 1
                value = values[tile, chain]
                k = int(min((value - edges[0]) * density, last))  # exact for evenly spaced edges
                while value <= edges[k]:
                    k -= 1
                while k < last and value > edges[k + 1]:
                    k += 1
                counts[k, chain] += 1


@kernel
def add_moments(z: Singles, sums: Singles) -> None:
    """`sums[0]` gains each component and `sums[1]` its square, by chain."""
    s = z.shape[1]
    for tile in range(len(z)):
        for at in range(0, s * CHAINS, WIDTH):
            value = load(z, tile * s * CHAINS + at)
            store(sums, at, load(sums, at) + value)
            store(sums, s * CHAINS + at, fma(value, value, load(sums, s * CHAINS + at)))


@kernel
def count_in_polytope(points: Singles, G: Singles, h: Singles, counts: Ints) -> None:
    """Add the points with `G p <= h` to `counts`, by chain: to its one row, or one for each tile.

    Four rows at a time hide latency.
    """
    rows, n = G.shape
    for tile in range(len(points)):
        row = min(tile, len(counts) - 1)
        for lane in range(0, CHAINS, WIDTH):
            worst, bits = splat(0.0), np.int64(0)
            for i in range(0, rows, 4):
                j, k, m = min(i + 1, rows - 1), min(i + 2, rows - 1), min(i + 3, rows - 1)
                a, b, c, d = splat(-h[i]), splat(-h[j]), splat(-h[k]), splat(-h[m])
                for axis in range(n):
                    value = load(points, (tile * n + axis) * CHAINS + lane)
                    a, b = fma(splat(G[i, axis]), value, a), fma(splat(G[j, axis]), value, b)
                    c, d = fma(splat(G[k, axis]), value, c), fma(splat(G[m, axis]), value, d)
                worst = maximum(maximum(maximum(a, b), maximum(c, d)), worst)
                bits = np.int64(above(worst, splat(0.0))) ^ _ALL_LANES
                if not bits:
                    break
            while bits:
                counts[row, lane + lowest_bit(bits)] += 1
                bits &= bits - 1
