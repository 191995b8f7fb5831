"""Running many small jobs side by side, as Ray tasks or in this process."""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from types import ModuleType
from typing import NamedTuple, TypeVar

from distprob.errors import ClusterError
from distprob.shards.instance import instance
from distprob.shards.pacing import IN_FLIGHT, go_without, shared_batch, worth_workers
from distprob.shards.waiting import POLL_SECONDS, SAME_VERSION, Call, Watch, patience

Item = TypeVar("Item")
Result = TypeVar("Result")

_RETRIES = 5  # of a batch whose worker died; past this, the batch is probably the cause
_LONGER = 3  # a batch is this many times a shard's, since a task costs more than an actor's call
_SETTLE_SECONDS = 1.0  # of work before its pace is believed, as the first jobs also load kernels

# In a worker this holds the last work function, with whatever that has cached, by its key.
_loaded_work: dict[str, Callable] = {}


class _Finished(NamedTuple):
    """The results of one batch, and the time that they took."""

    results: list
    seconds: float


def run_all(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int | None, address: str | None
) -> Iterator[Result | None]:
    """Yield `work(item)` for every item, in any order.

    With neither workers nor an address, the work starts in this process and moves to Ray once that
    pays. While Ray is waited for, None is yielded every second.
    """
    if workers or address is not None:
        if items:
            with instance(workers, address) as ray:
                yield from _on_ray(ray, work, items, workers)
    elif workers is None:
        yield from _here_until_ray_pays(work, items)
    else:
        for item in items:
            yield work(item)


def _here_until_ray_pays(
    work: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[Result | None]:
    """Work in this process while timing the jobs, and hand the rest to Ray if that would pay."""
    timed_seconds = 0.0
    may_move = True
    for done, item in enumerate(items, start=1):
        began = time.perf_counter()
        result = work(item)
        if done > 1:  # The first job also loads kernels, so it is not timed.
            timed_seconds += time.perf_counter() - began
        yield result

        if not may_move or timed_seconds <= _SETTLE_SECONDS:
            continue
        remaining = len(items) - done
        seconds_per_item = timed_seconds / (done - 1)
        workers = min(worth_workers(seconds_per_item * remaining), remaining)
        if workers <= 1:
            continue

        with ExitStack() as stack:
            try:
                ray = stack.enter_context(instance(workers, None))
            except ClusterError as error:
                go_without(error)
                may_move = False
                continue
            yield from _on_ray(ray, work, items[done:], workers)
            return


def _on_ray(
    ray: ModuleType, work: Callable[[Item], Result], items: Sequence[Item], workers: int | None
) -> Iterator[Result | None]:
    """Run the items in batches on reserved CPUs, and yield None after every wait."""
    watch = Watch(ray)
    workers = workers or watch.free_cpus()
    with watch.reserved(workers) as group:
        stored_work = ray.put(ray.cloudpickle.dumps(work))
        strategy = ray.util.scheduling_strategies.PlacementGroupSchedulingStrategy(group)
        as_task = ray.remote(num_cpus=1, max_retries=_RETRIES, scheduling_strategy=strategy)
        task = as_task(_run_batch)

        running: list[Call] = []
        sent = 0
        last = _Finished(results=[], seconds=0.0)
        deadline = time.monotonic() + patience()
        while running or sent < len(items):
            while len(running) < IN_FLIGHT * workers and sent < len(items):
                unsent = len(items) - sent
                size = shared_batch(len(last.results), last.seconds, unsent, workers, _LONGER)
                batch = list(items[sent : sent + size])
                running.append(task.remote(stored_work.hex(), [stored_work], batch))
                sent += size

            # A batch may take any time. The deadline runs only while no reserved CPU is alive.
            ready = watch.finished(running, POLL_SECONDS)
            if ready or watch.holds_any(group):
                deadline = time.monotonic() + patience()
            elif time.monotonic() > deadline:
                raise watch.too_few(0, workers)
            yield None

            for call in ready:
                running.remove(call)
                last = _collect(ray, call)
                yield from last.results


def _run_batch(key: str, wrapped_work: list[Call], items: Sequence[Item]) -> _Finished:
    """Run one batch in a worker.

    The reference to the pickled work comes in a list, or Ray would fetch it for every batch.
    """
    import ray

    if key not in _loaded_work:
        _loaded_work.clear()
        _loaded_work[key] = pickle.loads(ray.get(wrapped_work[0]))
    work = _loaded_work[key]

    began = time.perf_counter()
    results = [work(item) for item in items]
    return _Finished(results, seconds=time.perf_counter() - began)


def _collect(ray: ModuleType, call: Call) -> _Finished:
    try:
        return ray.get(call)
    except ray.exceptions.RayError as error:
        cause = getattr(error, "cause", error)
        raise ClusterError(f"A Ray task failed: {cause!r}. {SAME_VERSION}") from None
