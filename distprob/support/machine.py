"""The processors and memory that this process may use, which in a container is not all of them.

Linux limits a container through control groups (cgroups), whose files differ between versions 1
and 2. The argument `root` is the root of the file system, which tests replace.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_ALWAYS_FREE_BYTES = 2**25  # a need this small is not worth checking
_LIBRARY_BYTES = 2e9  # the libraries' address space on two cores; it grows with the threads
_RESERVED_PER_BYTE = 3  # Polars reserves up to this many times the address space that it fills
# The files that hold a group's processor time and the period it is for, in versions 2 and 1.
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
# The file that holds a group's limit on memory, in versions 2 and 1.
_MEMORY_FILES = ("memory.max", "memory.limit_in_bytes")


def cores() -> int:
    """Return the number of processors that this process may use, within its affinity and quota."""
    if hasattr(os, "sched_getaffinity"):
        processors = len(os.sched_getaffinity(0))
    else:
        processors = os.cpu_count() or 1
    return max(1, round(min(processors, quota())))


@cache
def quota(root: Path = Path("/")) -> float:
    """Return the tightest quota of this process's control groups, in processors, or infinity."""
    tightest = math.inf
    for group in _control_groups(root, "cpu"):
        for file_names in _QUOTA_FILES:
            tightest = min(tightest, _group_quota(group, file_names))
    return tightest


def _group_quota(group: Path, file_names: list[str]) -> float:
    try:
        text = " ".join((group / name).read_text() for name in file_names)
        allowed_time, period = map(int, text.split())
    except (OSError, ValueError):  # Version 2 writes "max" for no quota.
        return math.inf
    if allowed_time <= 0:  # Version 1 writes -1 for no quota.
        return math.inf
    return allowed_time / period


def cramped() -> str:
    """Return a caution if the address space may be too small for the libraries, and else "".

    Under such a limit the numerical libraries stall or abort.
    """
    try:
        import resource
    except ImportError:  # Windows has no such limit.
        return ""

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if not 0 <= limit < _LIBRARY_BYTES:
        return ""
    return (
        f"Memory is limited to {limit / 1e9:.2g} GB of addresses, and the numerical "
        f"libraries alone take most of {_LIBRARY_BYTES / 1e9:g}. Raise ulimit -v."
    )


def require_memory(size: float) -> None:
    """Raise MemoryError unless `size` bytes are free.

    Call it before compiled code that would otherwise abort, or be killed, without a message.
    """
    if size <= _ALWAYS_FREE_BYTES:
        return
    free = free_memory()
    if size > free:
        raise MemoryError(f"about {size / 1e9:.2g} GB are needed, and {free / 1e9:.2g} are free")


def free_memory(root: Path = Path("/")) -> float:
    """Return how many more bytes this process can fill, swap included.

    That is the least of what the machine, a container and the process's own limits leave.
    """
    import psutil

    free_swap = psutil.swap_memory().free
    resident = psutil.Process().memory_info().rss
    in_machine = psutil.virtual_memory().available + free_swap
    in_groups = [limit + free_swap - resident for limit in _group_memory_limits(root)]
    least = min([in_machine, *in_groups, *_free_within_process_limits()])
    return max(least, 0)


def _group_memory_limits(root: Path) -> list[int]:
    limits = []
    for group in _control_groups(root, "memory"):
        for name in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # Version 2 writes "max" for no limit.
                limits.append(int((group / name).read_text()))
    return limits


def _free_within_process_limits() -> list[float]:
    """Return the bytes that can still be filled under `ulimit -v` and `ulimit -d`, where set."""
    import psutil

    process = psutil.Process()
    free = []
    with suppress(AttributeError):  # Only some systems have these limits.
        usage = process.memory_info()
        for resource, used in ((psutil.RLIMIT_AS, usage.vms), (psutil.RLIMIT_DATA, usage.data)):
            limit, _ = process.rlimit(resource)
            if limit != psutil.RLIM_INFINITY:
                free.append((limit - used) / _RESERVED_PER_BYTE)
    return free


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of this process's groups for a controller, and of their ancestors.

    A line of /proc/self/cgroup is "number:controllers:path", with no controllers in version 2.
    """
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            innermost = Path(path.lstrip("/"))
            for group in (innermost, *innermost.parents):
                yield root / "sys/fs/cgroup" / controllers / group
