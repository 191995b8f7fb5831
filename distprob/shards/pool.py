"""Where shards run: in this process, or on Ray once that repays its start-up."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Protocol

from distprob.errors import ClusterError
from distprob.shards.blocks import Blocks
from distprob.shards.pacing import go_without, next_batch, worth_workers
from distprob.shards.shard import Counts, SampleSource, Shard, total
from distprob.support import progress
from distprob.support.threads import allowed


class Pool(Protocol):
    """Runs a method of Shard, given by name, over some blocks, and adds up the answers."""

    @property
    def workers(self) -> int:
        """The number of Ray actors that take part."""

    def ask(self, method: str, blocks: Blocks, *args: object) -> Counts:
        """Answer one of many questions on the same blocks. Each goes to the shard that kept it."""

    def stream(self, method: str, blocks: Blocks, *args: object, update: progress.Update) -> Counts:
        """Answer in one pass over the blocks, which go in batches to whichever shard is free."""


class InProcess:
    """A Pool of one shard, which runs on the caller's threads."""

    workers = 0

    def __init__(self, source: SampleSource) -> None:
        self._shard = Shard(source)

    def ask(self, method: str, blocks: Blocks, *args: object) -> Counts:
        return getattr(self._shard, method)(blocks, *args)

    def stream(self, method: str, blocks: Blocks, *args: object, update: progress.Update) -> Counts:
        threads = allowed()
        answer = None
        done = 0
        size = threads
        while answer is None or done < len(blocks.numbers):
            batch = blocks[done : done + size]
            began = time.perf_counter()
            answer = total(answer, self._shard.stream(batch, method, *args))
            seconds = time.perf_counter() - began

            done += len(batch.numbers)
            size = next_batch(size, seconds, threads)
            update(done, len(blocks.numbers))
        return answer


class Automatic:
    """A Pool that works in this process until it is handed enough to repay starting Ray.

    The counts are the same either way. If it starts Ray, `stack` is what stops it.
    """

    def __init__(self, source: SampleSource, seconds_per_sample: float, stack: ExitStack) -> None:
        self._source = source
        self._seconds_per_sample = seconds_per_sample
        self._stack = stack
        self._pool: Pool = InProcess(source)
        self._may_move = True

    @property
    def workers(self) -> int:
        return self._pool.workers

    def ask(self, method: str, blocks: Blocks, *args: object) -> Counts:
        return self._pool.ask(method, blocks, *args)

    def stream(self, method: str, blocks: Blocks, *args: object, update: progress.Update) -> Counts:
        if self._may_move:
            self._move_if_it_pays(blocks.samples * self._seconds_per_sample)
        return self._pool.stream(method, blocks, *args, update=update)

    def _move_if_it_pays(self, seconds: float) -> None:
        """Move to Ray if that much work repays it. Starting Ray is tried only once."""
        workers = worth_workers(seconds, allowed())
        if not workers:
            return
        self._may_move = False
        try:
            self._pool = self._stack.enter_context(open_pool(self._source, workers, address=None))
        except ClusterError as error:
            go_without(error)


@contextmanager
def open_pool(
    source: SampleSource, workers: int | None, address: str | None, seconds_per_sample: float = 0.0
) -> Iterator[Pool]:
    """Yield the pool that the options ask for.

    With 0 workers it is in this process. With neither workers nor an address it chooses by itself,
    from the time that one sample takes. Otherwise it is on Ray.
    """
    if workers == 0:
        yield InProcess(source)
    elif workers is None and address is None:
        with ExitStack() as stack:
            yield Automatic(source, seconds_per_sample, stack)
    else:
        # A small run should not wait for this import.
        from distprob.shards.actor_pool import actor_pool

        with actor_pool(source, workers, address) as pool:
            yield pool
