"""Keep kernels' machine code between runs. A cache that fails costs time, and nothing else.

numba has no public way to replace a function's cache. If its private parts change, kernels are
compiled on every run. They do not fall back on numba's plain cache, which watches a kernel's own
file only, and so could run old code after an upgrade.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from distprob.support import progress

_REMEDY = "so every run compiles them again. Set NUMBA_CACHE_DIR to a folder with room to write."
_COMPILING = "Compiling kernels. This takes a few seconds, on first use only."
_NO_FOLDER = f"No folder for the kernels can be written, {_REMEDY}"
_UNSUPPORTED = "The kernels cannot be saved in this installation, so every run compiles them again."

_say_once = cache(progress.announce)


def attach_cache(dispatcher: Any, function: Callable[..., object]) -> None:
    """Give the dispatcher, which numba made of this function, the best cache that works."""
    if not hasattr(dispatcher, "_cache"):
        return
    try:
        from distprob.kernels.kernel_files import KernelFiles

        dispatcher._cache = _TolerantCache(KernelFiles(function))
    except RuntimeError:
        dispatcher._cache = _AbsentCache(dispatcher._cache, reason=_NO_FOLDER)
    except Exception:  # numba has changed, or there are no source files to stamp
        dispatcher._cache = _AbsentCache(dispatcher._cache, reason=_UNSUPPORTED)


class _WrappedCache:
    """Stands in for one of numba's caches, and passes on whatever it does not define itself."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)


class _TolerantCache(_WrappedCache):
    """A cache whose failures raise no error. numba compiles after a miss, so a miss says so."""

    def load_overload(self, *args: object, **keywords: object) -> object:
        compiled = None
        try:
            compiled = self._inner.load_overload(*args, **keywords)
        except Exception:  # a damaged pickle can raise anything
            with suppress(Exception):
                self._inner.flush()
        if compiled is None:
            _say_once(_COMPILING)
        return compiled

    def save_overload(self, *args: object, **keywords: object) -> None:
        try:
            self._inner.save_overload(*args, **keywords)
        except OSError as error:
            _say_once(f"The kernels cannot be saved ({error.strerror}), {_REMEDY}")
        except Exception:
            _say_once(_UNSUPPORTED)


class _AbsentCache(_WrappedCache):
    """Wraps numba's empty default cache, and says why nothing is saved."""

    def __init__(self, inner: Any, reason: str) -> None:
        super().__init__(inner)
        self._reason = reason

    def save_overload(self, *args: object, **keywords: object) -> None:
        _say_once(self._reason)
