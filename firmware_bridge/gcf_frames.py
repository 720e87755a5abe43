"""Finds GCF blocks in the bytes of a serial line.

A frame is `G`, a sequence number, a 16-bit length, the block, and the 16-bit sum of all those.
Nothing is escaped, so any `G` may be a false start.
"""

import re
from dataclasses import dataclass

import numpy as np

from ..core.errors import WireError
from .gcf_block import HEADER_BYTES, MAX_BYTES, DataBlock, StatusBlock, decode_block, header_fits

_START = re.compile(rb"G(?=.[\x00-\x04])", re.DOTALL)
_LEAD_BYTES = 4
_SUM_BYTES = 2
_OPENING_BYTES = _LEAD_BYTES + HEADER_BYTES


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    sequence: int
    stream_id: bytes
    fingerprint: int
    """The same for a frame that is sent again."""
    block: DataBlock | StatusBlock | None
    """None if the frame is damaged, and then the other fields may be wrong."""


class FrameParser:
    """Holds at most one frame's bytes between calls."""

    def __init__(self) -> None:
        self._buffer = b""
        self.wanted_bytes = _OPENING_BYTES
        """A reader that waits for this many never waits past the end of a sound frame."""

    def feed(self, received: bytes) -> list[Frame]:
        buffer = self._buffer + received
        frames: list[Frame] = []
        position = 0
        # An unfinished frame is given up as soon as a sound one shows inside its claimed length.
        unfinished: tuple[int, int] | None = None
        keep_from = max(len(buffer) - _OPENING_BYTES + 1, 0)
        while (match := _START.search(buffer, position)) and match.start() < keep_from:
            start, position = match.span()
            length = int.from_bytes(buffer[start + 2 : start + _LEAD_BYTES])
            header = buffer[start + _LEAD_BYTES : start + _OPENING_BYTES]
            if length > MAX_BYTES or not header_fits(header, length):
                continue
            end = start + _LEAD_BYTES + length + _SUM_BYTES
            if end > len(buffer):
                unfinished = unfinished or (start, end)
                continue
            frame = _frame(buffer[start:end])
            if frame.block is not None:
                if unfinished:
                    frames.append(_frame(buffer[unfinished[0] : start], cut_short=True))
                position, unfinished = end, None
            if not unfinished:
                frames.append(frame)
        self._buffer = buffer[unfinished[0] if unfinished else max(position, keep_from) :]
        self.wanted_bytes = (
            unfinished[1] - len(buffer) if unfinished else _OPENING_BYTES - len(self._buffer)
        )
        return frames


def _frame(raw: bytes, *, cut_short: bool = False) -> Frame:
    raw = raw.ljust(_OPENING_BYTES, b"\0")
    total = int(np.frombuffer(raw, np.uint8, len(raw) - _SUM_BYTES).sum())
    block = None
    if not cut_short and total & 0xFFFF == int.from_bytes(raw[-_SUM_BYTES:]):
        try:
            block = decode_block(raw[_LEAD_BYTES:-_SUM_BYTES])
        except WireError:
            block = None
    return Frame(raw[1], raw[8:12], hash(raw), block)
