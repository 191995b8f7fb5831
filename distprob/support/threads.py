"""Threads: ours share out work whose result does not depend on them, and BLAS gets one."""

import math
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache, lru_cache
from threading import Lock
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from distprob.support import progress
from distprob.support.machine import cores

Item = TypeVar("Item")
Result = TypeVar("Result")
_LEAST_WORK = 4e6  # as Sampler.work counts it: half a millisecond, ten times a hand-over
_allowed: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def working(threads: int | None = None) -> Iterator[None]:
    """Allow that many threads, or as many as already are, and show the work if it is long.

    BLAS is kept to one: that is faster on small matrices, and rounds alike here and on a worker.
    """
    token = _allowed.set(threads or allowed())
    try:
        with _one_blas_thread, progress.stages():
            yield
    finally:
        _allowed.reset(token)


def allowed() -> int:
    """By default every core, but one in a Ray worker, whose neighbours have the others."""
    return _allowed.get() or (1 if in_ray_worker() else cores())


def in_ray_worker() -> bool:
    ray = sys.modules.get("ray")
    if ray is None or not ray.is_initialized() or ray.util.client.ray.is_connected():
        return False
    return bool(ray.get_runtime_context().worker.mode == ray.WORKER_MODE)


def shares(count: int, work: float = math.inf) -> list[slice]:
    """`range(count)` in even runs, one for each thread that this much work repays."""
    parts = max(1, int(min(count, work / _LEAST_WORK, allowed())))
    return [slice(count * k // parts, count * (k + 1) // parts) for k in range(parts)]


def each(
    work: Callable[[Item], Result], items: Sequence[Item], cost: float = math.inf
) -> list[Result]:
    """The results in order, on as many threads as the whole `cost` repays.

    Work that is already on such a thread starts no more.
    """
    if len(items) < 2 or (threads := len(shares(len(items), cost))) < 2:
        return [work(item) for item in items]
    results: list[Future[Result]] = [Future() for _ in items]
    waiting = deque(zip(items, results, strict=True))

    def drain() -> None:
        _allowed.set(1)
        with suppress(IndexError):  # none is left
            while True:
                item, result = waiting.popleft()
                try:
                    result.set_result(work(item))
                except BaseException as error:
                    waiting.clear()
                    result.set_exception(error)
                    if not isinstance(error, Exception):
                        raise

    # Python refuses new threads as it exits, or when short of memory. This one then does it all.
    with suppress(RuntimeError):
        for _ in range(threads - 1):
            _pool(allowed() - 1, os.getpid()).submit(copy_context().run, drain)
    copy_context().run(drain)
    return [result.result() for result in results]


@lru_cache(maxsize=1)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """By process, since a fork has none of its parent's threads."""
    return ThreadPoolExecutor(threads, "distprob")


class _OneBlasThread:
    """The setting is the process's, so the first call in makes it and the last out undoes it."""

    def __init__(self) -> None:
        self._lock, self._calls, self._undo = Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._calls:
                self._undo.enter_context(_blas().limit(limits=1, user_api="blas"))
            self._calls += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                self._undo.close()


_blas, _one_blas_thread = cache(ThreadpoolController), _OneBlasThread()
