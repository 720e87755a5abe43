"""The classical picker: STA/LTA says that something came, and AIC says when."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Samples
from .onset import Onset, find_onset
from .ring import Ring
from .scales import Scales
from .sensors import Sensor
from .trigger import SensorTrigger, Triggered

_NOISE_STAS = 6
_SEARCH_STAS = 2.5
_SIGNAL_STAS = 1
# The best split of pure noise reaches about 2, and nothing else vouches for a requested pick.
_REQUESTED_SNR = 2.5


class ClassicalPicker:
    """Picks one unbroken run of a clock's samples. It can't tell phases apart, so all are P."""

    def __init__(self, sensors: Sequence[Sensor], scales: Scales, ring: Ring, start: int) -> None:
        self._sensors, self._scales, self._ring = sensors, scales, ring
        self._trigger = SensorTrigger([sensor.rows for sensor in sensors], scales, start)
        self._waiting: deque[Triggered] = deque()
        self._last_onsets: dict[int, int] = {}

    @property
    def delay(self) -> int:
        """Every onset more than this many samples before the newest has been given."""
        return round((_SEARCH_STAS + _SIGNAL_STAS + 1) * self._scales.sta)

    def push(self, samples: Samples) -> list[tuple[int, Onset]]:
        """(sensor, onset) pairs. The samples are the newest of the ring."""
        self._waiting.extend(self._trigger.push(samples))
        return self._pick_until(self._ring.end - _SIGNAL_STAS * self._scales.sta)

    def finish(self) -> list[tuple[int, Onset]]:
        """What can still be picked now that the run has ended."""
        return self._pick_until(self._ring.end)

    def near(self, sensor: int, earliest: int, latest: int) -> Onset | None:
        """An onset too weak to trigger, between two samples."""
        onset = self._onset(sensor, earliest - _NOISE_STAS * self._scales.sta, earliest, latest)
        return onset if onset and onset.snr >= _REQUESTED_SNR else None

    def _pick_until(self, sample: int) -> list[tuple[int, Onset]]:
        sta = self._scales.sta
        found = []
        while self._waiting and self._waiting[0].sample <= sample:
            trigger = self._waiting.popleft()
            start = trigger.sample - _NOISE_STAS * sta
            earliest = trigger.sample - round(_SEARCH_STAS * sta)
            if (last := self._last_onsets.get(trigger.sensor)) is not None:
                start, earliest = max(start, last), max(earliest, last + sta)
            if onset := self._onset(trigger.sensor, start, earliest, trigger.sample):
                self._last_onsets[trigger.sensor] = onset.sample
                found.append((trigger.sensor, onset))
        return found

    def _onset(self, index: int, start: int, earliest: int, latest: int) -> Onset | None:
        sensor, sta = self._sensors[index], self._scales.sta
        stop = min(latest + _SIGNAL_STAS * sta, self._ring.end)
        samples = self._ring.read(sensor.rows, start, stop)
        # A record may begin, or resume, only just before the onset.
        empty = np.flatnonzero(np.isnan(samples[:, : max(latest - 2 * sta - start, 0)]).all(axis=0))
        if empty.size:
            skipped = int(empty[-1]) + 1
            samples, start = samples[:, skipped:], start + skipped
            earliest = max(earliest, start + sta // 2)
        onset = find_onset(samples, sensor.vertical, self._scales, earliest - start, latest - start)
        return onset and replace(onset, sample=onset.sample + start)
