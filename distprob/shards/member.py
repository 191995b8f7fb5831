"""What runs in a Ray actor: one shard, and the calls to its neighbours if it leads them."""

import os
import pickle
import time
from typing import NamedTuple

from distprob.shards.shard import Blocks, Counts, Shard, total
from distprob.shards.waiting import Actor


class Reply(NamedTuple):
    counts: Counts
    seconds: float  # that the actor's own part took
    lost: tuple[int, ...]  # the neighbours that died; with any, the counts are incomplete


class ShardActor:
    """The source is a constructor argument, so a shard can never be asked while it is empty."""

    def __init__(self, source: bytes) -> None:
        # Through pickle, not the object store's read-only views: numba compiles those anew.
        self._shard = Shard(pickle.loads(source))
        self._neighbours: list[Actor] = []

    def place(self) -> tuple[str, int]:
        import ray

        return ray.get_runtime_context().get_node_id(), os.getpid()

    def own(self, method: str, blocks: Blocks, *args: object) -> Counts:
        return getattr(self._shard, method)(blocks, *args)

    def answer(
        self, neighbours: list[Actor] | None, method: str, blocks: Blocks, *args: object
    ) -> Reply:
        """For itself and its neighbours, who stay the same until others are named."""
        import ray

        self._neighbours = self._neighbours if neighbours is None else neighbours
        helpers = self._neighbours[: len(blocks.numbers) - 1]
        step, lost = len(helpers) + 1, []
        calls = [each.own.remote(method, blocks[k::step], *args) for k, each in enumerate(helpers)]
        began = time.perf_counter()
        counts = self.own(method, blocks[step - 1 :: step], *args)  # the smallest part
        seconds = time.perf_counter() - began
        for index, call in enumerate(calls):
            try:
                counts = total(counts, ray.get(call))
            except ray.exceptions.RayTaskError as error:
                raise error.cause from None
            except ray.exceptions.RayError:
                lost.append(index)
        return Reply(counts, seconds, tuple(lost))
