"""Where machine code is kept between runs. A cache that fails costs time, and nothing else."""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba.core import config, event
from numba.core.caching import FunctionCache, NullCache

from distprob.support import progress

_REMEDY = "so every run compiles them again. Set NUMBA_CACHE_DIR to a folder with room to write."


def cache_for(function: Callable[..., object]) -> FunctionCache | NullCache:
    """In numba's own places or, if none of those can be written, in a private temporary one."""
    with suppress(RuntimeError):
        return _Tolerant(function)
    before = config.CACHE_DIR
    try:
        config.CACHE_DIR = str(_private_folder())
        return _Tolerant(function)
    except (OSError, RuntimeError):
        return _Nowhere()
    finally:
        config.CACHE_DIR = before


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


class _Tolerant(FunctionCache):
    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _say_once(f"The kernels cannot be saved ({error.strerror}), {_REMEDY}")


class _Nowhere(NullCache):
    def save_overload(self, signature: object, compiled: object) -> None:
        _say_once(f"No folder for the kernels can be written, {_REMEDY}")


class _Announcer(event.Listener):
    """Says that the pause is compilation."""

    def on_start(self, happened: event.Event) -> None:
        dispatcher = happened.data["dispatcher"]
        if isinstance(dispatcher._cache, _Tolerant):
            _say_once("Compiling kernels. This takes a few seconds, on first use only.")

    def on_end(self, happened: event.Event) -> None:
        pass


_say_once = cache(progress.announce)
event.register("numba:compile", _Announcer())
