"""A serial digitizer that sends frames of one length, which its owner describes in settings."""

import time
from typing import Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from ..core.blocks import Block
from .counting import SampleCount
from .fixed_frames import Checksum, FrameFinder, Layout
from .sample_format import FormatName, SampleFormat
from .serial_line import SerialLine
from .source_settings import Baud, Name, SampledSettings

_LONGEST_PAUSE_S = 0.3
_PORT_BUFFER_BYTES = 3000
_LINE_BITS_PER_BYTE = 10


class FramesSettings(SampledSettings):
    kind: Literal["frames"]
    port: Name
    baud: Baud = 115_200
    sync: str
    """The bytes that start each frame, in hexadecimal."""
    frame_bytes: int = Field(ge=2, le=2048)
    samples_at: int = Field(ge=1)
    """Offsets count from 0. The channels' samples follow one another from here."""
    format: FormatName
    counter_at: int | None = Field(default=None, ge=1)
    """A byte that rises by one in each frame."""
    checksum: Checksum | None = None

    @field_validator("sync")
    @classmethod
    def _is_hexadecimal(cls, sync: str) -> str:
        digits = sync.lower().replace("0x", "").replace(",", " ")
        try:
            if 1 <= len(bytes.fromhex(digits)) <= 8:
                return digits
        except ValueError:
            pass
        raise ValueError('give one to eight bytes in hexadecimal, such as "AA 55"')

    @model_validator(mode="after")
    def _fits(self) -> "FramesSettings":
        places = [*range(len(self.layout.sync)), *range(self.samples_at, self.samples_end)]
        places += [] if self.counter_at is None else [self.counter_at]
        places += [self.frame_bytes - 1] if self.checksum else []
        if max(places) >= self.frame_bytes or len(set(places)) < len(places):
            raise ValueError(
                f"the sync, counter, samples (bytes {self.samples_at} to {self.samples_end - 1}) "
                f"and checksum must lie apart within {self.frame_bytes} bytes. Offsets count from 0"
            )
        needed = _LINE_BITS_PER_BYTE * self.frame_bytes * self.rate_hz
        if needed > self.baud and "socket:" not in self.port.lower():
            raise ValueError(f"these frames need {needed:.0f} baud. Check `baud` and `rate_hz`")
        return self

    @property
    def samples_end(self) -> int:
        return self.samples_at + len(self.channels) * SampleFormat.parse(self.format).size

    @property
    def layout(self) -> Layout:
        return Layout(bytes.fromhex(self.sync), self.frame_bytes, self.counter_at, self.checksum)


class FramesSource:
    def __init__(self, settings: FramesSettings) -> None:
        self.name = settings.port
        self._line = SerialLine(settings.port, settings.baud, waits=False)
        self._layout, self._format = settings.layout, SampleFormat.parse(settings.format)
        self._place = slice(settings.samples_at, settings.samples_end)
        self._used = settings.inputs_used
        self._count = SampleCount(self.name, settings)
        self._finder = FrameFinder(self._layout)
        self._counts = {"lost_frames": 0, "skipped_bytes": 0}
        # Waking for every few bytes would cost more than all the rest.
        filling_s = _PORT_BUFFER_BYTES / (settings.frame_bytes * settings.rate_hz)
        self._pause_s = min(_LONGEST_PAUSE_S, filling_s)

    def open(self) -> None:
        self._line.open()
        self._finder = FrameFinder(self._layout)
        self._count.lose()

    def read(self, timeout_s: float) -> list[Block]:
        time.sleep(min(timeout_s, self._pause_s))
        runs = self._finder.feed(self._line.drain())
        self._counts["skipped_bytes"] += self._finder.skipped_bytes
        self._finder.skipped_bytes = 0
        blocks = []
        since = sum(run.lost + len(run.frames) for run in runs)
        for run in runs:
            self._counts["lost_frames"] += run.lost
            self._count.skip(run.lost)
            since -= run.lost + len(run.frames)
            stored = run.frames[:, self._place].reshape(len(run.frames), -1, self._format.size)
            samples = np.ascontiguousarray(self._format.samples(stored).T[self._used])
            blocks += self._count.blocks(samples, since)
        return blocks

    def close(self) -> list[Block]:
        self._line.close()
        return []

    def counters(self) -> dict[str, int]:
        return dict(self._counts)
