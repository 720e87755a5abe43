"""What the instruments that record geophones have in common."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from .clocks import Converter
from .lines import Line, Pty

SerialPorts = Callable[[int], Line]
"""Opens a serial line for a baud rate."""

_BAUDS = (115_200, 230_400, 460_800, 921_600)
_LINE_BITS_PER_BYTE = 10
_BLOCK_S = 0.1
_BUFFER_BYTES = 8_000_000


def any_pty(baud: int) -> Line:
    return Pty()


def baud_for(bytes_per_s: float) -> int:
    return next((b for b in _BAUDS if b >= _LINE_BITS_PER_BYTE * bytes_per_s), _BAUDS[-1])


class Digitizer(ABC):
    """An `Instrument` with a converter."""

    def __init__(self, converter: Converter) -> None:
        self.converter = converter
        self.on_sent: Callable[[float, float], None] = lambda start_s, end_s: None
        """Told the mine time that some samples span, once their last byte has been written."""

    @property
    @abstractmethod
    def source_settings(self) -> dict[str, object]: ...

    @property
    @abstractmethod
    def has_reader(self) -> bool: ...

    @property
    def backed_up(self) -> bool:
        return False

    @abstractmethod
    def advance(self, time_s: float) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def _note_sent(self, samples: range) -> None:
        if samples:
            self.on_sent(self.converter.time_s(samples.start), self.converter.time_s(samples.stop))


class LineDigitizer(Digitizer):
    def __init__(self, converter: Converter, line: Line) -> None:
        super().__init__(converter)
        self.line = line
        self._unsent: deque[tuple[bytes, range]] = deque()
        """Bytes, and the samples that they complete."""

    @property
    def has_reader(self) -> bool:
        return self.line.has_reader

    @property
    def backed_up(self) -> bool:
        return bool(self._unsent)

    def close(self) -> None:
        self.line.close()

    def _flush(self) -> None:
        while self._unsent:
            data, samples = self._unsent.popleft()
            if rest := data[self.line.write(data) :]:
                self._unsent.appendleft((rest, samples))
                return
            self._note_sent(samples)


class BareDigitizer(LineDigitizer):
    """Samples taken while nobody reads, or while its buffer is full, are lost without a word."""

    _was_read = False

    def advance(self, time_s: float) -> None:
        ready, converter = self.converter.ready(time_s), self.converter
        was_read, self._was_read = self._was_read, self.has_reader
        if not self._was_read:
            self._unsent.clear()
            self.drop(ready)
            if was_read:
                self.line.discard()
        elif sum(len(data) for data, _ in self._unsent) > _BUFFER_BYTES:
            self.drop(ready)
        elif ready >= _BLOCK_S * converter.rate_hz:
            samples = range(converter.taken, converter.taken + ready)
            self._unsent.append((self._encode(samples.start, converter.take(ready)), samples))
        self._flush()

    def drop(self, samples: int) -> None:
        """Lose the next samples."""
        self.converter.taken += samples

    @abstractmethod
    def _encode(self, first: int, counts: NDArray[Any]) -> bytes: ...

    def _sampled(self, kind: str) -> dict[str, object]:
        return {
            "kind": kind,
            "rate_hz": self.converter.rate_hz,
            "channels": self.converter.channels,
        }
