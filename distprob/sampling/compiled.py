"""The layout of the samples that compiled kernels pass around.

Samples come in tiles: a float32 array shaped (draws, coordinates, CHAINS). A kernel works on WIDTH
neighbouring chains at once, which are called a vector of chains. Its variable `lane` is the
number of the first of them.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from distprob.sampling.simd import WIDTH
from distprob.support.arrays import Floats, Singles
from distprob.support.threads import map_on_threads, split_among_threads

CHAINS = 2 * WIDTH  # enough independent chains to know a standard error to about 9%
_CACHE_LINE_BYTES = 64  # a load that straddles two lines of the processor's cache is slower
_FLOAT32_BYTES = 4


def tiles(*shape: int) -> Singles:
    """An uninitialised float32 array that starts on a cache line, as its vectors then do."""
    size = math.prod(shape)
    padded = np.empty(size + _CACHE_LINE_BYTES // _FLOAT32_BYTES, dtype=np.float32)
    address = padded.__array_interface__["data"][0]
    skipped = -address % _CACHE_LINE_BYTES // _FLOAT32_BYTES
    return padded[skipped : skipped + size].reshape(shape)


def vector_arrays(*lengths: int) -> list[Singles]:
    """Uninitialised arrays shaped (length, WIDTH), which lie side by side in memory."""
    remaining = tiles(sum(lengths), WIDTH)
    arrays = []
    for length in lengths:
        arrays.append(remaining[:length])
        remaining = remaining[length:]
    return arrays


def by_lanes(chains: int, work: float, run: Callable[[int, int], int]) -> int:
    """Share whole vectors of chains among as many threads as the work repays.

    Each thread calls `run(first_chain, end_chain)`. The sum of the results is returned.
    """

    def run_vectors(vectors: slice) -> int:
        return run(vectors.start * WIDTH, vectors.stop * WIDTH)

    return sum(map_on_threads(run_vectors, split_among_threads(chains // WIDTH, work)))


def singles(values: ArrayLike) -> Singles:
    """A writable, C-ordered float32 copy: the one array type the kernels are compiled for."""
    return np.array(values, dtype=np.float32, order="C")


def rows_of(samples: Singles) -> Floats:
    """Tiles as a float64 matrix with one sample per row."""
    coordinates = samples.shape[1]
    return samples.transpose(0, 2, 1).astype(np.float64, order="C").reshape(-1, coordinates)
