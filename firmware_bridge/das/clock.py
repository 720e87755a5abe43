"""Sample numbers for an interrogator, which dates its data but does not count it."""

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Samples, true_runs
from ...core.blocks import Stamp
from ...core.fibre_blocks import FibreBlock
from ...core.times import to_ns

_SAME_RATE = 1e-4
_JITTER_SAMPLES = 0.75
_SHARED_EDGE_SAMPLES = 2
_REMEMBERED_S, _MOST_REMEMBERED_BLOCKS = 600, 2000
_MARKED_CHANNELS = 8


class FibreClock:
    """Jitter is absorbed, a hole is a jump in sample numbers, and neither changes the rate.

    Samples that come again, as from overlapping files, are dropped. Other samples at a time that
    has passed show a clock that was set back, and start a segment.
    """

    def __init__(self, name: str, fibre: str) -> None:
        self._name, self._fibre = name, fibre
        self._segment = -1
        self._distances_m: Floats = np.empty(0)
        self._rate_hz = 0.0
        self._next_sample = self._next_ns = 0
        self._marks: deque[tuple[int, NDArray[np.uint32]]] = deque(maxlen=_MOST_REMEMBERED_BLOCKS)
        """Of recent blocks: the first sample's number, and a checksum of each."""
        self.counts = {"gaps": 0, "missing_samples": 0, "repeated_samples": 0, "restarts": 0}

    def restart(self) -> None:
        """The next samples start a segment, whatever their time."""
        self._rate_hz = 0.0

    def blocks(
        self,
        samples: Samples,
        distances_m: Floats,
        rate_hz: float,
        stamp: Stamp,
        received_ns: int | None = None,
    ) -> list[FibreBlock]:
        """`samples` is shaped (channels, time). Times with no finite value are left out."""
        runs = [(0, samples.shape[1])]
        if not np.isfinite(samples[len(samples) // 2]).all():
            runs = true_runs(np.asarray(np.isfinite(samples).any(axis=0)))
        blocks = []
        for start, stop in runs:
            marks = _marks_of(samples[:, start:stop])
            first_ns = stamp.time_ns + to_ns(start / rate_hz)
            repeated = self._place(distances_m, rate_hz, first_ns, marks)
            self.counts["repeated_samples"] += min(repeated, stop - start)
            start += repeated
            if start < stop:
                own = replace(stamp, time_ns=stamp.time_ns + to_ns(start / rate_hz))
                blocks.append(self._block(samples[:, start:stop], own, received_ns))
                self._remember(marks[repeated:])
                self._next_sample += stop - start
                self._next_ns = stamp.time_ns + to_ns(stop / rate_hz)
        return blocks

    def _place(
        self, distances_m: Floats, rate_hz: float, start_ns: int, marks: NDArray[np.uint32]
    ) -> int:
        """Move the count to this time. Returns how many of the samples have been seen before."""
        late = (start_ns - self._next_ns) * 1e-9 * rate_hz
        jump = round(late) if abs(late) > _JITTER_SAMPLES else 0
        set_back = jump < -_SHARED_EDGE_SAMPLES and not self._repeats(marks[:-jump], jump)
        if set_back or not self._is_same(distances_m, rate_hz):
            self._marks.clear()
            self._segment += 1
            self.counts["restarts"] = self._segment
            self._distances_m, self._rate_hz, self._next_sample = distances_m, rate_hz, 0
            return 0
        if jump > 0:
            self._next_sample += jump
            self.counts["gaps"] += 1
            self.counts["missing_samples"] += jump
        return max(-jump, 0)

    def _remember(self, marks: NDArray[np.uint32]) -> None:
        self._marks.append((self._next_sample, marks))
        while self._next_sample - self._marks[0][0] > _REMEMBERED_S * self._rate_hz:
            self._marks.popleft()

    def _repeats(self, marks: NDArray[np.uint32], jump: int) -> bool:
        start, same = self._next_sample + jump, 0
        for first, known in self._marks:
            shared = known[max(start - first, 0) : max(start + len(marks) - first, 0)]
            same += int(np.sum(shared == marks[max(first - start, 0) :][: len(shared)]))
        return same == len(marks)

    def _is_same(self, distances_m: Floats, rate_hz: float) -> bool:
        return abs(rate_hz - self._rate_hz) <= _SAME_RATE * rate_hz and (
            distances_m is self._distances_m
            or (
                distances_m.shape == self._distances_m.shape
                and np.allclose(distances_m, self._distances_m, rtol=0, atol=0.01)
            )
        )

    def _block(self, samples: Samples, stamp: Stamp, received_ns: int | None) -> FibreBlock:
        return FibreBlock(
            *(self._name, self._segment, (), self._rate_hz, self._next_sample, samples),
            stamp=stamp,
            received_ns=received_ns,
            fibre=self._fibre,
            distances_m=self._distances_m,
        )


def _marks_of(samples: Samples) -> NDArray[np.uint32]:
    some = np.asarray(samples[:: max(1, len(samples) // _MARKED_CHANNELS)], np.float32)
    return np.asarray(some.view(np.uint32).sum(axis=0, dtype=np.uint32))
