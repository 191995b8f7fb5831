"""One Ray instance for several calls."""

from collections.abc import Iterator
from contextlib import contextmanager

from distprob.shards.instance import instance
from distprob.solving.options import checked_placement


@contextmanager
def ray_session(workers: int | None = None, address: str | None = None) -> Iterator[None]:
    """Keep Ray up for the calls inside the block, so that each does not start its own.

    Without an address this is a private instance on loopback with `workers` CPUs, which contacts
    nothing outside the machine. With workers=0 nothing is started.
    """
    workers, address = checked_placement(workers, address)
    if workers == 0:
        yield
        return
    with instance(workers, address):
        yield
