"""The account of the samples that a clock's channels have missed."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..core.arrays import Samples, true_runs

_MOST_LISTED = 100
"""For one channel between reports. Later gaps are merged into the last, and still counted."""


class GapLog:
    def __init__(self) -> None:
        self.missing: Counter[int] = Counter()
        """Samples by row."""
        self._spans: dict[int, list[tuple[int, int]]] = {}

    def skip(self, rows: Iterable[int], start: int, stop: int) -> None:
        for row in rows:
            self.missing[row] += stop - start
            spans = self._spans.setdefault(row, [])
            if spans and (spans[-1][1] == start or len(spans) >= _MOST_LISTED):
                spans[-1] = (spans[-1][0], stop)
            else:
                spans.append((start, stop))

    def scan(self, first_sample: int, samples: Samples) -> None:
        missing = ~np.isfinite(samples)
        if missing.any():
            for row in np.flatnonzero(missing.any(axis=1)).tolist():
                for start, stop in true_runs(missing[row]):
                    self.skip([row], first_sample + start, first_sample + stop)

    def take(self) -> dict[int, list[tuple[int, int]]]:
        """The spans of each row since the last call."""
        spans, self._spans = self._spans, {}
        return spans
