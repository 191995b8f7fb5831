"""What runs in a Ray actor: one shard, and the calls to its neighbours if it leads them."""

import os
import pickle
import time
from typing import NamedTuple

from distprob.shards.blocks import Blocks
from distprob.shards.shard import Counts, Shard, total
from distprob.shards.waiting import Actor


class Place(NamedTuple):
    """Where an actor runs."""

    node: str
    process_id: int


class Reply(NamedTuple):
    """A leader's answer for its team."""

    counts: Counts
    seconds: float  # the time that the leader's own part took
    lost: tuple[int, ...]  # indices of the neighbours that died; with any, counts are incomplete


class ShardActor:
    """One shard in a process of its own.

    The source is an argument of the constructor, so a shard can never be asked while it is empty.
    """

    def __init__(self, source: bytes) -> None:
        # The source comes through pickle, since arrays from Ray's object store are read-only, and
        # numba would compile its kernels anew for those.
        self._shard = Shard(pickle.loads(source))
        self._neighbours: list[Actor] = []

    def place(self) -> Place:
        """Return where this actor runs. The reply also shows that it has started."""
        import ray

        return Place(node=ray.get_runtime_context().get_node_id(), process_id=os.getpid())

    def answer_alone(self, method: str, blocks: Blocks, *args: object) -> Counts:
        """Run a method of this actor's shard on all the blocks."""
        return getattr(self._shard, method)(blocks, *args)

    def answer(
        self, neighbours: list[Actor] | None, method: str, blocks: Blocks, *args: object
    ) -> Reply:
        """Deal out the blocks among this actor and its neighbours, and sum their counts.

        If `neighbours` is None, they are the same as in the last call.
        """
        import ray

        if neighbours is not None:
            self._neighbours = neighbours
        called = self._neighbours[: len(blocks.numbers) - 1]  # Each needs at least one block.
        team_size = len(called) + 1
        calls = [
            neighbour.answer_alone.remote(method, blocks[index::team_size], *args)
            for index, neighbour in enumerate(called)
        ]

        smallest_part = blocks[team_size - 1 :: team_size]
        began = time.perf_counter()
        counts = self.answer_alone(method, smallest_part, *args)
        seconds = time.perf_counter() - began

        lost = []
        for index, call in enumerate(calls):
            try:
                counts = total(counts, ray.get(call))
            except ray.exceptions.RayTaskError as error:
                raise error.cause from None
            except ray.exceptions.RayError:
                lost.append(index)
        return Reply(counts, seconds, tuple(lost))
