"""Opens the server's ports, and connects a worker to its master."""

import ipaddress
import os
import socket
import time
from contextlib import suppress

from hmmer_mpi.errors import HmmerMpiError

_CONNECT_SECONDS = 30  # a script may start the workers before their master
_PAUSE_SECONDS = 0.2


def listen(address: str, port: int, backlog: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        return socket.create_server((address, port), family=family, backlog=backlog)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "There is no such address"
        raise HmmerMpiError(f"cannot listen at {address}, port {port}: {cause}") from None


def is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback


def is_on_this_host(peer_address: str, own_address: str) -> bool:
    """Tell whether a connection comes from this host, which reaches each of its addresses from that same address."""
    return is_loopback(peer_address) or peer_address == own_address


def acknowledge_at_once(connection: socket.socket) -> None:
    """Spare 40 ms for a client that sends its options and its query apart, and holds the second part back.

    Linux forgets this setting, so it is needed after each read.
    """
    if hasattr(socket, "TCP_QUICKACK"):
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)


def connect(host: str, port: int) -> socket.socket:
    deadline = time.monotonic() + _CONNECT_SECONDS
    while True:
        try:
            return socket.create_connection((host, port), _CONNECT_SECONDS)
        except OSError as error:
            if not isinstance(error, ConnectionRefusedError) or time.monotonic() > deadline:
                advice = "A master listens on its own loopback only, unless it has --bind"
                raise HmmerMpiError(f"no master answers at {host}, port {port}: {error}. {advice}") from None
        time.sleep(_PAUSE_SECONDS)
