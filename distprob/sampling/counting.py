"""Kernels that map samples to z, and count those outside balls or inside a polytope.

Points p and values z come in tiles, shaped (draws, coordinates, CHAINS). An offset named `at` is
where coordinate 0 of one vector of chains begins, so its coordinate j is at `at + j * CHAINS`.
"""

import math

import numpy as np

from distprob.kernels.compiling import inline, kernel
from distprob.sampling.compiled import CHAINS
from distprob.sampling.fast_power import power
from distprob.sampling.simd import (
    ALL_LANES,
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
    root,
    splat,
    store,
)
from distprob.support.arrays import Ints, Singles

# Roundoff can take the divisor, one over an unknown bound, to 0 or below. Any floor well under
# float32's error of 1e-7 serves. This one is higher than the 1e-12 of `Region.weight`, which works
# in float64, and so leaves the squares of z more room in float32.
_LEAST_WEIGHT = 1e-9
_TINY = 1e-30  # stands in for a divisor of 0; its inverse is still a float32
_CACHED_VALUES = 4096  # so many float32 fit the processor's fastest cache with room to spare


@kernel
def project(points: Singles, matrix: Singles, slope: float, level: float, out: Singles) -> None:
    """`out = matrix @ p / (slope * p[0] + level)` for tiles of points p."""
    components, n = matrix.shape
    for tile in range(len(points)):
        for lane in range(0, CHAINS, WIDTH):
            at = tile * n * CHAINS + lane
            weight = fma(splat(slope), load(points, at), splat(level))
            inverse_weight = splat(1.0) / maximum(weight, splat(_LEAST_WEIGHT))
            for i in range(components):
                total = splat(0.0)
                for j in range(n):
                    total = fma(splat(matrix[i, j]), load(points, at + j * CHAINS), total)
                store(out, (tile * components + i) * CHAINS + lane, total * inverse_weight)


@kernel
def distances(z: Singles, center: Singles, box: Singles, order: float, out: Singles) -> None:
    """For each sample, write the radius of the smallest ball about `center[0]` that holds it.

    `out` is shaped (draws, CHAINS). `box` is empty, or holds a lower and an upper corner. With a
    box, the ball is a cube that slides to stay within it.
    """
    components = z.shape[1]
    for tile in range(len(z)):
        for lane in range(0, CHAINS, WIDTH):
            at = tile * components * CHAINS + lane
            if len(box):
                radius = _sliding_cube_radius(z, at, center, box)
            else:
                radius = _distance(z, at, center, 0, order)
            store(out, tile * CHAINS + lane, radius)


@inline
def _sliding_cube_radius(z: Singles, at: int, center: Singles, box: Singles) -> Lanes:
    """The least radius r at which a cube that slides to stay within the box holds each sample.

    The cube's upper face is at `max(center + r, lower corner + 2 r)`, and the lower one likewise.
    """
    radius = splat(0.0)
    for j in range(z.shape[1]):
        value = load(z, at + j * CHAINS)
        middle = splat(center[0, j])
        for_upper_face = minimum(value - middle, (value - splat(box[0, j])) * splat(0.5))
        for_lower_face = minimum(middle - value, (splat(box[1, j]) - value) * splat(0.5))
        radius = maximum(maximum(for_upper_face, for_lower_face), radius)
    return radius


@inline
def _distance(z: Singles, at: int, centers: Singles, index: int, order: float) -> Lanes:
    """Each sample's distance from `centers[index]`, in the norm of this order."""
    components = centers.shape[1]
    total = splat(0.0)
    if order == 1:
        for j in range(components):
            total = total + _gap(z, at, centers, index, j)
        return total
    if order == 2:
        for j in range(components):
            gap = _gap(z, at, centers, index, j)
            total = fma(gap, gap, total)
        return root(total)

    widest = splat(0.0)
    for j in range(components):
        widest = maximum(_gap(z, at, centers, index, j), widest)
    if order == math.inf:
        return widest

    # As shares of the widest, the gaps have powers that cannot overflow.
    scale = splat(1.0) / maximum(widest, splat(_TINY))
    for j in range(components):
        total = total + power(_gap(z, at, centers, index, j) * scale, splat(order))
    return widest * power(total, splat(1 / order))


@inline
def _gap(z: Singles, at: int, centers: Singles, index: int, j: int) -> Lanes:
    """Each sample's distance from `centers[index]` in component j alone."""
    return absolute(load(z, at + j * CHAINS) - splat(centers[index, j]))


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
    """For each query q, add to `counts[q]` the samples of `z[first[q]:last[q]]` outside its ball.

    The tiles are taken in batches that stay in the fastest cache while all the queries pass.
    """
    tile_size = z.shape[1] * CHAINS
    batch_tiles = max(1, _CACHED_VALUES // tile_size)
    for start in range(0, len(z), batch_tiles):
        for query in range(len(radii)):
            radius = splat(radii[query])
            outside = 0
            for tile in range(max(start, first[query]), min(start + batch_tiles, last[query])):
                for lane in range(0, CHAINS, WIDTH):
                    distance = _distance(z, tile * tile_size + lane, centers, query, order)
                    outside += count_bits(above(distance, radius))
            counts[query] += outside


@kernel
def add_to_histogram(values: Singles, edges: Singles, counts: Ints) -> None:
    """Add to `counts[k, chain]` the chain's values in (edges[k], edges[k + 1]].

    `values` is shaped (draws, CHAINS). The last bin has no upper end.
    """
    last = len(edges) - 1
    bins_per_unit = last / max(edges[last] - edges[0], _TINY)
    for tile in range(len(values)):
        for lane in range(0, CHAINS, WIDTH):
            in_a_bin = np.int64(above(load(values, tile * CHAINS + lane), splat(edges[0])))
            while in_a_bin:
                chain = lane + lowest_bit(in_a_bin)
                in_a_bin &= in_a_bin - 1
                counts[_bin_of(values[tile, chain], edges, bins_per_unit), chain] += 1


@inline
def _bin_of(value: float, edges: Singles, bins_per_unit: float) -> int:
    """The bin of a value above `edges[0]`. The search starts where even spacing would put it."""
    last = len(edges) - 1
    k = int(min((value - edges[0]) * bins_per_unit, last))
    while value <= edges[k]:
        k -= 1
    while k < last and value > edges[k + 1]:
        k += 1
    return k


@kernel
def add_moments(z: Singles, sums: Singles) -> None:
    """Add each tile of z to `sums[0]`, and its square to `sums[1]`."""
    tile_size = z.shape[1] * CHAINS
    for tile in range(len(z)):
        for k in range(0, tile_size, WIDTH):
            value = load(z, tile * tile_size + k)
            store(sums, k, load(sums, k) + value)
            store(sums, tile_size + k, fma(value, value, load(sums, tile_size + k)))


@kernel
def count_in_polytope(points: Singles, G: Singles, h: Singles, counts: Ints) -> None:
    """Add the points with `G p <= h` to `counts`, by chain.

    `counts` has one row for all the tiles, or a row for each.
    """
    n = G.shape[1]
    for tile in range(len(points)):
        counts_row = min(tile, len(counts) - 1)
        for lane in range(0, CHAINS, WIDTH):
            inside = _inside_polytope(points, tile * n * CHAINS + lane, G, h)
            while inside:
                counts[counts_row, lane + lowest_bit(inside)] += 1
                inside &= inside - 1


@inline
def _inside_polytope(points: Singles, at: int, G: Singles, h: Singles) -> np.int64:
    """A mask with a bit for each chain whose excess `G p - h` is nowhere positive.

    Four rows are summed at a time, which hides the latency of each sum. The last row is repeated
    to make up the last four.
    """
    m, n = G.shape
    worst_excess = splat(0.0)
    inside = np.int64(0)
    for row_0 in range(0, m, 4):
        row_1 = min(row_0 + 1, m - 1)
        row_2 = min(row_0 + 2, m - 1)
        row_3 = min(row_0 + 3, m - 1)
        excess_0 = splat(-h[row_0])
        excess_1 = splat(-h[row_1])
        excess_2 = splat(-h[row_2])
        excess_3 = splat(-h[row_3])
        for j in range(n):
            coordinate = load(points, at + j * CHAINS)
            excess_0 = fma(splat(G[row_0, j]), coordinate, excess_0)
            excess_1 = fma(splat(G[row_1, j]), coordinate, excess_1)
            excess_2 = fma(splat(G[row_2, j]), coordinate, excess_2)
            excess_3 = fma(splat(G[row_3, j]), coordinate, excess_3)
        worst_of_four = maximum(maximum(excess_0, excess_1), maximum(excess_2, excess_3))
        worst_excess = maximum(worst_of_four, worst_excess)
        inside = np.int64(above(worst_excess, splat(0.0))) ^ ALL_LANES
        if not inside:
            break
    return inside
