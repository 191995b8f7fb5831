"""A pool of Ray actors that each own a shard. It survives the loss of any of them.

In a large pool the driver calls one actor on each node. That leader shares the blocks with its
neighbours and sums their counts, so the driver's work grows with the nodes and not the cores. In a
small pool every actor is a team of its own.
"""

import math
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from types import ModuleType
from typing import Any, NamedTuple

from distprob.errors import ClusterError
from distprob.shards.actor import Place, Reply, ShardActor
from distprob.shards.blocks import Blocks, Purpose
from distprob.shards.instance import instance
from distprob.shards.pacing import IN_FLIGHT, Pace
from distprob.shards.shard import Counts, SampleSource, total
from distprob.shards.waiting import POLL_SECONDS, SAME_VERSION, Actor, Call, Watch, patience
from distprob.support import progress

_LOSSES_PER_WORKER = 5  # past this, the work itself is probably what kills them
_CALLED_DIRECTLY = 16  # up to this many actors, a further hop costs more than it saves

Team = tuple[Actor, ...]  # The first is the leader, which the driver calls. It calls the others.


class _Batch(NamedTuple):
    """Some blocks, and the team that works on them."""

    team: Team
    blocks: Blocks


class Actors:
    """A Pool on Ray. A lost actor's blocks go to the others, and a new actor is asked for."""

    def __init__(self, ray: ModuleType, source: SampleSource, workers: int) -> None:
        self.workers = workers
        self.places: dict[Actor, Place] = {}  # the live actors, oldest first
        self._ray = ray
        self._watch = Watch(ray)
        # Unlike pickle, cloudpickle can send a law that was defined in a notebook.
        self._source = ray.put(ray.cloudpickle.dumps(source))
        self._actor_class = ray.remote(num_cpus=1, scheduling_strategy="SPREAD")(ShardActor)
        self._starting: dict[Call, Actor] = {}  # by the call that asks each for its place
        self._lost: set[Actor] = set()
        self._teams: list[Team] = []
        self._team_known_to: dict[Actor, Team] = {}  # what each leader last heard of its team
        self._paces: defaultdict[tuple[str, Purpose, int], Pace] = defaultdict(Pace)

    def start(self) -> None:
        """Ask for every actor at once, which is what makes an autoscaler add nodes, and wait."""
        for _ in range(self.workers):
            self._spawn()
        self._await_actors(self.workers)

    def close(self) -> None:
        """End every actor, unless the cluster can no longer be reached."""
        if self._watch.connected:
            for actor in (*self.places, *self._starting.values()):
                self._ray.kill(actor)

    def ask(self, method: str, blocks: Blocks, *args: object) -> Counts:
        """Share the blocks evenly among the actors. If any is lost, ask all of them again."""
        while True:
            self._await_actors(1)
            calls = {
                self._send(batch.team, method, batch.blocks, args): batch.team
                for batch in self._even_batches(blocks)
            }
            self._watch.wait(list(calls), len(calls))
            replies = [self._reply(call, team) for call, team in calls.items()]
            answers = [reply.counts for reply in replies if reply is not None]
            if len(answers) == len(calls):
                return reduce(total, answers)

    def stream(self, method: str, blocks: Blocks, *args: object, update: progress.Update) -> Counts:
        """Hand out the blocks in batches as teams become free. A lost batch is handed out again."""
        unsent = deque([blocks])
        running: dict[Call, _Batch] = {}
        answer = None
        done = 0
        pace = self._paces[method, blocks.purpose, blocks.draws]
        while answer is None or unsent or running:
            self._await_actors(0 if running else 1)
            remaining = len(blocks.numbers) - done
            size = pace.batch(remaining, self.workers)
            for team in self._teams_with_room(running):
                if not unsent:
                    break
                batch = _Batch(team, _take(unsent, size * len(team)))
                running[self._send(team, method, batch.blocks, args)] = batch

            for call in self._watch.finished(list(running)):
                batch = running.pop(call)
                reply = self._reply(call, batch.team)
                if reply is None:
                    unsent.append(batch.blocks)
                    continue
                answer = total(answer, reply.counts)
                done += len(batch.blocks.numbers)
                pace.record(math.ceil(len(batch.blocks.numbers) / len(batch.team)), reply.seconds)
                update(done, len(blocks.numbers))
        return answer

    def _even_batches(self, blocks: Blocks) -> Iterator[_Batch]:
        """Split the blocks by the teams' sizes. The same teams always get the same blocks."""
        block_count = len(blocks.numbers)
        busy_actors = min(len(self.places), block_count)
        first_actor = 0
        for team in self._teams:
            if first_actor >= busy_actors:
                return
            end_actor = min(first_actor + len(team), busy_actors)
            first_block = block_count * first_actor // busy_actors
            end_block = block_count * end_actor // busy_actors
            yield _Batch(team, blocks[first_block:end_block])
            first_actor = end_actor

    def _teams_with_room(self, running: dict[Call, _Batch]) -> Iterator[Team]:
        """Yield a team for each further batch that it can take, the least busy teams first."""
        load = Counter(batch.team[0] for batch in running.values())
        for depth in range(IN_FLIGHT):
            for team in self._teams:
                leader = team[0]
                if load[leader] <= depth:
                    load[leader] += 1
                    yield team

    def _send(self, team: Team, method: str, blocks: Blocks, args: tuple[object, ...]) -> Call:
        """Call a team's leader. Handles are dear to send, so it hears only of a changed team."""
        leader = team[0]
        neighbours = None
        if self._team_known_to.get(leader) != team:
            neighbours = list(team[1:])
            self._team_known_to[leader] = team
        return leader.answer.remote(neighbours, method, blocks, *args)

    def _reply(self, call: Call, team: Team) -> Reply | None:
        """Return a team's reply. If any of the team was lost, replace it and return None."""
        leader, *neighbours = team
        reply: Reply | None = self._collect(call, leader)
        if reply is None:
            return None
        for index in reply.lost:
            self._replace(neighbours[index])
        if reply.lost:
            return None
        return reply

    def _regroup(self) -> None:
        """Form the teams. A leader is the oldest on its node, so no two wait for each other."""
        if self.workers <= _CALLED_DIRECTLY:
            self._teams = [(actor,) for actor in self.places]
            return
        by_node: dict[str, list[Actor]] = {}
        for actor, place in self.places.items():
            by_node.setdefault(place.node, []).append(actor)
        self._teams = [tuple(actors) for actors in by_node.values()]

    def _spawn(self) -> None:
        actor = self._actor_class.remote(self._source)
        self._starting[actor.place.remote()] = actor

    def _await_actors(self, count: int) -> None:
        """Take in the actors that have started, and wait until there are `count` of them.

        The deadline starts afresh whenever one arrives.
        """
        deadline = time.monotonic() + patience()
        while self._starting:
            seconds = POLL_SECONDS if len(self.places) < count else 0.0
            ready = self._watch.finished(list(self._starting), seconds)
            for call in ready:
                actor = self._starting.pop(call)
                place = self._collect(call, actor)
                if place is not None:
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
        """Return the call's value. If its actor was lost, replace the actor and return None."""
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
        """Give up a lost actor and ask for a new one, once however many of its calls fail."""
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


def _take(unsent: deque[Blocks], size: int) -> Blocks:
    """Remove and return up to `size` blocks from the front of the queue."""
    blocks = unsent.popleft()
    if len(blocks.numbers) > size:
        unsent.appendleft(blocks[size:])
    return blocks[:size]


@contextmanager
def actor_pool(source: SampleSource, workers: int | None, address: str | None) -> Iterator[Actors]:
    """Yield a started pool with as many actors as asked for, or else one for each free CPU."""
    with instance(workers, address) as ray:
        pool = Actors(ray, source, workers or Watch(ray).free_cpus())
        try:
            pool.start()
            yield pool
        finally:
            pool.close()
