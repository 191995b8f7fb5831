"""One Ray instance for several calls."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from distprob.shards.instance import instance
from distprob.solving.options import checked_placement


@contextmanager
def ray_session(workers: int | None = None, address: str | None = None) -> Iterator[None]:
    """Keep Ray up for the calls inside a `with` block, so that each does not start its own.

    Without an address this starts a private instance on loopback, which contacts nothing outside
    the machine and is shut down when the block ends. If this process is already connected to
    Ray, that instance is used and left running.

    Args:
        workers: The number of CPUs for the private instance. Default: all that this process may
            use. With 0, nothing is started. Each call in the block still takes its own `workers`.
        address: A Ray cluster to join instead: "auto" or "HOST:PORT".

    Raises:
        InputError: An argument cannot be used, or this process is connected to another cluster.
        ClusterError: Ray could not be started or reached.

    Example:
        >>> import distprob as dp
        >>> with dp.ray_session(workers=1):
        ...     narrow = dp.study(2, bound=1, seed=0, workers=1)
        ...     wide = dp.study(2, bound=5, seed=0, workers=1)
        >>> narrow.mean_error["probabilistic"] < wide.mean_error["probabilistic"]
        True
    """
    workers, address = checked_placement(workers, address)
    if workers == 0:
        yield
        return
    with instance(workers, address):
        yield
