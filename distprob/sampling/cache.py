"""Where machine code is kept between runs. A cache that fails costs time, and nothing else."""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba.core.caching import CompileResultCacheImpl, FunctionCache, InTreeCacheLocator, NullCache

from distprob.support import progress

_REMEDY = "so every run compiles them again. Set NUMBA_CACHE_DIR to a folder with room to write."


def cache_for(function: Callable[..., object]) -> FunctionCache | NullCache:
    """In numba's own places or, if none of those can be written, in a private temporary one."""
    try:
        return _Tolerant(function)
    except (OSError, RuntimeError):
        return _Nowhere()


def _private_folder() -> Path:
    """What it holds is run as code, so nobody else may have made it or be able to write to it."""
    if not hasattr(os, "getuid"):  # there each user has a temporary folder of their own
        return Path(tempfile.gettempdir(), "distprob-kernels")
    folder = Path(tempfile.gettempdir(), f"distprob-kernels-{os.getuid()}")
    folder.mkdir(mode=stat.S_IRWXU, exist_ok=True)
    status = folder.lstat()
    shared = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or shared:
        raise PermissionError(folder)
    return folder


class _PrivateLocator(InTreeCacheLocator):
    """Offers the private temporary folder to numba."""

    def __init__(self, function: Callable[..., object], source_file: str) -> None:
        super().__init__(function, source_file)
        self._subfolder = self.get_suitable_cache_subpath(source_file)

    def get_cache_path(self) -> str:
        return str(_private_folder() / self._subfolder)


class _Placement(CompileResultCacheImpl):
    @property
    def _locator_classes(self) -> list[type]:
        return [*super()._locator_classes, _PrivateLocator]


class _Tolerant(FunctionCache):
    _impl_class = _Placement

    def load_overload(self, signature: object, context: object) -> object:
        compiled = None
        try:
            compiled = super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
        if compiled is None:
            _say_once("Compiling kernels. This takes a few seconds, on first use only.")
        return compiled

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _say_once(f"The kernels cannot be saved ({error.strerror}), {_REMEDY}")


class _Nowhere(NullCache):
    def save_overload(self, signature: object, compiled: object) -> None:
        _say_once(f"No folder for the kernels can be written, {_REMEDY}")


_say_once = cache(progress.announce)
