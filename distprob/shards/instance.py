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
    resolve_address,
    same_head,
)
from distprob.shards.home import private_home
from distprob.shards.pacing import WITHOUT_RAY
from distprob.shards.process import environment, muted_stderr, replaced, uninterrupted
from distprob.shards.side_effects import (
    contained_import,
    contained_start,
    separate_random_numbers,
    settings_restored,
)
from distprob.support import progress, sizes
from distprob.support.machine import cores

# The most workers on this machine, or twice the cores if that is more. Each is a process of some
# hundred megabytes.
_LOCAL_WORKERS = 16
_TOKEN_BYTES = 32  # 256 bits cannot be guessed
_REAP_SECONDS = 5  # the longest wait for killed processes, so that a stuck one cannot hang the exit
_QUIET_BACKEND = {"RAY_BACKEND_LOG_LEVEL": "fatal"}  # Ray announces this on stderr as it starts


def import_ray() -> ModuleType:
    """Import Ray, or say why there is none."""
    with contained_import():
        try:
            import ray
        except ImportError as error:
            raise ClusterError(
                f"Workers need Ray, which cannot be imported here ({error}). It is "
                f"not made for Intel Macs, Windows on ARM or Python 3.15. {WITHOUT_RAY}"
            ) from None

    return ray


@contextmanager
def instance(workers: int | None, address: str | None) -> Iterator[ModuleType]:
    """Yield the `ray` module, connected.

    An instance that is already up is used and left running. Otherwise the cluster at `address` is
    joined or, without an address, a private instance with `workers` CPUs is started.
    """
    ray = import_ray()
    if ray.is_initialized():
        with _already_connected(ray, address):
            yield ray
        return

    with ExitStack() as stack:
        # Whatever log_to_driver says, Ray prints the loss of a node to standard output.
        stack.enter_context(replaced(ray._private.worker, "print_to_stdstream", _print_nothing))
        if address is None:
            stack.enter_context(settings_restored(_local(ray, workers or cores())))
        else:
            stack.enter_context(settings_restored(_join(ray, str(address))))
        yield ray


def _print_nothing(*args: object, **options: object) -> None:
    pass


@contextmanager
def _already_connected(ray: ModuleType, address: str | None) -> Iterator[None]:
    """Check that the present connection is the one asked for, and explain a client's loss of it."""
    current = ray.get_runtime_context().gcs_address
    if address not in (None, "auto") and not same_head(str(address), current):
        raise InputError(
            f"This process is already connected to Ray at {current}, not {address}. "
            "Omit the address, or call ray.shutdown() first."
        )

    is_client = ray.util.client.ray.is_connected()
    try:
        yield
    except ConnectionError as error:
        # A closed standard output is a ConnectionError too, but has nothing to do with Ray.
        if not is_client or isinstance(error, BrokenPipeError):
            raise
        raise ClusterError(f"The connection to Ray was lost ({error}). Connect again.") from None


@contextmanager
def _local(ray: ModuleType, workers: int) -> Iterator[None]:
    """Run an instance on loopback that contacts nothing, and is gone afterwards."""
    most = max(_LOCAL_WORKERS, 2 * cores())
    sizes.check("Workers on this machine", workers, most, "Ask for fewer, or give an --address.")
    progress.announce("Starting Ray on this machine.", routine=True)

    with ExitStack() as stack:
        try:
            home = stack.enter_context(private_home())
        except OSError as error:
            raise _not_started(error) from None
        # This keeps every port on loopback. Ray read it from the environment on import, which may
        # have been before this call.
        stack.enter_context(replaced(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", False))
        started: list[psutil.Process] = []
        stack.callback(_stop, ray, started)

        with uninterrupted("started"), environment(_private_variables(home)), muted_stderr():
            forget_token(ray)
            earlier_children = set(psutil.Process().children())
            try:
                _init(
                    ray,
                    "local",
                    num_cpus=workers,
                    num_gpus=0,
                    include_dashboard=False,
                    _temp_dir=str(home / "r"),
                )
            except Exception as error:
                raise _not_started(error) from None
            finally:
                started.extend(set(psutil.Process().children()) - earlier_children)
        yield


def _private_variables(home: Path) -> dict[str, str | None]:
    """Return the environment variables of a local instance's processes. None unsets one."""
    return {
        # The home is private, but the user's caches and packages must still be found.
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
        "PYTHONUSERBASE": site.getuserbase(),
        "HOME": str(home),
        "USERPROFILE": str(home),
        # Nothing listens beyond loopback, and nothing is reported.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",  # the discard port
        # The instance has a token of its own, and ignores the settings for any other cluster.
        "RAY_AUTH_TOKEN": secrets.token_hex(_TOKEN_BYTES),
        "RAY_AUTH_TOKEN_PATH": None,
        "RAY_ADDRESS": None,
        # Each worker has one core.
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "POLARS_MAX_THREADS": "1",
        **_QUIET_BACKEND,
    }


@contextmanager
def _join(ray: ModuleType, address: str) -> Iterator[None]:
    """Stay connected to the cluster at this address, and leave it running afterwards."""
    if "://" in address:
        raise InputError(
            f"The address must be auto or HOST:PORT of a Ray head, not {address}. "
            "From outside the cluster, run the command with `ray exec` or `ray job submit`."
        )
    address = resolve_address(ray, address)
    check_reachable(address)
    head_on_loopback = is_loopback(head_host(ray, address))
    try:
        _connect(ray, address, head_on_loopback)
        yield
    finally:
        _stop(ray, started=[])


def _connect(ray: ModuleType, address: str, head_on_loopback: bool) -> None:
    try:
        # With ENABLE_RAY_CLUSTER, Ray turns a loopback address into the machine's outward one,
        # where a head on loopback does not listen.
        with (
            uninterrupted("connected"),
            environment(_QUIET_BACKEND),
            muted_stderr(),
            replaced(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", not head_on_loopback),
        ):
            _init(ray, address)
    except Exception as error:
        raise ClusterError(
            f"Could not join the Ray cluster at {address} ({error}). Run on one of its nodes, "
            "with the same versions of Ray and Python."
        ) from None


def _init(ray: ModuleType, address: str, **options: object) -> None:
    """Call `ray.init`, quietly."""
    # Under `uv run`, Ray would upload the working folder and rebuild each worker's environment.
    without_uv = replaced(ray._private.ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False)
    with contained_start(ray), without_uv:
        ray.init(address, log_to_driver=False, logging_level=logging.CRITICAL, **options)


def _stop(ray: ModuleType, started: list[psutil.Process]) -> None:
    """Disconnect, then end by id whatever is left of the processes that this module started."""
    with uninterrupted("shut down"):
        # Descendants are listed first, since they cannot be traced once their parents have gone.
        family = list(started)
        for process in started:
            with suppress(psutil.Error):
                family.extend(process.children(recursive=True))

        with separate_random_numbers():
            ray.shutdown()
        forget_token(ray)
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(started, timeout=_REAP_SECONDS)


def _not_started(error: Exception) -> ClusterError:
    return ClusterError(f"Ray did not start on this machine ({error}). {WITHOUT_RAY}")
