"""Getting hold of Ray: the caller's instance, a private local one, or a cluster."""

import logging
import os
import secrets
import site
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import ModuleType

import psutil

from distprob.errors import ClusterError, InputError
from distprob.shards.address import (
    check_reachable,
    forget_token,
    head_host,
    is_loopback,
    resolved,
    same_head,
)
from distprob.shards.home import private_home
from distprob.shards.pacing import WITHOUT
from distprob.shards.process import environment, muted_stderr, replaced, uninterrupted
from distprob.support import progress, sizes
from distprob.support.machine import cores

_LOCAL_WORKERS = 16  # or twice the cores: each is a process of some hundred megabytes
_TOKEN_BYTES = 32  # 256 bits cannot be guessed
_REAP_SECONDS = 5  # for killed processes to go, so that a stuck one cannot hang the exit
_QUIET = {"log_to_driver": False, "logging_level": logging.CRITICAL}
_QUIET_BACKEND = {"RAY_BACKEND_LOG_LEVEL": "fatal"}  # Ray announces this on stderr as it starts
_SINGLE_THREADED = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1"
)


def import_ray() -> ModuleType:
    """Ray, told not to rebuild the environment in each worker when started under `uv run`."""
    with environment({"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}):
        try:
            import ray
        except ImportError as error:
            raise ClusterError(
                f"Workers need Ray, which cannot be imported here ({error}). It is "
                f"not made for Intel Macs, Windows on ARM or Python 3.15. {WITHOUT}"
            ) from None

    return ray


@contextmanager
def instance(workers: int | None, address: str | None) -> Iterator[ModuleType]:
    """Yield Ray, connected. An instance that the caller started is used and left running."""
    ray = import_ray()
    if ray.is_initialized():
        current = ray.get_runtime_context().gcs_address
        if address not in (None, "auto") and not same_head(str(address), current):
            raise InputError(
                f"This process is already connected to Ray at {current}, not {address}. "
                "Omit the address, or call ray.shutdown() first."
            )
        client = ray.util.client.ray.is_connected()
        try:
            yield ray
        except ConnectionError as error:
            if not client or isinstance(error, BrokenPipeError):
                raise
            raise ClusterError(
                f"The connection to Ray was lost ({error}). Connect again."
            ) from None
        return
    start = _local(ray, workers or cores()) if address is None else _join(ray, str(address))
    # Whatever log_to_driver says, Ray prints the loss of a node to standard output.
    with replaced(ray._private.worker, "print_to_stdstream", lambda *_, **__: None), start:
        yield ray


@contextmanager
def _local(ray: ModuleType, workers: int) -> Iterator[None]:
    """An instance on loopback that contacts nothing, and is gone afterwards."""
    most = max(_LOCAL_WORKERS, 2 * cores())
    sizes.check("Workers on this machine", workers, most, "Ask for fewer, or give an --address.")
    progress.announce("Starting Ray on this machine.", routine=True)
    with ExitStack() as stack:
        try:
            home = stack.enter_context(private_home())
        except OSError as error:
            raise _not_started(error) from None
        private = {
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
            "PYTHONUSERBASE": site.getuserbase(),
            "HOME": str(home),
            "USERPROFILE": str(home),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",  # the discard port
            "RAY_AUTH_TOKEN": secrets.token_hex(_TOKEN_BYTES),
            "RAY_AUTH_TOKEN_PATH": None,
            "RAY_ADDRESS": None,
            **_SINGLE_THREADED,
            **_QUIET_BACKEND,
        }
        # Ray read this setting on import, which may have been before this call.
        stack.enter_context(replaced(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", False))
        started: list[psutil.Process] = []
        stack.callback(_stop, ray, started)
        with uninterrupted("started"), environment(private), muted_stderr():
            forget_token(ray)
            before = set(psutil.Process().children())
            try:
                ray.init(
                    "local",
                    num_cpus=workers,
                    num_gpus=0,
                    include_dashboard=False,
                    _temp_dir=str(home / "r"),
                    **_QUIET,
                )
            except Exception as error:
                raise _not_started(error) from None
            finally:
                started.extend(set(psutil.Process().children()) - before)
        yield


@contextmanager
def _join(ray: ModuleType, address: str) -> Iterator[None]:
    if "://" in address:
        raise InputError(
            f"The address must be auto or HOST:PORT of a Ray head, not {address}. "
            "From outside the cluster, run the command with `ray exec` or `ray job submit`."
        )
    address = resolved(ray, address)
    check_reachable(address)
    # Ray turns a loopback address into the machine's outward one, where such a head is not.
    outward = not is_loopback(head_host(ray, address))
    try:
        try:
            with (
                uninterrupted("connected"),
                environment(_QUIET_BACKEND),
                muted_stderr(),
                replaced(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", outward),
            ):
                ray.init(address, **_QUIET)
        except Exception as error:
            raise ClusterError(
                f"Could not join the Ray cluster at {address} ({error}). Run on one of its nodes, "
                "with the same versions of Ray and Python."
            ) from None
        yield
    finally:
        _stop(ray, [])


def _stop(ray: ModuleType, started: list[psutil.Process]) -> None:
    """Disconnect, then end by id whatever is left of the processes that this module started."""
    with uninterrupted("shut down"):
        family = list(started)
        for process in started:
            with suppress(psutil.Error):
                family.extend(process.children(recursive=True))
        ray.shutdown()
        forget_token(ray)
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(started, timeout=_REAP_SECONDS)


def _not_started(error: Exception) -> ClusterError:
    return ClusterError(f"Ray did not start on this machine ({error}). {WITHOUT}")
