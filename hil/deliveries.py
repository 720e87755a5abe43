"""When an instrument wrote which samples to its reader."""

import time
from bisect import bisect_right, insort

from .spans import Span, without


class Deliveries:
    def __init__(self) -> None:
        self._blocks: list[tuple[float, float, float]] = []
        """The start and end in mine time, and the monotonic time of writing, in order."""

    def note(self, start_s: float, end_s: float) -> None:
        """Samples that are sent again keep their first time."""
        if self.written_at(start_s) is None:
            insort(self._blocks, (start_s, end_s, time.monotonic()))

    def written_at(self, time_s: float) -> float | None:
        """When the block that holds this instant was written, if it ever was."""
        row = bisect_right(self._blocks, time_s, key=lambda block: block[0]) - 1
        return self._blocks[row][2] if row >= 0 and time_s < self._blocks[row][1] else None

    def unsent(self, until_s: float) -> list[Span]:
        return without([(0, until_s)], (block[:2] for block in self._blocks))
