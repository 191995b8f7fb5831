"""Hold BLAS to one thread while distprob works, and then give the user's settings back.

Several BLAS libraries may be loaded: NumPy and SciPy each ship one. Depending on the library, its
threading layer and threadpoolctl's version, a limit applies to the whole process or only to the
thread that sets it. So each library is tried once to see which it is. A limit of the process is
undone when the last block of any thread ends, and a thread's limit when its own last block does.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from threading import Lock, Thread, get_ident

from threadpoolctl import LibController, ThreadpoolController

_WHOLE_PROCESS = 0  # stands for the id of a thread, which is never 0
_UNGUARDED_SETTER = "_real_set_num_threads"  # see _Limits._set


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread within this block. Blocks may nest, and overlap in any order."""
    import scipy.linalg  # noqa: F401  (its BLAS would escape the limit if it were loaded later)

    block = _Block(get_ident())
    try:
        _limits.begin(block, _loaded_blas(len(sys.modules)))
        yield
    finally:
        _limits.end(block)


def limit_pool_thread() -> None:
    """Limit the libraries whose limit is per thread, for good, on a thread of distprob's own."""
    _limits.limit_this_thread()


@lru_cache(maxsize=1)
def _loaded_blas(imported_modules: int) -> ThreadpoolController:
    """The BLAS libraries. The search takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController().select(user_api="blas")


@dataclass(frozen=True, eq=False)
class _Block:
    """One use of `one_blas_thread`."""

    thread: int


@dataclass(frozen=True)
class _Original:
    """A library's setting before it was limited."""

    library: LibController
    count: int


class _Limits:
    """The blocks that are under way in this process, and the settings that they replaced."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._blocks: set[_Block] = set()
        self._controller: ThreadpoolController = None  # until the first block
        # By the thread that the setting belongs to, or _WHOLE_PROCESS, and by the library's file.
        self._originals: dict[int, dict[str, _Original]] = {}
        self._per_thread: dict[str, bool] = {}  # by the library's file

    def begin(self, block: _Block, controller: ThreadpoolController) -> None:
        """Limit every library that is not limited yet, and remember its setting."""
        with self._lock:
            self._blocks.add(block)
            self._controller = controller
            for library in controller.lib_controllers:
                if not _has_several_threads(library):
                    continue
                owner = block.thread if self._is_per_thread(library) else _WHOLE_PROCESS
                original = _Original(library, library.get_num_threads())
                self._originals.setdefault(owner, {}).setdefault(library.filepath, original)
                self._set(library, 1)

    def end(self, block: _Block) -> None:
        """Give back the settings that no other block needs to stay limited."""
        with self._lock:
            self._blocks.discard(block)
            if all(other.thread != block.thread for other in self._blocks):
                self._restore(block.thread)
            if not self._blocks:
                self._restore(_WHOLE_PROCESS)

    def limit_this_thread(self) -> None:
        """Limit the libraries of the latest block that have a limit for each thread."""
        with self._lock:
            if self._controller is None:
                return
            for library in self._controller.lib_controllers:
                if self._per_thread.get(library.filepath) is False:
                    continue
                if _has_several_threads(library) and self._is_per_thread(library):
                    self._set(library, 1)

    def forget_other_threads(self) -> None:
        """Drop what other threads held. They do not exist in a fork, so they never let go."""
        this_thread = get_ident()
        self._lock = Lock()
        self._blocks = {block for block in self._blocks if block.thread == this_thread}
        for owner in set(self._originals) - {this_thread, _WHOLE_PROCESS}:
            del self._originals[owner]

    def _restore(self, owner: int) -> None:
        for original in self._originals.pop(owner, {}).values():
            self._set(original.library, original.count)

    def _is_per_thread(self, library: LibController) -> bool:
        """Whether a limit set on another thread leaves this one's alone, which must be above 1.

        If the trial cannot be made, the answer is no, and the next call tries again.
        """
        if library.filepath in self._per_thread:
            return self._per_thread[library.filepath]
        count = library.get_num_threads()
        seen_there = []

        def limit_there() -> None:
            self._set(library, 1)
            seen_there.append(library.get_num_threads())

        other_thread = Thread(target=limit_there)
        try:
            other_thread.start()
            other_thread.join()
            per_thread = library.get_num_threads() == count
        except RuntimeError:  # Python refuses new threads as it exits, or when short of memory
            return False
        finally:
            self._set(library, count)
        if seen_there != [1]:
            return False
        self._per_thread[library.filepath] = per_thread
        return per_thread

    def _set(self, library: LibController, count: int) -> None:
        """Set a library's limit from any thread, without making that thread its owner.

        threadpoolctl 3.8 gives OpenBLAS's limit to the first thread that sets it, and silently
        ignores all others until that one leaves a `with` block of limits. Its private setter has
        no such rule, so it works even while one of the user's threads is the owner. Without that
        setter, an empty block of limits gives the ownership up again at once.
        """
        unguarded_setter = getattr(library, _UNGUARDED_SETTER, None)
        if unguarded_setter is not None:
            unguarded_setter(count)
            return
        with self._controller.select(user_api=[]).limit():
            library.set_num_threads(count)


def _has_several_threads(library: LibController) -> bool:
    """Whether this thread may use more than one. A library that cannot tell gives None."""
    return library.get_num_threads() not in (1, None)


_limits = _Limits()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _limits.forget_other_threads())
