"""A board's end of a named pipe, and the sending that all instruments of bare samples share."""

import os
import select
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

from ..core.arrays import Ints
from .clocks import Converter
from .serial_line import SerialLine

_BLOCK_S = 0.1
_BUFFER_BYTES = 8_000_000


class Pipe:
    """It never blocks."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        os.mkfifo(path)
        # A reader that finds no writer would see the end of the data at once.
        brief_reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        self._end = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
        os.close(brief_reader)
        self._poll = select.poll()
        self._poll.register(self._end, select.POLLERR)

    @property
    def has_reader(self) -> bool:
        return not self._poll.poll(0)

    def write(self, data: bytes) -> int:
        """Send what the pipe will take now, and say how many bytes that was."""
        try:
            return os.write(self._end, data)
        except OSError:  # Full, or the reader has just gone.
            return 0

    def empty(self) -> None:
        """Throw away what a reader that has gone left behind."""
        reader = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)
        with suppress(BlockingIOError):
            os.read(reader, 1 << 20)
        os.close(reader)

    def close(self) -> None:
        os.close(self._end)
        self.path.unlink(missing_ok=True)


class StreamingInstrument(ABC):
    """Samples taken while nobody reads, or while its buffer is full, are lost without a word."""

    def __init__(self, converter: Converter, line: Pipe | SerialLine) -> None:
        self.converter = converter
        self._line = line
        self._unsent = b""
        self._was_read = False

    @property
    def has_reader(self) -> bool:
        return self._line.has_reader

    @property
    def backed_up(self) -> bool:
        return bool(self._unsent)

    def advance(self, time_s: float) -> None:
        ready, converter = self.converter.ready(time_s), self.converter
        was_read, self._was_read = self._was_read, self.has_reader
        if not self._was_read:
            self._unsent = b""
            self.drop(ready)
            if was_read and isinstance(self._line, Pipe):
                self._line.empty()
        elif len(self._unsent) > _BUFFER_BYTES:
            self.drop(ready)
        elif ready >= _BLOCK_S * converter.rate_hz:
            self._unsent += self._encode(converter.taken, converter.take(ready))
        if self._unsent:
            self._unsent = self._unsent[self._line.write(self._unsent) :]

    def drop(self, samples: int) -> None:
        """Lose the next samples."""
        self.converter.taken += samples

    def close(self) -> None:
        self._line.close()

    @abstractmethod
    def _encode(self, first: int, counts: Ints) -> bytes: ...

    def _sampled(self, kind: str) -> dict[str, object]:
        return {
            "kind": kind,
            "rate_hz": self.converter.rate_hz,
            "channels": self.converter.channels,
        }
