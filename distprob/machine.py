"""What this process may use of the machine, which in a container is not all of it."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def cores() -> int:
    """The processors, within the affinity and any quota."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, round(min(own, quota())))


@cache
def quota(root: Path = Path("/")) -> float:
    """In processors: the tightest of this process's control groups, of version 2 or 1."""
    least = math.inf
    for folder in _groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota is "max" or -1
                given, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                least = min(least, given / period) if given > 0 else least
    return least


def _groups(root: Path) -> Iterator[Path]:
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(group.lstrip("/"))
                for part in (own, *own.parents):
                    yield root / "sys/fs/cgroup" / controllers / part
