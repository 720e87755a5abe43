"""A thread for each source, which never waits on the disk or on the signal work."""

import logging
import math
import socket
import threading
import time
from collections import Counter, deque
from contextlib import suppress

from ..core.blocks import Block
from ..core.errors import DeviceError
from ..core.messages import SourceHealth
from ..firmware_bridge.source import Receipt, Source
from ..firmware_bridge.source_settings import LiveSettings, SampledSettings
from ..firmware_bridge.sources import SourceSettings, make_source
from ..firmware_bridge.watching_source import WatchingSource
from .timekeeper import Timekeeper

_log = logging.getLogger(__name__)

NOT_HEARD = "nothing has been read yet"
_READ_TIMEOUT_S = 0.3
_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 10.0
_SILENCES_BEFORE_REOPENING = 3
_INBOX_BYTES = 32_000_000


class Inbox:
    """A bounded queue of blocks that a poller can wait on.

    Files fill whatever room they are given, so instruments have theirs apart.
    """

    def __init__(self, most_bytes: int = _INBOX_BYTES) -> None:
        self._blocks: deque[Block | Receipt] = deque()
        self._most_bytes = most_bytes
        self._bytes: Counter[bool] = Counter()
        """By whether they are live."""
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

    def offer(self, block: Block | Receipt) -> bool:
        """False if there is no room. A receipt needs none."""
        size = block.samples.nbytes if isinstance(block, Block) else 0
        live = isinstance(block, Block) and block.received_ns is not None
        with self._lock:
            if size and self._bytes[live] and self._bytes[live] + size > self._most_bytes:
                return False
            if not self._blocks:
                self._ringer.send(b"!")
            self._blocks.append(block)
            self._bytes[live] += size
        return True

    def take(self) -> list[Block | Receipt]:
        with self._lock:
            with suppress(BlockingIOError):
                self._bell.recv(16)
            blocks = list(self._blocks)
            self._bytes.clear()
            self._blocks.clear()
        return blocks


class Reader(threading.Thread):
    """Reads and dates one source until it ends or the node stops, reopening it with back-off.

    A source that gives nothing for `silent_s` is reported, and later reopened.
    """

    def __init__(
        self,
        source: Source,
        inbox: Inbox,
        stop: threading.Event,
        timekeeper: Timekeeper | None = None,
        silent_s: float = math.inf,
    ) -> None:
        super().__init__(name=f"read {source.name}", daemon=True)
        self._source, self._inbox, self._stopping = source, inbox, stop
        self._timekeeper, self._silent_s = timekeeper or Timekeeper(), silent_s
        self._watching = source if isinstance(source, WatchingSource) else None
        self._problem = NOT_HEARD
        self._alarm = ""
        self._counters: dict[str, int] = {}
        self._overflows = 0
        self._retry_s = _FIRST_RETRY_S

    @classmethod
    def of(cls, settings: SourceSettings, inbox: Inbox, stop: threading.Event) -> "Reader":
        source = make_source(settings)
        if not isinstance(settings, LiveSettings):
            return cls(source, inbox, stop, Timekeeper(settings.offset_s))
        bits = settings.control_bits if isinstance(settings, SampledSettings) else None
        timekeeper = Timekeeper(settings.offset_s, settings.clock == "host", bits)
        return cls(source, inbox, stop, timekeeper, settings.silent_s)

    @property
    def awaits_files(self) -> bool:
        """Its samples come in batches, with silence between."""
        return self._watching is not None and not self._problem

    @property
    def clock_alarm(self) -> str:
        return f"{self._source.name}: {self._alarm}" if self._alarm and not self._problem else ""

    def health(self) -> SourceHealth:
        counters = {**self._counters, "overflowed_blocks": self._overflows}
        name = self._source.name
        return SourceHealth(name[-200:], self._problem.removeprefix(f"{name}: "), counters)

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                try:
                    self._read_until_end()
                    return
                finally:
                    self._pass_on(self._dated(self._source.close(), last=True))
            except DeviceError as error:
                self._report(str(error), "Trying again.")
            except Exception as error:
                # One driver's fault must not blind the node's other sources.
                problem = f"the driver failed: {error!r}"
                if problem != self._problem:
                    _log.exception("The driver of %s failed. Trying again.", self._source.name)
                self._problem = problem
            self._stopping.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _read_until_end(self) -> None:
        self._source.open()
        heard_s = time.monotonic()
        if self._watching:
            self._problem = ""
        while not self._stopping.is_set():
            blocks = self._source.read(_READ_TIMEOUT_S)
            self._counters = {**self._source.counters(), **self._timekeeper.counts}
            if blocks is None:
                self._problem = "ended"
                _log.info("%s has ended.", self._source.name)
                return
            if blocks:
                heard_s = time.monotonic()
                if self._problem:
                    _log.info("Reading %s.", self._source.name)
                    self._problem, self._retry_s = "", _FIRST_RETRY_S
                self._pass_on(self._dated(blocks))
            elif (quiet_s := time.monotonic() - heard_s) > self._silent_s:
                self._note_silence(quiet_s)
            # Once the node is stopping, blocks may have been dropped.
            if self._watching and not self._stopping.is_set():
                for receipt in self._watching.take_receipts():
                    self._inbox.offer(receipt)

    def _note_silence(self, quiet_s: float) -> None:
        problem = f"{self._source.name}: no samples are coming. Check power, cable and settings."
        if quiet_s > _SILENCES_BEFORE_REOPENING * self._silent_s:
            raise DeviceError(problem)
        if problem != self._problem:
            self._pass_on(self._dated([], last=True))
            self._report(problem, "Waiting.")

    def _dated(self, blocks: list[Block], last: bool = False) -> list[Block]:
        dated = [each for block in blocks for each in self._timekeeper.push(block)]
        dated += self._timekeeper.flush() if last else []
        alarm = self._timekeeper.alarm
        if alarm and alarm != self._alarm:
            _log.warning("%s: %s.", self._source.name, alarm)
        self._alarm = alarm
        return dated

    def _pass_on(self, blocks: list[Block]) -> None:
        for block in blocks:
            while not self._inbox.offer(block):
                # A file can wait and an instrument can't. Its dropped block shows as a gap.
                if block.received_ns is not None or self._stopping.wait(0.01):
                    self._overflows += 1
                    break

    def _report(self, problem: str, next_step: str) -> None:
        if problem != self._problem:
            _log.warning("%s %s", problem, next_step)
        self._problem = problem
