"""Reads whole scans, each one sample of every input, from a pipe or a device."""

import os
import select
import time

import numpy as np
from numpy.typing import NDArray

BLOCK_S = 0.1
_MOST_BYTES = 1 << 21


class ScanReader:
    """Gathers a tenth of a second at a time, since every block costs the node a little."""

    def __init__(self, descriptor: int, scan_bytes: int, rate_hz: float) -> None:
        os.set_blocking(descriptor, False)
        self._descriptor, self._scan_bytes = descriptor, scan_bytes
        self._wanted = min(max(round(BLOCK_S * rate_hz), 1) * scan_bytes, _MOST_BYTES)
        self._held = bytearray()
        self._ended = False
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)

    def read(self, timeout_s: float) -> NDArray[np.uint8]:
        """Shaped (scans, bytes). Raises `OSError`, and `EOFError` once all has been given."""
        if self._ended:
            raise EOFError
        deadline_s = time.monotonic() + timeout_s
        while len(self._held) < self._wanted and not self._ended:
            if not self._poll.poll(max(deadline_s - time.monotonic(), 0) * 1000):
                break
            try:
                received = os.read(self._descriptor, max(self._wanted, 1 << 16))
            except BlockingIOError:
                break
            self._held += received
            self._ended = not received
        whole = len(self._held) - len(self._held) % self._scan_bytes
        scans = np.frombuffer(self._held[:whole], np.uint8).reshape(-1, self._scan_bytes)
        del self._held[:whole]
        return scans
