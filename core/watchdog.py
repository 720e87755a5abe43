"""Telling systemd, or a parent, that a process is ready and its working loop still turns."""

import os
import socket
import time
from contextlib import suppress


class Watchdog:
    """Does nothing if nobody listens. Make it before any child, which must not inherit that."""

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.pop("WATCHDOG_USEC", "")
        ours = os.environ.pop("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._every_s = int(microseconds) / 4e6 if ours and microseconds.isdecimal() else None
        self._fed_at = time.monotonic()

    def ready(self) -> None:
        self._send(b"READY=1")

    def feed(self) -> None:
        """Call it from the loop that does the work, so that a hung loop is restarted."""
        if self._every_s is not None and time.monotonic() - self._fed_at >= self._every_s:
            self._fed_at = time.monotonic()
            self._send(b"WATCHDOG=1")

    def _send(self, message: bytes) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message, socket.MSG_DONTWAIT, self._address)


class Pulse:
    """Listens, as systemd would, to the `Watchdog` of a child that is given `environment`."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s, self._felt_at = patience_s, time.monotonic()
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        self._socket.bind("")  # Linux chooses a free abstract name.
        self.environment = {
            "NOTIFY_SOCKET": "@" + self._socket.getsockname()[1:].decode(),
            "WATCHDOG_USEC": str(round(patience_s * 1e6)),
        }

    def is_lost(self) -> bool:
        with suppress(BlockingIOError):
            self._socket.recv(1)
            self._felt_at = time.monotonic()
        return time.monotonic() - self._felt_at > self._patience_s

    def close(self) -> None:
        self._socket.close()
