"""The classical picker: STA/LTA says that something came, and AIC says when."""

from collections import deque
from collections.abc import Sequence
from typing import Protocol

from ..core.arrays import Samples
from .onset import NOISE_STAS, SEARCH_STAS, SIGNAL_STAS, Onset, Search, find_onsets
from .ring import Ring
from .scales import Scales
from .sensors import Sensor
from .trigger import SensorTrigger, Triggered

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
        return round((SEARCH_STAS + SIGNAL_STAS + 1) * self._scales.sta)

    def push(self, samples: Samples) -> list[tuple[int, Onset]]:
        self._waiting.extend(self._trigger.push(samples))
        return self._pick_until(self._ring.end - SIGNAL_STAS * self._scales.sta)

    def finish(self) -> list[tuple[int, Onset]]:
        return self._pick_until(self._ring.end)

    def _pick_until(self, sample: int) -> list[tuple[int, Onset]]:
        found = []
        searches: dict[int, Search] = {}
        while self._waiting and self._waiting[0].sample <= sample:
            trigger = self._waiting.popleft()
            # A sensor's search depends on its last onset.
            if trigger.sensor in searches:
                found += self._carry_out(searches)
                searches = {}
            searches[trigger.sensor] = self._search(trigger)
        return found + self._carry_out(searches)

    def _search(self, trigger: Triggered) -> Search:
        sta = self._scales.sta
        start = trigger.sample - NOISE_STAS * sta
        earliest = trigger.sample - round(SEARCH_STAS * sta)
        if (last := self._last_onsets.get(trigger.sensor)) is not None:
            start, earliest = max(start, last), max(earliest, last + sta)
        return Search(self._sensors[trigger.sensor], start, earliest, trigger.sample)

    def _carry_out(self, searches: dict[int, Search]) -> list[tuple[int, Onset]]:
        onsets = find_onsets(self._ring, self._scales, list(searches.values()))
        found = [(sensor, onset) for sensor, onset in zip(searches, onsets, strict=True) if onset]
        self._last_onsets.update((sensor, onset.sample) for sensor, onset in found)
        return found


def weak_onset(
    ring: Ring, sensor: Sensor, scales: Scales, earliest: int, latest: int
) -> Onset | None:
    """An onset too weak to trigger, between two samples."""
    search = Search(sensor, earliest - NOISE_STAS * scales.sta, earliest, latest)
    (onset,) = find_onsets(ring, scales, [search])
    return onset if onset and onset.snr >= _REQUESTED_SNR else None
