"""One sensor's latest onsets, and what they say of the next."""

from collections import deque

from ..onset import NOISE_STAS, SEARCH_STAS, Onset, Search
from ..scales import Scales
from ..sensors import Sensor
from .features import FRAMES
from .looks import Peak
from .safeguard import UNVOUCHED_PROBABILITY, quiet_samples

# In frames.
EARLIER, LATER = 7, 4
"""How far from the U-Net's peak its onset may lie."""
_SPREAD = 1.0
_SAME_ARRIVAL, _SAME_PHASE = 3, 10
_LONGEST_S_AFTER_P = 3 * FRAMES
_DWARFING = 5
"""A rejected onset is taken for the coda of one this many times clearer."""
_REMEMBERED = 16
_REJECTIONS_OF_A_MACHINE = 6


def memory_samples(scales: Scales) -> int:
    """Long enough for a slow machine to strike three times."""
    return 3 * quiet_samples(scales)


class History:
    def __init__(self, sensor: Sensor, scales: Scales, frame: int) -> None:
        self._sensor, self._sta, self._frame = sensor, scales.sta, frame
        self._onsets: deque[Onset] = deque(maxlen=_REMEMBERED)
        self._memory = memory_samples(scales)
        self._rejected: deque[int] = deque(maxlen=_REJECTIONS_OF_A_MACHINE)
        self._triggers: deque[int] = deque(maxlen=_REMEMBERED)

    def note_trigger(self, sample: int) -> None:
        self._triggers.append(sample)

    def recent_triggers(self, sample: int) -> list[int]:
        return [trigger for trigger in self._triggers if sample - trigger < self._memory]

    def add(self, onset: Onset) -> bool:
        """False if it is known already."""
        if any(abs(o.sample - onset.sample) <= _SAME_ARRIVAL * self._frame for o in self._onsets):
            return False
        self._onsets.append(onset)
        return True

    def explains(self, trigger: int) -> bool:
        """An onset that nothing vouches for may be noise, and must not hide the next."""
        vouched = (o for o in self._onsets if o.probability != UNVOUCHED_PROBABILITY)
        return any(-SEARCH_STAS <= (o.sample - trigger) / self._sta <= 1 for o in vouched)

    def has_s_after(self, sample: int) -> bool:
        return any(onset.phase == "S" and onset.sample > sample for onset in self._onsets)

    def is_first(self, sample: int) -> bool:
        """Whether no onset came soon enough before to be of the same event."""
        longest = _LONGEST_S_AFTER_P * self._frame
        return not any(0 < sample - onset.sample <= longest for onset in self._onsets)

    def note_rejected(self, onset: Onset) -> bool:
        """Count an onset that the networks rejected. False in a coda, or a run of blows."""
        sample = onset.sample
        recent = sum(sample - earlier < self._memory for earlier in self._rejected)
        self._rejected.append(sample)
        in_coda = any(
            abs(sample - o.sample) < _LONGEST_S_AFTER_P * self._frame
            and o.snr > _DWARFING * onset.snr
            for o in self._onsets
        )
        return recent < _REJECTIONS_OF_A_MACHINE and not in_coda

    def searches(self, peaks: list[Peak]) -> list[tuple[Peak, Search]]:
        """Where to seek the onset of each peak that is new. The peaks are in time order."""
        frame, planned = self._frame, []
        known = [(onset.sample, onset.phase) for onset in self._onsets]
        for peak in peaks:
            centre = round(peak.sample)
            if any(
                abs(sample - centre)
                <= frame * (_SAME_PHASE if phase == peak.phase else _SAME_ARRIVAL)
                for sample, phase in known
            ):
                continue
            start, earliest = centre - NOISE_STAS * self._sta, centre - EARLIER * frame
            if earlier := [sample for sample, _ in known if sample < centre]:
                last = max(earlier)
                start, earliest = max(start, last), max(earliest, (last + centre) // 2)
            known.append((centre, peak.phase))
            span = (start, earliest, centre + LATER * frame)
            planned.append((peak, Search(self._sensor, *span, peak.sample, _SPREAD * frame)))
        return planned
