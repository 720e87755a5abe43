"""The classical picker: STA/LTA says that something came, and AIC says when."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from ..core.arrays import Samples
from .onset import Expected, Onset, find_onset
from .ring import Ring
from .scales import Scales
from .sensors import Sensor
from .trigger import SensorTrigger, Triggered

NOISE_STAS = 6
SEARCH_STAS = 2.5
_SIGNAL_STAS = 1
# The best split of pure noise reaches about 2, and nothing else vouches for a requested pick.
_REQUESTED_SNR = 2.5


class RunPicker(Protocol):
    """Picks one unbroken run of a clock's samples."""

    @property
    def delay(self) -> int:
        """Every onset more than this many samples before the newest has been given."""

    def push(self, samples: Samples) -> list[tuple[int, Onset]]:
        """(sensor, onset) pairs. The samples are the newest of the ring."""

    def finish(self) -> list[tuple[int, Onset]]:
        """What can still be picked now that the run has ended."""


class ClassicalPicker:
    """A `RunPicker`. It can't tell phases apart, so all are P."""

    def __init__(self, sensors: Sequence[Sensor], scales: Scales, ring: Ring, start: int) -> None:
        self._sensors, self._scales, self._ring = sensors, scales, ring
        self._trigger = SensorTrigger([sensor.rows for sensor in sensors], scales, start)
        self._waiting: deque[Triggered] = deque()
        self._last_onsets: dict[int, int] = {}

    @property
    def delay(self) -> int:
        return round((SEARCH_STAS + _SIGNAL_STAS + 1) * self._scales.sta)

    def push(self, samples: Samples) -> list[tuple[int, Onset]]:
        self._waiting.extend(self._trigger.push(samples))
        return self._pick_until(self._ring.end - _SIGNAL_STAS * self._scales.sta)

    def finish(self) -> list[tuple[int, Onset]]:
        return self._pick_until(self._ring.end)

    def _pick_until(self, sample: int) -> list[tuple[int, Onset]]:
        sta = self._scales.sta
        found = []
        while self._waiting and self._waiting[0].sample <= sample:
            trigger = self._waiting.popleft()
            start = trigger.sample - NOISE_STAS * sta
            earliest = trigger.sample - round(SEARCH_STAS * sta)
            if (last := self._last_onsets.get(trigger.sensor)) is not None:
                start, earliest = max(start, last), max(earliest, last + sta)
            sensor = self._sensors[trigger.sensor]
            if onset := onset_in(self._ring, sensor, self._scales, start, earliest, trigger.sample):
                self._last_onsets[trigger.sensor] = onset.sample
                found.append((trigger.sensor, onset))
        return found


def weak_onset(
    ring: Ring, sensor: Sensor, scales: Scales, earliest: int, latest: int
) -> Onset | None:
    """An onset too weak to trigger, between two samples."""
    onset = onset_in(ring, sensor, scales, earliest - NOISE_STAS * scales.sta, earliest, latest)
    return onset if onset and onset.snr >= _REQUESTED_SNR else None


def onset_in(
    ring: Ring,
    sensor: Sensor,
    scales: Scales,
    start: int,
    earliest: int,
    latest: int,
    expected: Expected | None = None,
) -> Onset | None:
    """The onset between two samples of the ring, against the noise from `start` on."""
    sta = scales.sta
    samples = ring.read(sensor.rows, start, min(latest + _SIGNAL_STAS * sta, ring.end))
    # A record may begin, or resume, only just before the onset.
    empty = np.flatnonzero(np.isnan(samples[:, : max(latest - 2 * sta - start, 0)]).all(axis=0))
    if empty.size:
        skipped = int(empty[-1]) + 1
        samples, start = samples[:, skipped:], start + skipped
        earliest = max(earliest, start + sta // 2)
    expected = expected and Expected(expected.sample - start, expected.spread)
    onset = find_onset(samples, sensor.vertical, scales, earliest - start, latest - start, expected)
    return onset and replace(onset, sample=onset.sample + start)
