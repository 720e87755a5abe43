"""Samples on their way from an instrument to the trigger, and from a node to the hub."""

from dataclasses import dataclass

from .arrays import Samples
from .streams import StreamId
from .times import TimeQuality, to_ns


@dataclass(frozen=True, slots=True)
class Stamp:
    """What an instrument knows of the time of one sample."""

    time_ns: int
    quality: TimeQuality
    error_s: float = 0.0
    """One standard deviation."""


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    """Consecutive samples of all the channels that share one sample clock.

    Within a segment, `streams` never changes and sample numbers only rise. A jump in them is a
    gap of that many samples. A driver starts a new segment when it loses count.
    """

    clock: str
    """Names the sample clock, uniquely within a node."""
    segment: int
    streams: tuple[StreamId, ...]
    rate_hz: float
    first_sample: int
    samples: Samples
    """Shaped (channels, time)."""
    stamp: Stamp | None = None
    """The time of the first sample, if the instrument has a clock."""
    received_ns: int | None = None
    """The host's time when the last sample arrived. Files have none."""

    @property
    def end_sample(self) -> int:
        """One past the last sample."""
        return self.first_sample + int(self.samples.shape[1])

    def traces(self) -> list["Trace"]:
        """One for each channel. A block with no stamp has none."""
        if (stamp := self.stamp) is None:
            return []
        return [
            Trace(stream, stamp.time_ns, self.rate_hz, row, stamp.quality)
            for stream, row in zip(self.streams, self.samples, strict=True)
        ]


@dataclass(frozen=True, slots=True, eq=False)
class Trace:
    """A dated stretch of one channel."""

    stream: StreamId
    start_ns: int
    rate_hz: float
    samples: Samples
    quality: TimeQuality = TimeQuality.STATED

    @property
    def end_ns(self) -> int:
        """The time that the next sample would have."""
        return self.time_of(len(self.samples))

    def time_of(self, index: float) -> int:
        return self.start_ns + to_ns(index / self.rate_hz)

    def index_of(self, time_ns: int) -> int:
        """The nearest sample, which may lie outside the trace."""
        return round((time_ns - self.start_ns) * 1e-9 * self.rate_hz)

    def between(self, start_ns: int, end_ns: int) -> "Trace":
        """The part that lies in a span of time. It may be empty."""
        first = min(max(self.index_of(start_ns), 0), len(self.samples))
        stop = max(self.index_of(end_ns), first)
        return Trace(
            self.stream, self.time_of(first), self.rate_hz, self.samples[first:stop], self.quality
        )
