"""An instrument's own clock, and what its converter takes from the mine by that clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.times import NS_PER_S
from .irig_signal import IrigSignal
from .mine import Mine
from .seeds import generator

_CODE_LEVEL = 0.5
"""Of full scale."""
_CODE_NOISE, _CODE_HUM = 0.02, 0.1
"""Of the code's level."""
_MAINS_HZ = 50


@dataclass(frozen=True, slots=True)
class Clock:
    ahead_s: float = 0.0
    """What it shows at mine time 0, when it takes its sample 0."""
    fast_ppm: float = 0.0

    @property
    def pace(self) -> float:
        return 1 + self.fast_ppm * 1e-6


PERFECT = Clock()


class Converter:
    """Samples some stations, and after them perhaps a time code, at the first station's rate."""

    def __init__(
        self,
        mine: Mine,
        codes: Sequence[str],
        clock: Clock = PERFECT,
        time_code: IrigSignal | None = None,
        bits: int = 24,
    ) -> None:
        self.mine, self.clock = mine, clock
        self.rate_hz = mine.geophones[codes[0]].rate_hz
        self.inputs = [(code, c) for code in codes for c in mine.geophones[code].components]
        self.taken = 0
        self._codes, self._time_code, self._limit = codes, time_code, 2 ** (bits - 1)

    @property
    def channels(self) -> list[str]:
        """As a node's settings name them."""
        names = [f"{code}.{component}" for code, component in self.inputs]
        return [*names, f"IRIG-{self._time_code.letter}"] if self._time_code else names

    def ready(self, time_s: float) -> int:
        """How many samples are yet to be taken, of those up to a mine time."""
        return max(math.floor(time_s * self.clock.pace * self.rate_hz) - self.taken, 0)

    def shown_ns(self, sample: int) -> int:
        """A sample's time by the instrument's clock."""
        return self.mine.time_ns(self.clock.ahead_s + sample / self.rate_hz)

    def take(self, count: int) -> Ints:
        """The next samples, shaped (channels, time)."""
        places = (self.taken + np.arange(count)) / self.clock.pace
        rows = [self._ground(code, places) for code in self._codes]
        if self._time_code:
            rows.append(self._code(self._time_code, places / self.rate_hz)[None])
        self.taken += count
        return np.rint(np.vstack(rows)).clip(-self._limit, self._limit - 1).astype(np.int64)

    def _ground(self, code: str, places: Floats) -> Floats:
        """A cubic through the mine's samples. A longer kernel would ring before an onset."""
        whole = places.astype(int)
        first = max(int(whole[0]) - 1, 0)
        counts = self.mine.counts(code, first, int(whole[-1]) + 3)
        a, b, c, d = (counts[:, np.maximum(whole + by - first, 0)] for by in (-1, 0, 1, 2))
        t = places - whole
        cubic: Floats = c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))
        between: Floats = b + 0.5 * t * cubic
        return between

    def _code(self, signal: IrigSignal, times_s: Floats) -> Floats:
        second, fraction_ns = divmod(self.mine.start_ns, NS_PER_S)
        random = generator(self.mine.scenario.seed, "time code", self._codes[0], self.taken)
        level = signal.at(second, times_s + fraction_ns / NS_PER_S)
        level += _CODE_HUM * np.sin(2 * np.pi * _MAINS_HZ * times_s)
        level += random.normal(0, _CODE_NOISE, len(times_s))
        level *= _CODE_LEVEL * self._limit
        return level
