"""What this process may use of the machine, which in a container is not all of it."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_SURE_BYTES = 2**25  # a need this small is not worth looking into
_LIBRARY_BYTES = 2e9  # of addresses, on two cores; they grow with the threads
_RESERVED = 3  # Polars reserves up to this many times the addresses that it fills


def cores() -> int:
    """The processors, within the affinity and any quota."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, round(min(own, quota())))


@cache
def quota(root: Path = Path("/")) -> float:
    """In processors: the tightest of this process's control groups, of version 2 or 1."""
    least = math.inf
    for folder in _groups(root, "cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota is "max" or -1
                given, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                least = min(least, given / period) if given > 0 else least
    return least


def cramped() -> str:
    """A caution, if the process may not even hold its libraries: they then stall or abort."""
    with suppress(ImportError):
        import resource

        if 0 <= (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) < _LIBRARY_BYTES:
            return (
                f"Memory is limited to {limit / 1e9:.2g} GB of addresses, and the numerical "
                f"libraries alone take most of {_LIBRARY_BYTES / 1e9:g}. Raise ulimit -v."
            )
    return ""


def require_memory(size: float) -> None:
    """Raise MemoryError now, where compiled code would later abort or be killed without a word."""
    if size > _SURE_BYTES and size > (free := free_memory()):
        raise MemoryError(f"about {size / 1e9:.2g} GB are needed, and {free / 1e9:.2g} are free")


def free_memory(root: Path = Path("/")) -> float:
    """In bytes, swap included: within the machine's, a container's and this process's limits."""
    import psutil

    swap, process = psutil.swap_memory().free, psutil.Process()
    least = psutil.virtual_memory().available + swap
    for folder in _groups(root, "memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limit = int((folder / name).read_text())
                least = min(least, limit + swap - process.memory_info().rss)
    with suppress(AttributeError):  # only some systems have these
        used = process.memory_info()
        for kind, size in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                least = min(least, (limit - size) / _RESERVED)
    return max(least, 0)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(group.lstrip("/"))
                for part in (own, *own.parents):
                    yield root / "sys/fs/cgroup" / controllers / part
