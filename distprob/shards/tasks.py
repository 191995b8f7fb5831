"""Many small jobs side by side, as Ray tasks or in this process."""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from types import ModuleType
from typing import TypeVar

from distprob.errors import ClusterError
from distprob.shards.instance import instance
from distprob.shards.pacing import IN_FLIGHT, go_without, shared_batch, worth_workers
from distprob.shards.waiting import POLL_SECONDS, SAME_VERSION, Call, Watch, patience

Item = TypeVar("Item")
Result = TypeVar("Result")
_RETRIES = 5  # of a batch whose worker died; past this, the batch is probably the cause
_LONGER = 3  # than a shard's batch: a task costs more than an actor's call
_SETTLE_SECONDS = 1.0  # of work, before its pace is believed: the first jobs also load kernels
_loaded: dict[str, Callable] = {}  # in a worker: the last work, with whatever it has cached


def run_all(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int | None, address: str | None
) -> Iterator[Result | None]:
    """`work(item)` for every item, in any order. Unless told where, Ray is used once it pays.

    While Ray is waited for, None is yielded every second.
    """
    if workers or address is not None:
        if items:
            with instance(workers, address) as ray:
                yield from _on_ray(ray, work, items, workers)
        return
    seconds, may_move = 0.0, workers is None
    for done, item in enumerate(items, start=1):
        began = time.perf_counter()
        result = work(item)
        seconds += time.perf_counter() - began if done > 1 else 0.0
        yield result
        if may_move and seconds > _SETTLE_SECONDS:
            left = len(items) - done
            if (count := min(worth_workers(seconds / (done - 1) * left), left)) > 1:
                with ExitStack() as stack:
                    try:
                        ray = stack.enter_context(instance(count, None))
                    except ClusterError as error:
                        go_without(error)
                        may_move = False
                        continue
                    yield from _on_ray(ray, work, items[done:], count)
                    return


def _run_batch(key: str, holder: list[Call], items: Sequence[Item]) -> tuple[list, float]:
    import ray

    if key not in _loaded:
        _loaded.clear()
        _loaded[key] = pickle.loads(ray.get(holder[0]))
    began = time.perf_counter()
    return [_loaded[key](item) for item in items], time.perf_counter() - began


def _on_ray(
    ray: ModuleType, work: Callable[[Item], Result], items: Sequence[Item], workers: int | None
) -> Iterator[Result | None]:
    watch = Watch(ray)
    workers = workers or watch.free_cpus()
    with watch.reserved(workers) as group:
        stored = ray.put(ray.cloudpickle.dumps(work))
        within = ray.util.scheduling_strategies.PlacementGroupSchedulingStrategy(group)
        task = ray.remote(num_cpus=1, max_retries=_RETRIES, scheduling_strategy=within)(_run_batch)
        calls: list[Call] = []
        sent, last, flight = 0, (0, 0.0), IN_FLIGHT * workers
        deadline = time.monotonic() + patience()
        while calls or sent < len(items):
            while len(calls) < flight and sent < len(items):
                count = shared_batch(*last, len(items) - sent, workers, _LONGER)
                calls.append(task.remote(stored.hex(), [stored], items[sent : sent + count]))
                sent += count
            ready = watch.finished(calls, POLL_SECONDS)
            if ready or watch.holds_any(group):
                deadline = time.monotonic() + patience()
            elif time.monotonic() > deadline:
                raise watch.too_few(0, workers)
            yield None
            for call in ready:
                calls.remove(call)
                results, seconds = _result(ray, call)
                last = len(results), seconds
                yield from results


def _result(ray: ModuleType, call: Call) -> tuple[list, float]:
    try:
        return ray.get(call)
    except ray.exceptions.RayError as error:
        cause = getattr(error, "cause", error)
        raise ClusterError(f"A Ray task failed: {cause!r}. {SAME_VERSION}") from None
