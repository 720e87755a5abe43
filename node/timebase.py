"""The mapping from a clock's sample numbers to UTC, kept apart from the samples."""

from bisect import bisect_right
from collections import deque
from dataclasses import dataclass

from ..core.blocks import Block, Stamp
from ..core.times import HOST_ERROR_S, TimeQuality, to_ns

_SAME_TIME_NS = 1000
_HOST_MEMORY_S = 30.0
_HOST_SETTLING_S = 2.0
_LATE_NS = to_ns(0.5)
_LATE_FOR_NS = to_ns(2)
"""What is left of buffering and scheduling, if the host's own clock is right."""


@dataclass(frozen=True, slots=True)
class _Anchor:
    sample: int
    stamp: Stamp
    rate_hz: float

    def stamp_of(self, sample: int) -> Stamp:
        time_ns = self.stamp.time_ns + to_ns((sample - self.sample) / self.rate_hz)
        return Stamp(time_ns, self.stamp.quality, self.stamp.error_s)

    def sample_at(self, time_ns: int) -> int:
        return self.sample + round((time_ns - self.stamp.time_ns) * 1e-9 * self.rate_hz)


class InstrumentTime:
    """Believes the stamps that the instrument or the file puts on its blocks."""

    def __init__(self) -> None:
        self._anchors: list[_Anchor] = []

    def observe(self, block: Block) -> None:
        assert block.stamp
        if self._anchors:
            expected = self.stamp_of(block.first_sample)
            if abs(expected.time_ns - block.stamp.time_ns) < _SAME_TIME_NS and (
                expected.quality,
                expected.error_s,
                self._anchors[-1].rate_hz,
            ) == (block.stamp.quality, block.stamp.error_s, block.rate_hz):
                return
        self._anchors.append(_Anchor(block.first_sample, block.stamp, block.rate_hz))

    def stamp_of(self, sample: int) -> Stamp:
        return self._anchors[self._index_of(sample)].stamp_of(sample)

    def sample_at(self, time_ns: int) -> int:
        index = bisect_right(self._anchors, time_ns, key=lambda anchor: anchor.stamp.time_ns)
        return self._anchors[max(index - 1, 0)].sample_at(time_ns)

    def forget_before(self, sample: int) -> None:
        del self._anchors[: self._index_of(sample)]

    def _index_of(self, sample: int) -> int:
        return max(bisect_right(self._anchors, sample, key=lambda anchor: anchor.sample) - 1, 0)


class HostTime:
    """Dates samples by when they arrived. Blocks are only ever late, so the earliest one rules.

    Blocks that stay late show that samples were lost or the clock was set, and it starts afresh.
    """

    def __init__(self) -> None:
        self._candidates: deque[_Anchor] = deque()
        self._seen_s = 0.0
        self._late_since: tuple[int, int] | None = None
        """The first sample and the arrival of the first block in a run of late ones."""

    def observe(self, block: Block) -> None:
        if block.received_ns is None:
            return
        self._seen_s += block.samples.shape[1] / block.rate_hz
        last = block.end_sample - 1
        while self._candidates and self._candidates[-1].stamp_of(last).time_ns >= block.received_ns:
            self._candidates.pop()
        stamp = Stamp(block.received_ns, TimeQuality.HOST, HOST_ERROR_S)
        self._candidates.append(_Anchor(last, stamp, block.rate_hz))
        while last - self._candidates[0].sample > _HOST_MEMORY_S * block.rate_hz:
            self._candidates.popleft()
        if block.received_ns - self.stamp_of(last).time_ns < _LATE_NS:
            self._late_since = None
        elif self._late_since is None:
            self._late_since = block.first_sample, block.received_ns
        elif block.received_ns - self._late_since[1] > _LATE_FOR_NS:
            while self._candidates[0].sample < self._late_since[0]:
                self._candidates.popleft()
            self._late_since = None

    @property
    def settled(self) -> bool:
        """Whether samples need wait no longer for a better time. The wait is bounded."""
        return self._seen_s >= _HOST_SETTLING_S and self._late_since is None

    def stamp_of(self, sample: int) -> Stamp:
        return self._candidates[0].stamp_of(sample)
