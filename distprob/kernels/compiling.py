"""The decorators that compile a kernel, and a helper of kernels."""

from collections.abc import Callable
from typing import Any

import numba

from distprob.kernels.cache import attach_cache

# Options of numba that make helpers faster to run or to compile, but that it does not promise.
_HELPER_OPTIONS = {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,  # count no references to arrays
}


def kernel(function: Callable[..., object], **options: object) -> Any:
    """Compile a function on first use, and keep its machine code on disk.

    It releases the interpreter's lock while it runs, and divides by zero as NumPy does.
    """
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", **options)
    attach_cache(dispatcher, function)
    return dispatcher


def inline(function: Callable[..., object], **options: object) -> Any:
    """Compile a helper into the kernels that call it.

    It cannot be called from Python. It counts no references, so it cannot make a new array.
    """
    return numba.njit(function, error_model="numpy", **_known_helper_options(), **options)


def _known_helper_options() -> dict[str, bool]:
    """The helper options that this numba knows. It would refuse to compile with any other."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {
        name: value for name, value in _HELPER_OPTIONS.items() if hasattr(CPUTargetOptions, name)
    }
