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
    """How long to wait for the next worker before giving up."""
    text = os.environ.get("DISTPROB_WAIT", str(_PATIENCE_SECONDS))
    with suppress(ValueError):
        if (seconds := float(text)) > 0:
            return seconds
    raise InputError(f"DISTPROB_WAIT must be a positive number of seconds, not {text!r}.")


class Watch:
    """Waits for calls, and notices meanwhile if the cluster's head has gone."""

    def __init__(self, ray: ModuleType) -> None:
        self.connected = True
        self._ray = ray
        # A client (ray://) need not reach the head's own address, and notices a loss by itself.
        client = ray.util.client.ray.is_connected()
        self._address = None if client else ray.get_runtime_context().gcs_address
        self._probe_due = time.monotonic() + _PROBE_SECONDS
        self._explain_due = time.monotonic() + _EXPLAIN_SECONDS

    def wait(self, calls: list[Call], count: int, seconds: float = math.inf) -> list[Call]:
        """At least `count` finished calls, or fewer if the time runs out."""
        deadline = time.monotonic() + seconds
        while True:
            timeout = max(0.0, min(POLL_SECONDS, deadline - time.monotonic()))
            ready, _ = self._ray.wait(calls, num_returns=count, timeout=timeout)
            self._probe()
            if len(ready) >= count or time.monotonic() >= deadline:
                return ready

    def finished(self, calls: list[Call], seconds: float = math.inf) -> list[Call]:
        """Every call that has finished, once one has or the time has run out."""
        ready = self.wait(calls, 1, seconds)
        return ready and self.wait(calls, len(calls), 0.0)

    def free_cpus(self) -> int:
        """At least 1, so that an idle cluster is asked to scale up."""
        return max(1, int(self._ray.available_resources().get("CPU", 0)))

    @contextmanager
    def reserved(self, count: int) -> Iterator[Group]:
        """A placement group of that many CPUs. An autoscaler sees the request, other jobs cannot
        take them, and whatever still runs on them ends with the block.
        """
        ray = self._ray
        group = ray.util.placement_group([{"CPU": 1}] * count, strategy="SPREAD")
        have, deadline = 0, time.monotonic() + patience()
        try:
            while not group.wait(POLL_SECONDS):
                self._probe()
                if (free := int(ray.available_resources().get("CPU", 0))) > have:
                    have, deadline = free, time.monotonic() + patience()
                if time.monotonic() > deadline:
                    raise self.too_few(have, count)
                self.explain_wait(have, count)
            yield group
        finally:
            if self.connected:
                ray.util.remove_placement_group(group)

    def holds_any(self, group: Group) -> bool:
        """Whether any of a group's CPUs is on a live node."""
        self._probe(now=True)  # with the head gone, these calls would wait for it
        nodes = set(self._ray.util.placement_group_table(group)["bundles_to_node_id"].values())
        return any(node["Alive"] and node["NodeID"] in nodes for node in self._ray.nodes())

    def explain_wait(self, have: int, want: int) -> None:
        if time.monotonic() > self._explain_due:
            self._explain_due = math.inf
            progress.announce(f"Waiting for Ray to place workers: {have} of {want} are up.")

    def too_few(self, have: int, want: int) -> ClusterError:
        cpus = self._ray.cluster_resources().get("CPU", 0)
        return ClusterError(
            f"Only {have} of {want} workers can run, and none was added in {patience():g} s. "
            f"The cluster has {cpus:g} CPUs, and each worker needs a free one. Ask for fewer "
            "(--workers), or set DISTPROB_WAIT to the seconds a new node needs to start. If nodes "
            "should have joined, `ray status` and the head's monitor.log say why not. Usually "
            "the head may not launch them (its role, a quota, the image), their set-up failed, or "
            "their Ray, Python (even its patch version) or packages differ from the head's."
        )

    def _probe(self, now: bool = False) -> None:
        if self._address is None or (not now and time.monotonic() < self._probe_due):
            return
        try:
            check_reachable(self._address)
        except ClusterError:
            time.sleep(_PROBE_SECONDS)  # one failure may be a passing fault of the network
            self.connected = False
            check_reachable(self._address)
            self.connected = True
        self._probe_due = time.monotonic() + _PROBE_SECONDS
