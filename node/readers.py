"""A thread for each source, which never waits on the disk or on the signal work."""

import logging
import socket
import threading
from collections import deque
from contextlib import suppress

from ..core.blocks import Block
from ..core.errors import DeviceError
from ..core.messages import SourceHealth
from ..firmware_bridge.source import Source

_log = logging.getLogger(__name__)

_READ_TIMEOUT_S = 0.2
_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 10.0
_INBOX_BYTES = 32_000_000


class Inbox:
    """A bounded queue of blocks that a poller can wait on."""

    def __init__(self, most_bytes: int = _INBOX_BYTES) -> None:
        self._blocks: deque[Block] = deque()
        self._room = self._most_bytes = most_bytes
        self._lock = threading.Lock()
        self._bell, self._ringer = socket.socketpair()
        self._bell.setblocking(False)
        self._ringer.setblocking(False)

    def fileno(self) -> int:
        """Readable while blocks are waiting."""
        return self._bell.fileno()

    def close(self) -> None:
        self._bell.close()
        self._ringer.close()

    def offer(self, block: Block) -> bool:
        """False if there is no room."""
        with self._lock:
            if self._blocks and block.samples.nbytes > self._room:
                return False
            if not self._blocks:
                self._ringer.send(b"!")
            self._blocks.append(block)
            self._room -= block.samples.nbytes
        return True

    def take(self) -> list[Block]:
        with self._lock:
            with suppress(BlockingIOError):
                self._bell.recv(16)
            blocks, self._room = list(self._blocks), self._most_bytes
            self._blocks.clear()
        return blocks


class Reader(threading.Thread):
    """Reads one source until it ends or the node stops, reopening it with back-off."""

    def __init__(self, source: Source, inbox: Inbox, stop: threading.Event) -> None:
        super().__init__(name=f"read {source.name}", daemon=True)
        self._source, self._inbox, self._stopping = source, inbox, stop
        self._problem = "not opened yet"
        self._counters: dict[str, int] = {}
        self._overflows = 0
        self._retry_s = _FIRST_RETRY_S

    def health(self) -> SourceHealth:
        counters = {**self._counters, "overflowed_blocks": self._overflows}
        return SourceHealth(self._source.name[-200:], self._problem, counters)

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._read_until_end()
                return
            except DeviceError as error:
                self._report(str(error))
            except Exception as error:
                # One driver's fault must not blind the node's other sources.
                _log.exception("The driver of %s failed.", self._source.name)
                self._report(f"the driver failed: {error!r}")
            finally:
                self._pass_on(self._source.close())
            self._stopping.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _read_until_end(self) -> None:
        self._source.open()
        while not self._stopping.is_set():
            blocks = self._source.read(_READ_TIMEOUT_S)
            self._counters = self._source.counters()
            if blocks is None:
                self._problem = "ended"
                _log.info("%s has ended.", self._source.name)
                return
            if blocks and self._problem:
                _log.info("Reading %s.", self._source.name)
                self._problem, self._retry_s = "", _FIRST_RETRY_S
            self._pass_on(blocks)

    def _pass_on(self, blocks: list[Block]) -> None:
        for block in blocks:
            while not self._inbox.offer(block):
                # A file can wait and an instrument can't. Its dropped block shows as a gap.
                if block.received_ns is not None or self._stopping.wait(0.01):
                    self._overflows += 1
                    break

    def _report(self, problem: str) -> None:
        if problem != self._problem:
            _log.warning("%s Trying again.", problem)
        self._problem = problem
