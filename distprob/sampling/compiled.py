"""How kernels are compiled and cached, and the layout of the samples they pass around.

Samples come in tiles: a float32 array shaped (draws, coordinates, CHAINS).
"""

import math
from collections.abc import Callable

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.typing import ArrayLike

from distprob.sampling.cache import cache_for
from distprob.sampling.simd import WIDTH
from distprob.support.arrays import Floats, Singles
from distprob.support.threads import each, shares

CHAINS = 2 * WIDTH  # enough independent chains to know a standard error to about 9%
_CACHE_LINE = 64  # bytes, of which a float32 takes 4


def kernel(function: Callable[..., object], **options: object) -> Dispatcher:
    """Compile on first use, and keep the machine code on disk."""
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", **options)
    dispatcher._cache = cache_for(function)
    return dispatcher


def inline(function: Callable[..., object], **options: object) -> Dispatcher:
    """A helper that is compiled into the kernels that call it."""
    return numba.njit(
        function,
        forceinline=True,
        no_cpython_wrapper=True,
        error_model="numpy",
        _nrt=False,
        **options,
    )


def tiles(*shape: int) -> Singles:
    """An uninitialised float32 array whose vectors never straddle a cache line."""
    size = math.prod(shape)
    raw = np.empty(size + _CACHE_LINE // 4, dtype=np.float32)
    skip = -raw.__array_interface__["data"][0] % _CACHE_LINE // 4
    return raw[skip : skip + size].reshape(shape)


def by_lanes(chains: int, work: float, run: Callable[[int, int], int]) -> int:
    """The sum of `run(first, last)` over whole vectors of chains, on as many threads as pay."""
    parts = shares(chains // WIDTH, work)
    return sum(each(lambda part: run(part.start * WIDTH, part.stop * WIDTH), parts))


def singles(values: ArrayLike) -> Singles:
    """A writable, C-ordered float32 copy: the one array type the kernels are compiled for."""
    return np.array(values, dtype=np.float32, order="C")


def rows_of(samples: Singles) -> Floats:
    """Tiles as a float64 matrix with one sample per row."""
    return samples.transpose(0, 2, 1).astype(np.float64, order="C").reshape(-1, samples.shape[1])
