"""Telling systemd that a daemon is ready, and that its working loop still turns."""

import os
import socket
import time
from contextlib import suppress


class Watchdog:
    """Does nothing outside systemd. Make it before any child, which must not inherit its socket."""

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
