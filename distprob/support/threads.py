"""Share work among threads in a way that never changes its result."""

import math
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import lru_cache
from typing import TypeVar

from distprob.support import progress
from distprob.support.blas import limit_pool_thread, one_blas_thread
from distprob.support.machine import cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# The work that repays one more thread, as Sampler.work counts it. It takes half a millisecond,
# which is ten times as long as handing it over.
_LEAST_WORK = 4e6
_allowed: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def working(threads: int | None = None) -> Iterator[None]:
    """Allow so many threads within this block, and show its progress if it takes long.

    With None, the number that is allowed already stays. BLAS is kept to one thread: that is faster
    on small matrices, and rounds alike here and on a worker.
    """
    token = _allowed.set(threads or allowed())
    try:
        with one_blas_thread(), progress.stages():
            yield
    finally:
        _allowed.reset(token)


def allowed() -> int:
    """How many threads may work here. By default there is one for each core."""
    chosen = _allowed.get()
    if chosen:
        return chosen
    if in_ray_worker():
        return 1  # the other workers have the other cores
    return cores()


def in_ray_worker() -> bool:
    """Whether this process runs Ray's tasks or actors. Asking does not import Ray."""
    ray = sys.modules.get("ray")
    if ray is None or not ray.is_initialized() or ray.util.client.ray.is_connected():
        return False
    return bool(ray.get_runtime_context().worker.mode == ray.WORKER_MODE)


def split_among_threads(count: int, work: float = math.inf) -> list[slice]:
    """Split `range(count)` into even slices, one for each thread that this much work repays."""
    parts = max(1, int(min(count, work / _LEAST_WORK, allowed())))
    return [slice(count * k // parts, count * (k + 1) // parts) for k in range(parts)]


def map_on_threads(
    work: Callable[[Item], Result], items: Sequence[Item], cost: float = math.inf
) -> list[Result]:
    """Return `[work(item) for item in items]`, on as many threads as the whole `cost` repays.

    The calling thread is one of them. Work that is already on such a thread starts no more.
    """
    threads = 1
    if len(items) > 1:
        threads = len(split_among_threads(len(items), cost))
    if threads == 1:
        return [work(item) for item in items]

    results: list[Future[Result]] = [Future() for _ in items]
    waiting = deque(zip(items, results, strict=True))
    # Python refuses new threads as it exits, or when short of memory. This one then does it all.
    with suppress(RuntimeError):
        pool = _pool(allowed() - 1, os.getpid())
        for _ in range(threads - 1):
            pool.submit(copy_context().run, _help_with, work, waiting)
    copy_context().run(_work_through, work, waiting)
    return [result.result() for result in results]


def _help_with(work: Callable[[Item], Result], waiting: deque[tuple[Item, Future[Result]]]) -> None:
    """Work through the queue on a thread of the pool."""
    limit_pool_thread()
    _work_through(work, waiting)


def _work_through(
    work: Callable[[Item], Result], waiting: deque[tuple[Item, Future[Result]]]
) -> None:
    """Take items from a queue that other threads share, until it is empty or one of them fails."""
    _allowed.set(1)
    while True:
        try:
            item, result = waiting.popleft()
        except IndexError:
            return
        try:
            result.set_result(work(item))
        except BaseException as error:
            waiting.clear()
            result.set_exception(error)
            if not isinstance(error, Exception):  # an interrupt must not wait for other threads
                raise


@lru_cache(maxsize=1)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """The shared pool. The process id is in the cache's key, as a fork inherits no threads."""
    return ThreadPoolExecutor(threads, "distprob")
