"""What a GPS receiver's IRIG output shows at given instants."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from ..core.arrays import Floats

_ELEMENT_S = {"B": 0.01, "E": 0.1}
_LOW_CARRIER = 0.3


@dataclass(frozen=True)
class IrigSignal:
    letter: str = "B"
    carrier_hz: float = 1000
    """Zero for a level shift."""
    with_year: bool = True

    def at(self, start_s: int, times_s: Floats) -> Floats:
        """From -1 to 1, at times that count from the Unix second `start_s`."""
        frame_s = round(100 * _ELEMENT_S[self.letter])
        times_s = times_s + start_s % frame_s
        elements, within = np.divmod(times_s / _ELEMENT_S[self.letter], 1)
        frames, places = np.divmod(elements.astype(int), 100)
        numbers = range(frames.min(), frames.max() + 1) if len(frames) else range(1)
        first_s = start_s - start_s % frame_s
        widths = np.array([_widths(first_s + n * frame_s, self.with_year) for n in numbers])
        high = within < widths[frames - numbers[0], places]
        if not self.carrier_hz:
            return np.where(high, 1.0, 0.0)
        return np.where(high, 1, _LOW_CARRIER) * np.sin(2 * np.pi * self.carrier_hz * times_s)


@lru_cache(maxsize=16)
def _widths(unix_s: int, with_year: bool) -> Floats:
    """The share of each element of a frame that is high."""
    moment = datetime.fromtimestamp(unix_s, UTC)
    fields = {1: moment.second, 10: moment.minute, 20: moment.hour, 30: moment.timetuple().tm_yday}
    fields[50] = moment.year % 100 if with_year else 0
    widths = np.full(100, 0.2)
    for first, value in fields.items():
        for digit, figure in enumerate(map(int, reversed(str(value)))):
            for bit in range(4):
                if figure >> bit & 1:
                    widths[first + 5 * digit + bit] = 0.5
    widths[0] = widths[9::10] = 0.8
    return widths
