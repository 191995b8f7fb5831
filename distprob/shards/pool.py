"""Where shards run: in this process, or on Ray once that repays its start-up."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Protocol

from distprob.errors import ClusterError
from distprob.shards.pacing import go_without, next_batch, worth_workers
from distprob.shards.shard import Blocks, Counts, Shard, Source, total
from distprob.support import progress
from distprob.support.threads import allowed


class Pool(Protocol):
    """Runs a method of Shard over blocks, and adds up the answers."""

    @property
    def workers(self) -> int:
        """How many Ray actors take part."""

    def ask(self, method: str, blocks: Blocks, *args: object) -> Counts:
        """For repeated questions: each block goes to the shard that kept it."""

    def stream(self, method: str, blocks: Blocks, *args: object, update: progress.Update) -> Counts:
        """For one pass: blocks go in batches to whichever shard is free."""


class InProcess:
    """One shard, on the caller's threads."""

    workers = 0

    def __init__(self, source: Source) -> None:
        self._shard = Shard(source)

    def ask(self, method: str, blocks: Blocks, *args: object) -> Counts:
        return getattr(self._shard, method)(blocks, *args)

    def stream(self, method: str, blocks: Blocks, *args: object, update: progress.Update) -> Counts:
        answer, done, size = None, 0, allowed()
        while answer is None or done < len(blocks.numbers):
            began = time.perf_counter()
            answer = total(answer, self._shard.stream(blocks[done : done + size], method, *args))
            done = min(done + size, len(blocks.numbers))
            size = next_batch(size, time.perf_counter() - began, allowed())
            update(done, len(blocks.numbers))
        return answer


class Automatic:
    """Works in-process until it is handed enough to repay starting Ray. Counts are the same."""

    def __init__(self, source: Source, seconds_per_sample: float, stack: ExitStack) -> None:
        self._source, self._seconds_per_sample, self._stack = source, seconds_per_sample, stack
        self._pool: Pool = InProcess(source)
        self._may_move = True

    @property
    def workers(self) -> int:
        return self._pool.workers

    def ask(self, method: str, blocks: Blocks, *args: object) -> Counts:
        return self._pool.ask(method, blocks, *args)

    def stream(self, method: str, blocks: Blocks, *args: object, update: progress.Update) -> Counts:
        seconds = blocks.samples * self._seconds_per_sample
        if self._may_move and (count := worth_workers(seconds, allowed())):
            self._may_move = False
            try:
                self._pool = self._stack.enter_context(open_pool(self._source, count, None))
            except ClusterError as error:
                go_without(error)
        return self._pool.stream(method, blocks, *args, update=update)


@contextmanager
def open_pool(
    source: Source, workers: int | None, address: str | None, seconds_per_sample: float = 0.0
) -> Iterator[Pool]:
    """The pool that the options ask for."""
    if workers == 0:
        yield InProcess(source)
    elif workers is None and address is None:
        with ExitStack() as stack:
            yield Automatic(source, seconds_per_sample, stack)
    else:
        from distprob.shards.actors import actor_pool  # a small run should not wait for these

        with actor_pool(source, workers, address) as pool:
            yield pool
