"""Finds frames of one length, each one sample of every channel, in the bytes of a serial line."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Mask

Checksum = Literal["sum8", "xor8"]
_FRAMES_TO_LOCK = 3
_COUNTER_STEPS = 256


@dataclass(frozen=True, slots=True)
class Layout:
    sync: bytes
    length: int
    counter_at: int | None = None
    checksum: Checksum | None = None
    """The last byte, over all before it."""


@dataclass(frozen=True, slots=True)
class Run:
    lost: int
    """Frames that are missing before these."""
    frames: NDArray[np.uint8]
    """Shaped (frames, bytes)."""


class FrameFinder:
    """A frame counts once the next one begins in its place, which shows that it lost no byte."""

    def __init__(self, layout: Layout) -> None:
        self.skipped_bytes = 0
        self._layout = layout
        self._held = b""
        self._locked = False
        self._skipped = 0
        """Bytes since the last sound frame."""
        self._last: NDArray[np.uint8] | None = None

    def feed(self, received: bytes) -> list[Run]:
        held, length = self._held + received, self._layout.length
        content = np.frombuffer(held, np.uint8)
        sound = self._sound(content)
        runs, place = [], 0
        starts = None
        while place < len(sound):
            if self._locked:
                in_step = sound[place::length]
                count = len(in_step) if in_step.all() else int(in_step.argmin())
                if count:
                    runs.append(self._run(content[place : place + count * length]))
                place, self._locked = place + count * length, count == len(in_step)
                continue
            judged = max(len(sound) - (_FRAMES_TO_LOCK - 1) * length, 0)
            if starts is None:
                shifted = [sound[n * length :][:judged] for n in range(_FRAMES_TO_LOCK)]
                starts = np.flatnonzero(np.all(shifted, axis=0))
            following = starts[np.searchsorted(starts, place) :]
            resume = int(following[0]) if len(following) else max(judged, place)
            self._skipped += resume - place
            self.skipped_bytes += resume - place
            place, self._locked = resume, bool(len(following))
            if not self._locked:
                break
        self._held = held[place:]
        return runs

    def _sound(self, content: NDArray[np.uint8]) -> Mask:
        """For each byte that has two frames' room after it, whether a sound frame starts there."""
        layout, length = self._layout, self._layout.length
        count = max(len(content) - 2 * length + 1, 0)
        sound = np.ones(count, bool)

        def at(offset: int, values: NDArray[np.uint8] = content) -> NDArray[np.uint8]:
            return values[offset : offset + count]

        for offset, byte in enumerate(layout.sync):
            sound &= (at(offset) == byte) & (at(length + offset) == byte)
        if layout.counter_at is not None:
            sound &= at(length + layout.counter_at) - at(layout.counter_at) == 1
        if layout.checksum == "sum8":
            sums = np.cumsum(content, dtype=np.uint8) - content
            sound &= at(length - 1, sums) - at(0, sums) == at(length - 1)
        elif layout.checksum == "xor8":
            sums = np.bitwise_xor.accumulate(content) ^ content
            sound &= at(length - 1, sums) ^ at(0, sums) == at(length - 1)
        return sound

    def _run(self, content: NDArray[np.uint8]) -> Run:
        frames, counter_at = content.reshape(-1, self._layout.length), self._layout.counter_at
        lost = 0
        if self._last is not None:
            lost = round(self._skipped / self._layout.length)
            if counter_at is not None:
                counted = (int(frames[0, counter_at]) - int(self._last[counter_at]) - 1) % 256
                turns = max(round((lost - counted) / _COUNTER_STEPS), 0)
                lost = counted + turns * _COUNTER_STEPS
        self._skipped, self._last = 0, frames[-1]
        return Run(lost, frames)
