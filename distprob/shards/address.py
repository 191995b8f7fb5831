"""Parsing a cluster's address, and checking it quickly. Ray's own checks retry for minutes."""

import ipaddress
import socket
from contextlib import suppress
from types import ModuleType
from typing import NamedTuple
from urllib.parse import urlsplit

from distprob.errors import ClusterError, InputError

CONNECT_SECONDS = 10.0  # a live head answers well within this, even from afar
_DEFAULT_PORT = 6379  # the port of a Ray head, unless it is given another


class _Endpoint(NamedTuple):
    host: str
    port: int


def resolve_address(ray: ModuleType, address: str) -> str:
    """Return the address as HOST:PORT. A host that was given is not looked up."""
    if address == "auto":
        try:
            return ray._private.services.canonicalize_bootstrap_address(address)
        except (OSError, ValueError) as error:
            raise ClusterError(f"No Ray cluster was found on this machine: {error}") from None
    host, port = _host_and_port(address)
    if ":" in host:  # An IPv6 address goes in brackets.
        return f"[{host}]:{port}"
    return f"{host}:{port}"


def same_head(given: str, current: str) -> bool:
    """Return whether an address can mean the head that this process is connected to."""
    host, port = _host_and_port(given)
    current_host, current_port = _host_and_port(current)
    with suppress(OSError):
        host = socket.gethostbyname(host)
    return port == current_port and (host == current_host or is_loopback(host))


def is_loopback(host: str) -> bool:
    """Return whether the host is `localhost` or a loopback IP address."""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def check_reachable(address: str) -> None:
    """Fail at once on an address where nothing listens."""
    try:
        socket.create_connection(_host_and_port(address), timeout=CONNECT_SECONDS).close()
    except OSError as error:
        raise ClusterError(
            f"The Ray cluster at {address} cannot be reached ({error}). Check that its head is up, "
            "and that the address is its host and port 6379."
        ) from None


def _host_and_port(address: str) -> _Endpoint:
    with suppress(ValueError):
        parts = urlsplit(f"//{address}")
        if parts.hostname:
            parts.hostname.encode("idna")  # This fails on a name that no socket would take.
            return _Endpoint(parts.hostname, parts.port or _DEFAULT_PORT)
    raise InputError(f"The address must be auto or HOST:PORT, not {address!r}.")


def head_host(ray: ModuleType, address: str) -> str:
    """Return the host that the cluster's head knows itself by.

    The call that asks for it has a deadline, and also tests the token and the port.
    """
    import grpc
    from ray._private.grpc_utils import init_grpc_channel
    from ray.core.generated import gcs_service_pb2, gcs_service_pb2_grpc

    refused = ClusterError(
        f"The Ray cluster at {address} refused the token, or there is none here. Copy the "
        "cluster's token to ~/.ray/auth_token, or set RAY_AUTH_TOKEN."
    )
    forget_token(ray)
    try:
        with init_grpc_channel(address) as channel:
            stub = gcs_service_pb2_grpc.NodeInfoGcsServiceStub(channel)
            request = gcs_service_pb2.GetAllNodeInfoRequest()
            reply = stub.GetAllNodeInfo(request, timeout=CONNECT_SECONDS)
    except ray.exceptions.AuthenticationError:
        raise refused from None
    except grpc.RpcError as error:
        if error.code() == grpc.StatusCode.UNAUTHENTICATED:
            raise refused from None
        raise ClusterError(
            f"Something listens at {address}, but it does not answer as a Ray head. "
            "Give the head's port (usually 6379), not the dashboard's."
        ) from None

    for node in reply.node_info_list:
        if node.is_head_node:
            return node.node_manager_address
    return _host_and_port(address).host


def forget_token(ray: ModuleType) -> None:
    """Make Ray read its authentication token afresh, since it caches the last one."""
    ray._raylet.AuthenticationTokenLoader.instance().reset_cache()
