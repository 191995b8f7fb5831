"""numba's cache on disk, with a wider stamp, a last-resort folder and no stale files.

All of this builds on private classes of numba. Only `cache.py` uses it, and that survives any
failure here, in the import too.
"""

import inspect
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from numba.core.caching import CompileResultCacheImpl, FunctionCache, InTreeCacheLocator
from numba.core.runtime import rtsys

from distprob.kernels.source_stamp import source_stamp


def _private_folder() -> Path:
    """This user's temporary folder for kernels. It raises OSError if there is no safe one.

    What it holds is run as code, so nobody else may have made it or be able to write to it.
    """
    if not hasattr(os, "getuid"):  # on Windows each user has a temporary folder of their own
        return Path(tempfile.gettempdir(), "distprob-kernels")
    folder = Path(tempfile.gettempdir(), f"distprob-kernels-{os.getuid()}")
    folder.mkdir(mode=stat.S_IRWXU, exist_ok=True)
    status = folder.lstat()
    others_can_write = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or others_can_write:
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
    """Chooses the folder and the names of one kernel's files."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._stamp = source_stamp(Path(inspect.getfile(function)))
        super().__init__(function)

    @property
    def _locator_classes(self) -> list[type]:
        """numba's own places, and the private folder if none of those can be written."""
        return [*super()._locator_classes, _PrivateLocator]

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        """Put the stamp in the name, which numba begins with `<module>.<kernel>`.

        numba writes its index before the code. With one name for all stamps, a new index could
        point to old code while another process reads it, or after a write that failed.
        """
        return super().get_filename_base(f"{fullname}-{self._stamp}", abiflags)


class KernelFiles(FunctionCache):
    """One kernel's cache. Making it raises RuntimeError if no folder can be written."""

    _impl_class = _Placement

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._kernel_source = Path(inspect.getfile(function))

    def load_overload(self, signature: object, target_context: object) -> object:
        """numba's own first loads all that it could ever compile, which takes a quarter second.

        Cached machine code needs only the runtime. After a miss, the compiler loads the rest.
        """
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):
            _delete_stale_files(Path(self.cache_path), self._kernel_source)
        super().save_overload(signature, compiled)


def _delete_stale_files(cache_folder: Path, source: Path) -> None:
    """Delete the cached kernels of this source's folder whose modules have changed or gone."""
    beside_source = cache_folder == source.parent / "__pycache__"
    named_for_source = cache_folder.name == InTreeCacheLocator.get_suitable_cache_subpath(source)
    if not (beside_source or named_for_source):
        return  # a locator that the user set chose the folder, so it may hold their files too
    for file in cache_folder.glob("*.nb[ic]*"):  # indexes, code, and writes that were cut short
        module_name = file.name.partition(".")[0]
        module = source.with_name(f"{module_name}.py")
        if not module.is_file() or source_stamp(module) not in file.name:
            file.unlink(missing_ok=True)
