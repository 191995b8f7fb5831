"""Waiting on Ray without ever hanging."""

import math
import os
import time
from types import ModuleType
from typing import Any

from distprob import progress
from distprob.errors import ClusterError, InputError
from distprob.shards.address import check_reachable

SAME_VERSION = "Every node needs the same version of distprob, and enough memory."
_PATIENCE_SECONDS = 60.0
_PROBE_SECONDS = 3.0
_EXPLAIN_SECONDS = 15.0


def patience() -> float:
    """How long to wait for the next worker before giving up."""
    text = os.environ.get("DISTPROB_WAIT", str(_PATIENCE_SECONDS))
    try:
        if (seconds := float(text)) > 0:
            return seconds
    except ValueError:
        pass
    raise InputError(f"DISTPROB_WAIT must be a positive number of seconds, not {text!r}.")


class Watch:
    """Waits for calls, and notices meanwhile if the cluster's head has gone."""

    def __init__(self, ray: ModuleType) -> None:
        self.connected = True
        self._ray = ray
        self._address = ray.get_runtime_context().gcs_address
        self._probe_due = time.monotonic() + _PROBE_SECONDS
        self._explain_due = time.monotonic() + _EXPLAIN_SECONDS

    def wait(self, calls: list[Any], count: int, seconds: float = math.inf) -> list[Any]:
        """At least `count` finished calls, or fewer if the time runs out."""
        deadline = time.monotonic() + seconds
        while True:
            timeout = max(0.0, min(1.0, deadline - time.monotonic()))
            ready, _ = self._ray.wait(calls, num_returns=count, timeout=timeout)
            self._probe()
            if len(ready) >= count or time.monotonic() >= deadline:
                return ready

    def free_cpus(self) -> int:
        """At least 1, so that an idle cluster is asked to scale up."""
        return max(1, int(self._ray.available_resources().get("CPU", 0)))

    def await_cpus(self, count: int) -> None:
        """Ask for that many CPUs at once, which an autoscaler sees, and wait for them."""
        ray = self._ray
        if ray.available_resources().get("CPU", 0) >= count:
            return
        group = ray.util.placement_group([{"CPU": 1}] * count)
        have, deadline = 0, time.monotonic() + patience()
        try:
            while not group.wait(1):
                self._probe()
                if (free := int(ray.available_resources().get("CPU", 0))) > have:
                    have, deadline = free, time.monotonic() + patience()
                if time.monotonic() > deadline:
                    raise self.too_few(have, count)
                self.explain_wait(have, count)
        finally:
            if self.connected:
                ray.util.remove_placement_group(group)

    def explain_wait(self, have: int, want: int) -> None:
        if time.monotonic() > self._explain_due:
            self._explain_due = math.inf
            progress.announce(f"Waiting for Ray to place workers: {have} of {want} are up.")

    def too_few(self, have: int, want: int) -> ClusterError:
        cpus = self._ray.cluster_resources().get("CPU", 0)
        return ClusterError(
            f"Only {have} of {want} workers are running, and none was added in {patience():g} s. "
            f"The cluster has {cpus:g} CPUs, and each worker needs a free one. Ask for fewer "
            "(--workers), or set DISTPROB_WAIT to the seconds a new node needs to start."
        )

    def _probe(self) -> None:
        if time.monotonic() > self._probe_due:
            try:
                check_reachable(self._address)
            except ClusterError:
                self.connected = False
                raise
            self._probe_due = time.monotonic() + _PROBE_SECONDS
