"""What the hundred symbols of an IRIG frame say, and the time that this makes."""

import calendar
from dataclasses import dataclass, replace
from typing import Literal

from ...core.times import NS_PER_S, format_time, to_datetime, to_ns
from .pulses import Kind

ControlBits = Literal["ieee1344", "c37.118"]
ELEMENTS = 100

_ALWAYS_ZERO = (5, 14, 18, 24, 27, 28, 34, *range(42, 49))
_DAY_NS = 86_400 * NS_PER_S
_FIRST_YEAR_BEYOND_DOUBT = 2020
"""Control flags in the year's place seldom spell this one or a later one."""
_LONGEST_STRIDE = 10


@dataclass(frozen=True, slots=True)
class Reading:
    day: int
    """Of the year, from 1."""
    second_of_day: int
    leap: bool
    """Second 60, which is counted like the second that follows it."""
    year: int | None
    """Two digits."""
    to_utc_s: int = 0
    quality: int | None = None
    """IEEE 1344: 0 is locked, 1 to 11 is within 10^(q-10) s, 15 has failed. None if not read."""

    def time_in(self, year: int) -> int | None:
        if self.day > 365 + calendar.isleap(year):
            return None
        seconds = calendar.timegm((year, 1, self.day, 0, 0, self.second_of_day))
        return (seconds + self.to_utc_s) * NS_PER_S

    def time_nearest(self, near_ns: int) -> int:
        """In whichever year comes closest."""
        year = to_datetime(near_ns).year
        times = (self.time_in(each) for each in range(year - 4, year + 5))
        return min((t for t in times if t is not None), key=lambda t: abs(t - near_ns))

    def time_as_coded(self) -> int | None:
        if self.year is None:
            return None
        return self.time_in(self.year + (1900 if self.year >= 80 else 2000))

    def time_ns(self, near_ns: int) -> int:
        """With the code's own year, unless another clock at `near_ns` shows that to be flags."""
        coded, nearest = self.time_as_coded(), self.time_nearest(near_ns)
        if coded is None:
            return nearest
        doubtful = self.quality is None and to_datetime(coded).year < _FIRST_YEAR_BEYOND_DOUBT
        return nearest if doubtful and abs(nearest - near_ns) < 2 * _DAY_NS else coded

    @property
    def error_s(self) -> float:
        """How far the generator says that it may be off."""
        return 10.0 ** (min(self.quality, 11) - 10) if self.quality else 0.0


@dataclass(frozen=True, slots=True)
class Frame:
    kind: Kind
    sample: float
    """The on-time point."""
    period: float
    """Samples to an element, as measured."""
    elements: int
    """Fewer than a hundred where the data ended."""
    error_samples: float
    reading: Reading
    time_ns: int = 0
    """Set by `dated`."""

    def dated(self, time_ns: int) -> "Frame":
        return replace(self, time_ns=time_ns)

    @property
    def rate_hz(self) -> float:
        return self.period / self.kind.element_s

    def follows(self, earlier: "Frame") -> bool:
        """Whether the two frames' times lie as far apart as their samples do."""
        seconds = (self.time_ns - earlier.time_ns) / NS_PER_S + earlier.reading.leap
        stride = seconds / (ELEMENTS * self.kind.element_s)
        miss = self.sample - earlier.sample - seconds * (self.rate_hz + earlier.rate_hz) / 2
        allowed = max(0.5, 1e-4 * self.rate_hz) + 5 * (self.error_samples + earlier.error_samples)
        return 0 < stride <= _LONGEST_STRIDE and abs(miss) < stride * allowed

    @property
    def time_text(self) -> str:
        if not self.reading.leap:
            return format_time(self.time_ns)
        return format_time(self.time_ns - to_ns(1)).replace(":59.", ":60.")


def read_symbols(symbols: str, letter: str, control_bits: ControlBits | None) -> Reading | None:
    """None if they are no time. The markers are taken as checked."""

    def bits(first: int, count: int) -> int:
        return int(symbols[first : first + count][::-1], 2)

    def decimal(*digits: tuple[int, int]) -> int:
        values = [bits(*digit) for digit in digits]
        return -1 if max(values) > 9 else sum(v * 10**place for place, v in enumerate(values))

    second, minute = decimal((1, 4), (6, 3)), decimal((10, 4), (15, 3))
    hour, day = decimal((20, 4), (25, 2)), decimal((30, 4), (35, 4), (40, 2))
    if (
        any(symbols[element] != "0" for element in _ALWAYS_ZERO)
        or not (0 <= second <= 60 and 0 <= minute < 60 and 0 <= hour < 24 and 1 <= day <= 366)
        or (letter == "E" and second % 10)
    ):
        return None
    year = decimal((50, 4), (55, 4))
    reading = Reading(
        day, 3600 * hour + 60 * minute + second, second == 60, year if year > 0 else None
    )
    if control_bits is None or letter != "B":
        return reading
    if len(symbols) < 76 or symbols[:76].count("1") % 2:
        return None
    offset_s = (3600 * bits(65, 4) + 1800 * bits(70, 1)) * (-1 if bits(64, 1) else 1)
    sign = 1 if control_bits == "ieee1344" else -1
    return replace(reading, to_utc_s=sign * offset_s, quality=bits(71, 4))
