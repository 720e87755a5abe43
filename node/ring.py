"""The latest samples of one clock, in a buffer of fixed size."""

import numpy as np

from ..core.arrays import Samples


class Ring:
    """Addressed by sample number. What was never written, or has been overwritten, reads NaN."""

    def __init__(self, channels: int, capacity: int, first_sample: int) -> None:
        self.capacity = capacity
        self.end = first_sample
        """One past the newest sample."""
        self._origin = first_sample
        self._samples = np.empty((channels, capacity), np.float32)

    @property
    def start(self) -> int:
        """The oldest sample still held."""
        return max(self._origin, self.end - self.capacity)

    def write(self, first_sample: int, samples: Samples) -> None:
        """`first_sample` may lie after `end`. No more than `capacity` samples at a time."""
        for columns, _ in self._pieces(max(self.end, first_sample - self.capacity), first_sample):
            self._samples[:, columns] = np.nan
        self.end = first_sample + samples.shape[1]
        for columns, part in self._pieces(first_sample, self.end):
            self._samples[:, columns] = samples[:, part]

    def read(self, rows: list[int], start: int, stop: int) -> Samples:
        column = (start - self._origin) % self.capacity
        if self.start <= start <= stop <= self.end and column + stop - start <= self.capacity:
            return self._samples[rows, column : column + stop - start]
        copy = np.full((len(rows), max(stop - start, 0)), np.nan, np.float32)
        first = max(start, self.start)
        for columns, part in self._pieces(first, min(stop, self.end)):
            copy[:, first - start :][:, part] = self._samples[rows, columns]
        return copy

    def copy_row(self, row: int, start: int, into: Samples) -> None:
        """Overwrite those of `into` that are held, and leave the rest."""
        first = max(start, self.start)
        for columns, part in self._pieces(first, min(start + len(into), self.end)):
            into[first - start :][part] = self._samples[row, columns]

    def _pieces(self, start: int, stop: int) -> list[tuple[slice, slice]]:
        """Pairs of (columns of the buffer, offsets from `start`) that cover a span."""
        if stop <= start:
            return []
        column = (start - self._origin) % self.capacity
        head = min(stop - start, self.capacity - column)
        pieces = [(slice(column, column + head), slice(0, head))]
        if head < stop - start:
            pieces.append((slice(0, stop - start - head), slice(head, stop - start)))
        return pieces
