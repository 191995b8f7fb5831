"""The steps that the walks in a polytope share, each on one vector of chains.

A `point` is shaped (n, WIDTH): it has a row for each coordinate and a lane for each chain.
"""

from distprob.kernels.compiling import inline
from distprob.sampling.simd import WIDTH, Lanes, fma, load, lowest_bit, splat, store
from distprob.support.arrays import Singles

HUGE = 1e18  # stands for infinity; its square is still a float32


@inline
def read_starts(starts: Singles, lane: int, point: Singles, last_draw: Singles) -> None:
    """Put the chains from `lane` on at their starts, which repeat if there are too few."""
    count = starts.shape[1]
    for j in range(len(point)):
        start = load(starts, j * count + lane % count)
        store(point, j * WIDTH, start)
        store(last_draw, j * WIDTH, start)


@inline
def keep_draw(point: Singles, last_draw: Singles, draw: int, lane: int, out: Singles) -> None:
    """Copy the point to `last_draw`, and to `out[draw, :, lane : lane + WIDTH]`.

    The draws of the burn-in have negative numbers, and do not go to `out`.
    """
    _, n, chains = out.shape
    for j in range(n):
        coordinate = load(point, j * WIDTH)
        store(last_draw, j * WIDTH, coordinate)
        if draw >= 0:
            store(out, (draw * n + j) * chains + lane, coordinate)


@inline
def squared_length(point: Singles) -> Lanes:
    """Each chain's squared distance from the centre."""
    total = splat(0.0)
    for j in range(len(point)):
        coordinate = load(point, j * WIDTH)
        total = fma(coordinate, coordinate, total)
    return total


@inline
def send_back(mask: int, last_draw: Singles, point: Singles) -> int:
    """Return each chain whose bit is set in the mask to its last draw, and count those chains."""
    count = 0
    while mask:
        chain = lowest_bit(mask)
        mask &= mask - 1
        count += 1
        for j in range(len(point)):
            point[j, chain] = last_draw[j, chain]
    return count
