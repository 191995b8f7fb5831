"""Ray actors that each own a shard, and outlive the loss of any of them."""

import math
import os
import pickle
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from types import ModuleType
from typing import Any

from distprob import progress
from distprob.errors import ClusterError
from distprob.shards.instance import instance
from distprob.shards.pacing import IN_FLIGHT, next_batch
from distprob.shards.shard import Blocks, Counts, Shard, Source, total
from distprob.shards.waiting import POLL_SECONDS, SAME_VERSION, Actor, Call, Watch, patience

_LOSSES_PER_WORKER = 5  # past this, the work itself is probably what kills them


class ShardActor:
    """The source is a constructor argument, so a shard can never be asked while it is empty."""

    def __init__(self, source: bytes) -> None:
        # Through pickle, not the object store's read-only views: numba compiles those anew.
        self._shard = Shard(pickle.loads(source))

    def place(self) -> tuple[str, int]:
        import ray

        return ray.get_runtime_context().get_node_id(), os.getpid()

    def answer(self, method: str, blocks: Blocks, *args: object) -> tuple[Counts, float]:
        began = time.perf_counter()
        return getattr(self._shard, method)(blocks, *args), time.perf_counter() - began


class Actors:
    """A Pool on Ray. A lost actor's blocks go to the others, and a new actor is asked for."""

    def __init__(self, ray: ModuleType, source: Source, workers: int) -> None:
        self.workers = workers
        self.places: dict[Actor, tuple[str, int]] = {}  # the live actors, with node and process id
        self._ray, self._watch = ray, Watch(ray)
        self._source = ray.put(ray.cloudpickle.dumps(source))  # a law may live in a notebook
        self._class = ray.remote(num_cpus=1, scheduling_strategy="SPREAD")(ShardActor)
        self._starting: dict[Call, Actor] = {}
        self._lost: set[Actor] = set()

    def start(self) -> None:
        """Ask for every actor at once, which is what makes an autoscaler add nodes, and wait."""
        for _ in range(self.workers):
            self._spawn()
        self._await_actors(self.workers)

    def close(self) -> None:
        if self._watch.connected:
            for actor in (*self.places, *self._starting.values()):
                self._ray.kill(actor)

    def ask(self, method: str, blocks: Blocks, *args: object) -> Counts:
        while True:
            self._await_actors(1)
            actors = list(self.places)[: len(blocks.numbers)]
            calls = {
                actor.answer.remote(method, blocks[index :: len(actors)], *args): actor
                for index, actor in enumerate(actors)
            }
            self._watch.wait(list(calls), len(calls))
            replies = [self._collect(call, actor) for call, actor in calls.items()]
            if all(replies):
                return reduce(total, (counts for counts, _ in replies))

    def stream(self, method: str, blocks: Blocks, *args: object, update: progress.Update) -> Counts:
        waiting = deque([blocks])
        calls: dict[Call, tuple[Actor, Blocks]] = {}
        load: Counter[Actor] = Counter()
        answer, done, size = None, 0, 1
        while answer is None or waiting or calls:
            self._await_actors(0 if calls else 1)
            # Batches shrink toward the end, so that all actors finish together.
            share = math.ceil((len(blocks.numbers) - done) / (2 * IN_FLIGHT * self.workers))
            for depth in range(IN_FLIGHT):
                for actor in self.places:
                    if waiting and load[actor] <= depth:
                        batch = _take(waiting, min(size, share))
                        calls[actor.answer.remote(method, batch, *args)] = actor, batch
                        load[actor] += 1
            for call in self._watch.wait(list(calls), 1):
                actor, batch = calls.pop(call)
                load[actor] -= 1
                if reply := self._collect(call, actor):
                    answer, done = total(answer, reply[0]), done + len(batch.numbers)
                    size = next_batch(len(batch.numbers), reply[1] / math.sqrt(self.workers))
                    update(done, len(blocks.numbers))
                else:
                    waiting.append(batch)
        return answer

    def _spawn(self) -> None:
        actor = self._class.remote(self._source)
        self._starting[actor.place.remote()] = actor

    def _await_actors(self, count: int) -> None:
        """Take in the actors that have started, waiting until there are `count`."""
        deadline = time.monotonic() + patience()
        while self._starting:
            short = len(self.places) < count
            for call in self._watch.wait(list(self._starting), 1, POLL_SECONDS if short else 0.0):
                actor = self._starting.pop(call)
                if place := self._collect(call, actor):
                    self.places[actor] = place
                    deadline = time.monotonic() + patience()
            if len(self.places) >= count:
                return
            if time.monotonic() > deadline:
                raise self._watch.too_few(len(self.places), self.workers)
            self._watch.explain_wait(len(self.places), self.workers)

    def _collect(self, call: Call, actor: Actor) -> Any:
        """The call's value, of whatever type its method returns; None if its actor was lost."""
        errors = self._ray.exceptions
        try:
            return self._ray.get(call)
        except errors.RayTaskError as error:
            raise ClusterError(f"A worker failed: {error.cause!r}. {SAME_VERSION}") from None
        except errors.RayError as error:
            if getattr(error, "actor_init_failed", False):
                reason = str(error).strip().splitlines()[-1]
                raise ClusterError(f"A worker could not start: {reason}. {SAME_VERSION}") from None
            if actor not in self._lost:
                self._replace(actor)
            return None

    def _replace(self, actor: Actor) -> None:
        self.places.pop(actor, None)
        self._lost.add(actor)
        if len(self._lost) > _LOSSES_PER_WORKER * self.workers:
            raise ClusterError(
                f"Ray workers died {len(self._lost)} times. Check the nodes' memory and logs."
            )
        self._ray.kill(actor)
        self._spawn()


def _take(waiting: deque[Blocks], size: int) -> Blocks:
    blocks = waiting.popleft()
    if len(blocks.numbers) > size:
        waiting.appendleft(blocks[size:])
    return blocks[:size]


@contextmanager
def actor_pool(source: Source, workers: int | None, address: str | None) -> Iterator[Actors]:
    """Actors on Ray: as many as asked for, or one per free CPU."""
    with instance(workers, address) as ray:
        pool = Actors(ray, source, workers or Watch(ray).free_cpus())
        try:
            pool.start()
            yield pool
        finally:
            pool.close()
