"""A virtual remote digitizer that sends each sample of its 16-bit channels as one serial frame."""

import numpy as np

from ..core.arrays import Ints
from .clocks import Converter
from .pipes import StreamingInstrument
from .serial_line import SerialLine

_SYNC = (0xAA, 0x55)
_BAUDS = (115_200, 230_400, 460_800, 921_600)


class FrameDigitizer(StreamingInstrument):
    """A frame is AA 55, a counter, the samples with their high bytes first, and a sum."""

    def __init__(self, converter: Converter) -> None:
        self._serial = SerialLine()
        super().__init__(converter, self._serial)

    @property
    def source_settings(self) -> dict[str, object]:
        frame_bytes = 4 + 2 * len(self.converter.channels)
        needed = 10 * frame_bytes * self.converter.rate_hz
        return {
            **self._sampled("frames"),
            "port": self._serial.port,
            "baud": next(baud for baud in _BAUDS if baud >= needed),
            "sync": bytes(_SYNC).hex(" "),
            "frame_bytes": frame_bytes,
            "counter_at": 2,
            "samples_at": 3,
            "format": "S16_BE",
            "checksum": "sum8",
        }

    def _encode(self, first: int, counts: Ints) -> bytes:
        frames = np.empty((counts.shape[1], 4 + 2 * len(counts)), np.uint8)
        frames[:, :2] = _SYNC
        frames[:, 2] = (first + np.arange(len(frames))) % 256
        frames[:, 3:-1] = np.ascontiguousarray(counts.T, ">i2").view(np.uint8)
        frames[:, -1] = frames[:, :-1].sum(axis=1) % 256
        return frames.tobytes()
