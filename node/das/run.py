"""An unbroken stretch of a fibre's samples, taken through the bands in steps of fixed length."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Mask, Samples
from ...core.blocks import Stamp
from ...core.fibre_blocks import FibreBlock
from ..ring import Ring
from ..timebase import InstrumentTime
from .band import Band
from .bins import Binner, Layout
from .filters import HALVING, Fir

STEP_S = 0.5
_FIRST_STEPS = 4
"""Taken as one, so that the noise is known before anything is judged."""
_MEMORY_S = 5.0
_RATES_HZ = (24.0, 4000.0)
"""Of the bands, which then cover about 2 to 1,000 Hz."""


class Run:
    """Its samples count from 0. No filter state crosses a gap, since a gap starts a new run."""

    def __init__(self, first: FibreBlock, usable: Mask, bands_left_out: int = 0) -> None:
        self.fibre, self.clock, self.segment = first.fibre, first.clock, first.segment
        self.rate_hz, self.origin = first.rate_hz, first.first_sample
        self.all_distances_m, self.usable = first.distances_m, usable
        self.rows: list[int] = np.flatnonzero(usable).tolist()
        self.distances_m = first.distances_m[usable]
        self.layout = Layout.of(self.distances_m)
        self.binner = Binner(self.layout)
        self.raw = Ring(len(usable), round(_MEMORY_S * self.rate_hz), 0)
        """Every channel, used or not."""
        self.step = max(1, round(STEP_S * self.rate_hz))
        self.done = 0
        """Samples that have been through the bands."""
        self.muted = np.zeros(len(self.rows), dtype=bool)
        """Used channels that are known to hold nothing, such as those past a cut."""
        self.latest: Samples = np.empty((len(self.rows), 0), np.float32)
        """The used channels' last step."""
        self._time = InstrumentTime()
        halvings = [n for n in range(20) if _RATES_HZ[0] <= self.rate_hz / 2**n <= _RATES_HZ[1]]
        halvings = halvings or [0]
        halvings = halvings[min(bands_left_out, max(len(halvings) - 2, 0)) :]
        self.bands = [Band(self.layout, self.rate_hz, n, _MEMORY_S) for n in halvings]
        self._halvers = [Fir(HALVING, self.layout.bins, 2) for _ in range(halvings[-1])]

    def continues_with(self, block: FibreBlock) -> bool:
        place = (self.clock, self.segment, self.origin + self.raw.end)
        return place == (block.clock, block.segment, block.first_sample)

    def push(self, block: FibreBlock) -> Iterator[None]:
        """Pauses after each step, while the rings still hold it."""
        self._time.observe(block)
        samples = block.samples
        while samples.shape[1]:
            due = self.done + self.step * (1 if self.done else _FIRST_STEPS)
            room = due - self.raw.end
            self.raw.write(self.raw.end, samples[:, :room])
            samples = samples[:, room:]
            if self.raw.end == due:
                self.flush()
                yield

    def flush(self) -> None:
        """Take in what has come since the last step."""
        self.latest = self.raw.read(self.rows, self.done, self.raw.end)
        if self.done == self.raw.end:
            return
        self.done = self.raw.end
        self._time.forget_before(self.origin + self.raw.start)
        samples, alive = self.binner.push(self.latest, self.muted)
        halved = 0
        for band in self.bands:
            for halver in self._halvers[halved : band.halvings]:
                samples = halver.push(samples)
            halved = band.halvings
            band.push(samples, alive)

    def stamp_of(self, sample: float) -> Stamp:
        stamp = self._time.stamp_of(self.origin + int(sample))
        later_ns = round((sample - int(sample)) * 1e9 / self.rate_hz)
        return Stamp(stamp.time_ns + later_ns, stamp.quality, stamp.error_s)

    def time_of(self, sample: float) -> int:
        return self.stamp_of(sample).time_ns

    def sample_at(self, time_ns: int) -> int:
        return self._time.sample_at(time_ns) - self.origin

    def block(self, start: int, stop: int) -> FibreBlock:
        """Every channel of a span that is still held."""
        samples = self.raw.read(list(range(len(self.usable))), start, stop)
        return FibreBlock(
            *(self.clock, self.segment, (), self.rate_hz, self.origin + start, samples),
            stamp=self.stamp_of(start),
            fibre=self.fibre,
            distances_m=self.all_distances_m,
        )
