"""Which samples of a sensor go to the hub: those around its onsets, each only once."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Samples
from .ring import Ring
from .scales import Scales

_STILL_SHAKING = 10.0
"""RMS over that before the onset."""
_MOST_EXTENSIONS = 6


@dataclass(slots=True)
class _Planned:
    start: int
    stop: int
    noise: float
    extensions: int = 0


class WindowCutter:
    """A window runs on, up to a limit, while the ground still shakes at its end."""

    def __init__(self, rows: list[int], scales: Scales, ring: Ring) -> None:
        self._rows, self._scales, self._ring = rows, scales, ring
        self._planned: list[_Planned] = []
        self._sent: deque[tuple[int, int]] = deque()

    def add_onset(self, sample: int) -> None:
        start = sample - self._scales.before
        noise = _spread(self._ring.read(self._rows, start, sample))
        self._planned.append(_Planned(start, sample + self._scales.after, noise))

    @property
    def idle(self) -> bool:
        return not self._planned

    def due(self, until: int) -> list[tuple[int, int]]:
        """The spans, not sent before, of the windows that end by a sample."""
        spans = []
        while self._planned and (first := min(self._planned, key=lambda p: p.stop)).stop <= until:
            spans += self.unsent(first.start, first.stop)
            tail = self._ring.read(self._rows, first.stop - self._scales.after // 4, first.stop)
            if first.extensions < _MOST_EXTENSIONS and _spread(tail) > _STILL_SHAKING * first.noise:
                first.start, first.stop = first.stop, first.stop + self._scales.after // 2
                first.extensions += 1
            else:
                self._planned.remove(first)
        return spans

    def unsent(self, start: int, stop: int) -> list[tuple[int, int]]:
        """The held parts of a span that have not been sent. They now count as sent."""
        while self._sent and self._sent[0][1] < self._ring.start:
            self._sent.popleft()
        start, stop = max(start, self._ring.start), min(stop, self._ring.end)
        spans = []
        for sent_start, sent_stop in sorted(s for s in self._sent if s[1] > start and s[0] < stop):
            if sent_start > start:
                spans.append((start, sent_start))
            start = max(start, sent_stop)
        if start < stop:
            spans.append((start, stop))
        self._sent.extend(spans)
        return spans


def _spread(samples: Samples) -> float:
    """The largest standard deviation of any component; NaN if none has samples."""
    variances: list[float] = []
    for row in samples:
        # On rows this short, NumPy's own `std` takes three times as long.
        if (present := row[np.isfinite(row)].astype(float)).size > 1:
            present -= present.sum() / present.size
            variances.append(float(present @ present) / present.size)
    return math.sqrt(max(variances, default=math.nan))
