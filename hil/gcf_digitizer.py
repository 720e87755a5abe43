"""A virtual Guralp digitizer: one station's GCF frames on a serial line."""

import math
import re
from collections import deque

from ..core.times import NS_PER_S
from .clocks import PERFECT, Clock, Converter
from .digitizers import LineDigitizer, SerialPorts, any_pty, baud_for
from .gcf_frames import encode_blocks, frame, pack, samples_per_tick
from .ground import Ground

_SYSTEM = "MQSIM"
_TAP = "0"
_BLOCK_S = 0.25
_REWIND_BLOCKS = 255
_ACK, _NACK = 1, 2
_REPLY_BYTES = 6
_MOST_BYTES_PER_SAMPLE = 4.4
"""With its share of the headers."""


class GcfDigitizer(LineDigitizer):
    """It sends without pausing for replies, and goes back to the block that a NACK names.

    Blocks made while nobody reads the port are sent only on a NACK. It keeps the last 255.
    A `clock` that is not perfect is that of a digitizer with no GPS.
    """

    def __init__(
        self,
        mine: Ground,
        code: str,
        clock: Clock = PERFECT,
        packed: bool = False,
        ports: SerialPorts = any_pty,
    ) -> None:
        if not re.fullmatch("[0-9A-Z]{1,4}", code):
            raise ValueError(f"a GCF station code is up to four of 0-9 and A-Z, not {code!r}")
        self._code = code
        self._components = mine.geophones[code].components
        self._rate_hz = round(mine.geophones[code].rate_hz)
        tick = samples_per_tick(self._rate_hz)
        self._block_samples = tick * max(1, math.floor(_BLOCK_S * self._rate_hz / tick))
        self._baud = baud_for(_MOST_BYTES_PER_SAMPLE * self._rate_hz * len(self._components))
        super().__init__(Converter(mine, [code], clock), ports(self._baud))
        self._packed = packed
        self._frames: deque[tuple[bytes, range]] = deque(maxlen=_REWIND_BLOCKS)
        self._frames_made = 0
        self._next_frame = 0
        self._replies = b""
        self.acks = 0
        self.nacks = 0

    @property
    def source_settings(self) -> dict[str, object]:
        return {"kind": "gcf", "port": self.line.address, "baud": self._baud, "station": self._code}

    def advance(self, time_s: float) -> None:
        self._take_replies()
        self._send()
        while self.converter.ready(time_s) >= self._block_samples:
            self._record_block()
            self._send()

    def _record_block(self) -> None:
        converter = self.converter
        samples = range(converter.taken, converter.taken + self._block_samples)
        second = converter.mine.time_ns(converter.clock.ahead_s) // NS_PER_S
        since_1970 = (second + converter.jump_s(samples.start)) * self._rate_hz + samples.start
        blocks = [
            block
            for component, row in zip(self._components, converter.take(len(samples)), strict=True)
            for block in encode_blocks(
                _SYSTEM, f"{self._code}{component}{_TAP}", self._rate_hz, since_1970, row
            )
        ]
        for number, block in enumerate(blocks, 1):
            framed = frame(self._frames_made, pack(block) if self._packed else block)
            self._frames.append((framed, samples if number == len(blocks) else range(0)))
            self._frames_made += 1

    def _take_replies(self) -> None:
        self._replies += self.line.read()
        while len(self._replies) >= _REPLY_BYTES:
            kind, _, sequence = self._replies[:3]
            if kind == _ACK:
                self.acks += 1
            elif kind == _NACK:
                self.nacks += 1
                self._next_frame -= (self._next_frame - sequence) % 256
            self._replies = self._replies[_REPLY_BYTES if kind in (_ACK, _NACK) else 1 :]

    def _send(self) -> None:
        if not self.has_reader:
            self._next_frame, self._replies = self._frames_made, b""
            self._unsent.clear()
        oldest = self._frames_made - len(self._frames)
        self._next_frame = max(self._next_frame, oldest)
        self._flush()
        while not self._unsent and self._next_frame < self._frames_made:
            self._unsent.append(self._frames[self._next_frame - oldest])
            self._next_frame += 1
            self._flush()
