"""A Guralp digitizer that sends GCF over a serial line."""

import logging
import time
from typing import Literal

from pydantic import Field

from ..core.blocks import Block, Trace
from ..core.streams import StreamId
from ..core.times import to_ns
from .assembler import WAIT_S, Assembler
from .gcf_block import MAX_SAMPLES, DataBlock, StatusBlock
from .gcf_frames import Frame, FrameParser
from .gcf_recovery import BlockRecovery
from .serial_line import SerialLine
from .source_settings import Baud, LiveSettings, Name

_log = logging.getLogger(__name__)
_SLOWEST_HZ = 10


class GcfSettings(LiveSettings):
    kind: Literal["gcf"]
    port: Name
    """A device such as /dev/ttyUSB0, or a pyserial URL such as socket://host:4001."""
    baud: Baud = 115_200
    silent_s: float = Field(default=30, ge=0.5, le=3600)
    station: Name | None = None
    """By default the four-character serial that starts each stream ID."""
    acknowledge: bool = True
    """Answer each block, and ask again for lost ones. Turn it off on a receive-only link."""

    @property
    def station_codes(self) -> tuple[str, ...]:
        return (self.station,) if self.station else ()


class GcfSource:
    """Stream 6018N2 becomes station 6018, channel 2N: each tap is a sensor's band."""

    def __init__(self, settings: GcfSettings) -> None:
        self.name = settings.port
        self._station = settings.station
        self._line = SerialLine(settings.port, settings.baud)
        self._parser = FrameParser()
        self._recovery = BlockRecovery(settings.acknowledge)
        self._assembler = Assembler(f"{self.name}:", MAX_SAMPLES)
        self._locations: dict[str, str] = {}
        self._counts = {"status_blocks": 0, "ignored_blocks": 0, "unsent_replies": 0}
        self._silence_s = WAIT_S
        """No running stream is quiet for this long."""
        self._heard_s = 0.0
        self._received_ns: int | None = None

    def open(self) -> None:
        self._line.open()
        self._parser = FrameParser()

    def read(self, timeout_s: float) -> list[Block]:
        deadline_s = time.monotonic() + timeout_s
        while True:
            frames = self._parser.feed(self._line.read(self._parser.wanted_bytes))
            now_s = time.monotonic()
            if frames:
                self._heard_s, self._received_ns = now_s, time.time_ns()
                blocks = self._assemble([ready for f in frames for ready in self._answer(f)])
            else:
                blocks = self._flush() if now_s - self._heard_s > self._silence_s else []
            if blocks or now_s >= deadline_s:
                return blocks

    def close(self) -> list[Block]:
        self._line.close()
        return self._flush()

    def counters(self) -> dict[str, int]:
        return {**self._recovery.counts, **self._counts, **self._assembler.counters()}

    def _answer(self, frame: Frame) -> list[Frame]:
        reply, ready = self._recovery.take(frame)
        if reply and not self._line.write(reply):
            self._counts["unsent_replies"] += 1
        return ready

    def _flush(self) -> list[Block]:
        return self._assemble(self._recovery.give_up()) + self._assembler.flush()

    def _assemble(self, frames: list[Frame]) -> list[Block]:
        blocks = []
        # One at a time, as the order of arrival shows a clock that was set back.
        for frame in frames:
            if traces := self._traces(frame):
                blocks += self._assembler.add(traces, self._received_ns)
                blocks += self._assembler.flush(traces[0].start_ns - to_ns(self._silence_s))
        return blocks

    def _traces(self, frame: Frame) -> list[Trace]:
        block = frame.block
        if isinstance(block, StatusBlock):
            self._counts["status_blocks"] += 1
            _log.debug("%s: status %r", self.name, block.text)
            return []
        if block is None or block.component not in "ZNE" or block.rate_hz < _SLOWEST_HZ:
            self._counts["ignored_blocks"] += 1
            return []
        self._silence_s = max(self._silence_s, WAIT_S + 2 * MAX_SAMPLES / block.rate_hz)
        return block.traces(self._stream_of(block))

    def _stream_of(self, block: DataBlock) -> StreamId:
        channel = block.tap + block.component
        if self._station is None:
            return StreamId("", block.serial, "", channel)
        if block.serial not in self._locations:
            # Two digitizers under one station name must not be mixed into one sensor.
            location = f"{len(self._locations):02}" if self._locations else ""
            self._locations[block.serial] = location
            if location:
                _log.warning(
                    "%s: a further digitizer, %s, is taken as location %s of station %s. "
                    "If it stands elsewhere, remove `station` and list both serials as stations.",
                    *(self.name, block.serial, location, self._station),
                )
        return StreamId("", self._station, self._locations[block.serial], channel)
