"""Waiting on Ray without ever hanging."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

from distprob.errors import ClusterError, InputError
from distprob.shards.address import check_reachable
from distprob.support import progress

if TYPE_CHECKING:
    from ray import ObjectRef
    from ray.actor import ActorHandle
    from ray.util.placement_group import PlacementGroup

Call: TypeAlias = "ObjectRef"
Actor: TypeAlias = "ActorHandle"
Group: TypeAlias = "PlacementGroup"

SAME_VERSION = "Every node needs the same distprob, NumPy and numba, and enough memory."
POLL_SECONDS = 1.0  # the longest wait inside Ray, so that deadlines and the head are checked
_PATIENCE_SECONDS = 60.0  # ample for a worker on a node that is up; a new node may need more
_PROBE_SECONDS = 3.0  # between checks of the head, each of which opens a connection
_EXPLAIN_SECONDS = 15.0  # longer than an ordinary start, which needs no explaining


def patience() -> float:
    """Return how many seconds to wait for the next worker before giving up."""
    text = os.environ.get("DISTPROB_WAIT", str(_PATIENCE_SECONDS))
    with suppress(ValueError):
        seconds = float(text)
        if seconds > 0:
            return seconds
    raise InputError(f"DISTPROB_WAIT must be a positive number of seconds, not {text!r}.")


class Watch:
    """Waits for calls, and notices meanwhile if the cluster's head has gone."""

    def __init__(self, ray: ModuleType) -> None:
        self.connected = True
        self._ray = ray
        # A client (ray://) need not reach the head's own address, and notices a loss by itself.
        self._address: str | None = None
        if not ray.util.client.ray.is_connected():
            self._address = ray.get_runtime_context().gcs_address
        self._probe_due = time.monotonic() + _PROBE_SECONDS
        self._explain_due = time.monotonic() + _EXPLAIN_SECONDS

    def wait(self, calls: list[Call], count: int, seconds: float = math.inf) -> list[Call]:
        """Return `count` finished calls, or fewer if the time runs out."""
        deadline = time.monotonic() + seconds
        while True:
            timeout = max(0.0, min(POLL_SECONDS, deadline - time.monotonic()))
            ready, _ = self._ray.wait(calls, num_returns=count, timeout=timeout)
            self._probe_if_due()
            if len(ready) >= count or time.monotonic() >= deadline:
                return ready

    def finished(self, calls: list[Call], seconds: float = math.inf) -> list[Call]:
        """Return every call that has finished, once one has or the time has run out."""
        if not self.wait(calls, count=1, seconds=seconds):
            return []
        return self.wait(calls, count=len(calls), seconds=0.0)

    def free_cpus(self) -> int:
        """Return the free CPUs, but at least 1, so that an idle cluster is asked to scale up."""
        return max(1, self._available_cpus())

    @contextmanager
    def reserved(self, count: int) -> Iterator[Group]:
        """Yield a placement group of that many CPUs.

        An autoscaler sees the request, other jobs cannot take the CPUs, and whatever still runs on
        them ends with the block.
        """
        bundles = [{"CPU": 1} for _ in range(count)]
        group = self._ray.util.placement_group(bundles, strategy="SPREAD")
        try:
            self._await_group(group, count)
            yield group
        finally:
            if self.connected:
                self._ray.util.remove_placement_group(group)

    def holds_any(self, group: Group) -> bool:
        """Return whether any of a group's CPUs is on a live node."""
        self._probe()  # With the head gone, the calls below would wait for it.
        table = self._ray.util.placement_group_table(group)
        node_ids = set(table["bundles_to_node_id"].values())
        return any(node["Alive"] and node["NodeID"] in node_ids for node in self._ray.nodes())

    def explain_wait(self, have: int, want: int) -> None:
        """Say what is being waited for, once, if the wait has become long."""
        if time.monotonic() > self._explain_due:
            self._explain_due = math.inf
            progress.announce(f"Waiting for Ray to place workers: {have} of {want} are up.")

    def too_few(self, have: int, want: int) -> ClusterError:
        """Return the error for workers that did not come in time."""
        cpus = self._ray.cluster_resources().get("CPU", 0)
        return ClusterError(
            f"Only {have} of {want} workers can run, and none was added in {patience():g} s. "
            f"The cluster has {cpus:g} CPUs, and each worker needs a free one. Ask for fewer "
            "(--workers), or set DISTPROB_WAIT to the seconds a new node needs to start. If nodes "
            "should have joined, `ray status` and the head's monitor.log say why not. Usually "
            "the head may not launch them (its role, a quota, the image), their set-up failed, or "
            "their Ray, Python (even its patch version) or packages differ from the head's."
        )

    def _available_cpus(self) -> int:
        return int(self._ray.available_resources().get("CPU", 0))

    def _await_group(self, group: Group, count: int) -> None:
        """Wait until the group is placed. The deadline starts afresh when more CPUs are free."""
        most_free = 0
        deadline = time.monotonic() + patience()
        while not group.wait(POLL_SECONDS):
            self._probe_if_due()
            free = self._available_cpus()
            if free > most_free:
                most_free = free
                deadline = time.monotonic() + patience()
            if time.monotonic() > deadline:
                raise self.too_few(most_free, count)
            self.explain_wait(most_free, count)

    def _probe_if_due(self) -> None:
        if time.monotonic() >= self._probe_due:
            self._probe()

    def _probe(self) -> None:
        """Raise ClusterError, and leave `connected` false, if the head fails to answer twice."""
        if self._address is None:
            return
        try:
            check_reachable(self._address)
        except ClusterError:
            time.sleep(_PROBE_SECONDS)  # One failure may be a passing fault of the network.
            self.connected = False
            check_reachable(self._address)
            self.connected = True
        self._probe_due = time.monotonic() + _PROBE_SECONDS
