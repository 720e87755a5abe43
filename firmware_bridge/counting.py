"""Numbers the samples of an instrument that sends them bare."""

import time

from ..core.arrays import Samples
from ..core.blocks import Block
from .source_settings import SampledSettings


class SampleCount:
    def __init__(self, clock: str, settings: SampledSettings) -> None:
        self.rate_hz = settings.rate_hz
        self._clock, self._streams = clock, settings.streams
        self._segment = self._next = 0

    def lose(self) -> None:
        """An unknown number of samples is missing."""
        self._segment += 1

    def skip(self, samples: int) -> None:
        self._next += samples

    def blocks(self, samples: Samples, samples_since: int = 0) -> list[Block]:
        """For samples shaped (channels, time), after which `samples_since` have already come."""
        if not samples.size:
            return []
        first, self._next = self._next, self._next + samples.shape[1]
        received_ns = time.time_ns() - round(samples_since / self.rate_hz * 1e9)
        place = (self._clock, self._segment, self._streams, self.rate_hz, first)
        return [Block(*place, samples, received_ns=received_ns)]
