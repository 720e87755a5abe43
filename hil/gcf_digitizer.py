"""A virtual Guralp digitizer: one station's GCF frames on a pty."""

import math
import re
from collections import deque

from ..core.times import NS_PER_S
from .clocks import PERFECT, Clock, Converter
from .gcf_frames import encode_blocks, frame, pack, samples_per_tick
from .mine import Mine
from .serial_line import SerialLine

_SYSTEM = "MQSIM"
_TAP = "0"
_BLOCK_S = 0.25
_REWIND_BLOCKS = 255
_ACK, _NACK = 1, 2
_REPLY_BYTES = 6
_BAUDS = (115_200, 230_400, 460_800, 921_600)


class GcfDigitizer:
    """It sends without pausing for replies, and goes back to the block that a NACK names.

    Blocks made while nobody reads the port, or more than 255 ahead of the reader, are lost.
    A `clock` that is not perfect is that of a digitizer with no GPS.
    """

    def __init__(self, mine: Mine, code: str, clock: Clock = PERFECT, packed: bool = False) -> None:
        if not re.fullmatch("[0-9A-Z]{1,4}", code):
            raise ValueError(f"a GCF station code is up to four of 0-9 and A-Z, not {code!r}")
        self._code = code
        self._components = mine.geophones[code].components
        self._rate_hz = round(mine.geophones[code].rate_hz)
        tick = samples_per_tick(self._rate_hz)
        self._block_samples = tick * max(1, math.floor(_BLOCK_S * self._rate_hz / tick))
        self._converter = Converter(mine, [code], clock)
        self._packed = packed
        self._frames: deque[bytes] = deque(maxlen=_REWIND_BLOCKS)
        self._frames_made = 0
        self._next_frame = 0
        self._unsent = b""
        self._replies = b""
        self._line = SerialLine()
        self.acks = 0
        self.nacks = 0

    @property
    def source_settings(self) -> dict[str, object]:
        # Ten line bits a byte, four bytes a sample at worst, and a little for headers.
        needed = 44 * self._rate_hz * len(self._components)
        baud = next((baud for baud in _BAUDS if baud >= needed), _BAUDS[-1])
        return {"kind": "gcf", "port": self._line.port, "baud": baud, "station": self._code}

    @property
    def has_reader(self) -> bool:
        return self._line.has_reader

    @property
    def backed_up(self) -> bool:
        return bool(self._unsent)

    def advance(self, time_s: float) -> None:
        self._take_replies()
        self._send()
        while self._converter.ready(time_s) >= self._block_samples:
            self._record_block()
            self._send()

    def close(self) -> None:
        self._line.close()

    def _record_block(self) -> None:
        converter = self._converter
        since_1970 = converter.shown_ns(0) // NS_PER_S * self._rate_hz + converter.taken
        rows = converter.take(self._block_samples)
        for component, row in zip(self._components, rows, strict=True):
            stream = f"{self._code}{component}{_TAP}"
            for block in encode_blocks(_SYSTEM, stream, self._rate_hz, since_1970, row):
                self._frames.append(
                    frame(self._frames_made, pack(block) if self._packed else block)
                )
                self._frames_made += 1

    def _take_replies(self) -> None:
        self._replies += self._line.read()
        while len(self._replies) >= _REPLY_BYTES:
            kind, _, sequence = self._replies[:3]
            if kind == _ACK:
                self.acks += 1
            elif kind == _NACK:
                self.nacks += 1
                self._next_frame -= (self._next_frame - sequence) % 256
            self._replies = self._replies[_REPLY_BYTES if kind in (_ACK, _NACK) else 1 :]

    def _send(self) -> None:
        if not self._line.has_reader:
            self._next_frame, self._unsent, self._replies = self._frames_made, b"", b""
        oldest = self._frames_made - len(self._frames)
        self._next_frame = max(self._next_frame, oldest)
        while self._unsent or self._next_frame < self._frames_made:
            if not self._unsent:
                self._unsent = self._frames[self._next_frame - oldest]
                self._next_frame += 1
            self._unsent = self._unsent[self._line.write(self._unsent) :]
            if self._unsent:
                return
