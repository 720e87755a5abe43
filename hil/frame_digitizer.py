"""A virtual remote digitizer that sends each sample of its 16-bit channels as one serial frame."""

import numpy as np

from ..core.arrays import Ints
from .clocks import Converter
from .digitizers import BareDigitizer, SerialPorts, any_pty, baud_for

_SYNC = (0xAA, 0x55)


class FrameDigitizer(BareDigitizer):
    """A frame is AA 55, a counter, the samples with their high bytes first, and a sum."""

    def __init__(self, converter: Converter, ports: SerialPorts = any_pty) -> None:
        self._frame_bytes = 4 + 2 * len(converter.channels)
        self._baud = baud_for(self._frame_bytes * converter.rate_hz)
        super().__init__(converter, ports(self._baud))

    @property
    def source_settings(self) -> dict[str, object]:
        return {
            **self._sampled("frames"),
            "port": self.line.address,
            "baud": self._baud,
            "sync": bytes(_SYNC).hex(" "),
            "frame_bytes": self._frame_bytes,
            "counter_at": 2,
            "samples_at": 3,
            "format": "S16_BE",
            "checksum": "sum8",
        }

    def _encode(self, first: int, counts: Ints) -> bytes:
        frames = np.empty((counts.shape[1], self._frame_bytes), np.uint8)
        frames[:, :2] = _SYNC
        frames[:, 2] = (first + np.arange(len(frames))) % 256
        frames[:, 3:-1] = np.ascontiguousarray(counts.T, ">i2").view(np.uint8)
        frames[:, -1] = frames[:, :-1].sum(axis=1) % 256
        return frames.tobytes()
