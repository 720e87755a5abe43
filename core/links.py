"""What the ZeroMQ sockets of node and hub have in common."""

import ipaddress
import re
from typing import Annotated

import zmq
from pydantic import AfterValidator

from .wire import MAX_MESSAGE_BYTES

_ADDRESS = re.compile(r"(?:tcp://)?([^\s:/]+):(\d{1,5})/?", re.IGNORECASE)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _check_address(address: str) -> str:
    match = _ADDRESS.fullmatch(address.strip())
    if not match or not 0 < int(match[2]) < 65536:
        raise ValueError("write an address as tcp://HOST:PORT, such as tcp://127.0.0.1:5560")
    return f"tcp://{match[1].lower().replace('localhost', '127.0.0.1')}:{match[2]}"


Address = Annotated[str, AfterValidator(_check_address)]


def is_local(address: str) -> bool:
    """Whether an `Address` stays on this machine, and so needs no keys."""
    return is_loopback(address.removeprefix("tcp://").rpartition(":")[0])


def open_socket(context: zmq.Context[zmq.Socket[bytes]], kind: int) -> zmq.Socket[bytes]:
    """A socket that notices a dead peer, bounds its memory and never hangs on closing."""
    socket = context.socket(kind)
    socket.setsockopt(zmq.LINGER, 0)
    socket.setsockopt(zmq.HEARTBEAT_IVL, 2000)
    socket.setsockopt(zmq.HEARTBEAT_TIMEOUT, 15_000)
    socket.setsockopt(zmq.HEARTBEAT_TTL, 15_000)
    # Up to here an oversized message is read and counted. Beyond, its sender is cut off.
    socket.setsockopt(zmq.MAXMSGSIZE, 4 * MAX_MESSAGE_BYTES)
    socket.setsockopt(zmq.SNDHWM, 200)
    socket.setsockopt(zmq.RCVHWM, 200)
    return socket
