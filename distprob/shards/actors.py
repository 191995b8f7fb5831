"""Ray actors that each own a shard, and outlive the loss of any of them.

In a large pool the driver calls one actor on each node. That one shares the blocks with its
neighbours and sums their counts, so the driver's work grows with the nodes and not the cores.
"""

import math
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from types import ModuleType
from typing import Any

from distprob.errors import ClusterError
from distprob.shards.instance import instance
from distprob.shards.member import Reply, ShardActor
from distprob.shards.pacing import IN_FLIGHT, shared_batch
from distprob.shards.shard import Blocks, Counts, Source, total
from distprob.shards.waiting import POLL_SECONDS, SAME_VERSION, Actor, Call, Watch, patience
from distprob.support import progress

_LOSSES_PER_WORKER = 5  # past this, the work itself is probably what kills them
_CALLED_DIRECTLY = 16  # up to this many actors, a further hop costs more than it saves

Team = tuple[Actor, ...]  # the first is called, and calls the others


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
        self._teams: list[Team] = []
        self._told: dict[Actor, Team] = {}  # what each leader last heard of its team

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
            calls, first, members = {}, 0, min(len(self.places), len(blocks.numbers))
            for team in self._teams:
                if first < members:
                    ends = first, min(first + len(team), members)
                    low, high = (len(blocks.numbers) * end // members for end in ends)
                    calls[self._send(team, method, blocks[low:high], args)] = team
                    first += len(team)
            self._watch.wait(list(calls), len(calls))
            replies = [self._reply(call, team) for call, team in calls.items()]
            if all(replies):
                return reduce(total, (reply.counts for reply in replies if reply))

    def stream(self, method: str, blocks: Blocks, *args: object, update: progress.Update) -> Counts:
        waiting = deque([blocks])
        calls: dict[Call, tuple[Team, Blocks]] = {}
        load: Counter[Actor] = Counter()
        answer, done, last = None, 0, (0, 0.0)
        while answer is None or waiting or calls:
            self._await_actors(0 if calls else 1)
            size = shared_batch(*last, len(blocks.numbers) - done, self.workers)
            for depth in range(IN_FLIGHT):
                for team in self._teams:
                    if waiting and load[team[0]] <= depth:
                        batch = _take(waiting, size * len(team))
                        calls[self._send(team, method, batch, args)] = team, batch
                        load[team[0]] += 1
            for call in self._watch.finished(list(calls)):
                team, batch = calls.pop(call)
                load[team[0]] -= 1
                if reply := self._reply(call, team):
                    answer, done = total(answer, reply.counts), done + len(batch.numbers)
                    last = math.ceil(len(batch.numbers) / len(team)), reply.seconds
                    update(done, len(blocks.numbers))
                else:
                    waiting.append(batch)
        return answer

    def _send(self, team: Team, method: str, blocks: Blocks, args: tuple[object, ...]) -> Call:
        """Handles are dear to send, so a leader hears of its team only when that changes."""
        leader, news = team[0], self._told.get(team[0]) != team
        self._told[leader] = team
        return leader.answer.remote(list(team[1:]) if news else None, method, blocks, *args)

    def _reply(self, call: Call, team: Team) -> Reply | None:
        """None if any of the team was lost."""
        reply: Reply | None = self._collect(call, team[0])
        for index in reply.lost if reply else ():
            self._replace(team[1 + index])
        return None if reply is None or reply.lost else reply

    def _regroup(self) -> None:
        """A leader is the oldest on its node, so no two actors ever wait for each other."""
        groups: dict[object, list[Actor]] = {}
        for actor, (node, _) in self.places.items():
            groups.setdefault(node if self.workers > _CALLED_DIRECTLY else actor, []).append(actor)
        self._teams = [tuple(group) for group in groups.values()]

    def _spawn(self) -> None:
        actor = self._class.remote(self._source)
        self._starting[actor.place.remote()] = actor

    def _await_actors(self, count: int) -> None:
        """Take in the actors that have started, waiting until there are `count`."""
        deadline = time.monotonic() + patience()
        while self._starting:
            short = len(self.places) < count
            ready = self._watch.finished(list(self._starting), POLL_SECONDS if short else 0.0)
            for call in ready:
                actor = self._starting.pop(call)
                if place := self._collect(call, actor):
                    self.places[actor] = place
                    deadline = time.monotonic() + patience()
            if ready:
                self._regroup()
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
            self._replace(actor)
            return None

    def _replace(self, actor: Actor) -> None:
        if actor in self._lost:
            return
        self.places.pop(actor, None)
        self._regroup()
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
