"""An instrument's own clock, and what its converter takes from the mine by that clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.times import NS_PER_S
from .faults.settings import SignalFault
from .faults.signals import code_is_lost, jumps_s, through_sensor
from .ground import Ground
from .irig_signal import IrigSignal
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
        mine: Ground,
        codes: Sequence[str],
        clock: Clock = PERFECT,
        time_code: IrigSignal | None = None,
        bits: int | None = 24,
    ) -> None:
        """With no `bits` it gives floats, and NaN where there is no sample."""
        self.mine, self.codes, self.clock, self.bits = mine, codes, clock, bits
        self.rate_hz = mine.geophones[codes[0]].rate_hz
        self.inputs = [(code, c) for code in codes for c in mine.geophones[code].components]
        self.taken = 0
        self.faults: dict[str, list[SignalFault]] = {code: [] for code in codes}
        """By station. A fault of any station's clock is a fault of them all."""
        self._time_code, self._limit = time_code, 2 ** ((bits or 24) - 1)

    @property
    def channels(self) -> list[str]:
        """As a node's settings name them."""
        names = [f"{code}.{component}" for code, component in self.inputs]
        return [*names, f"IRIG-{self._time_code.letter}"] if self._time_code else names

    def ready(self, time_s: float) -> int:
        """How many samples are yet to be taken, of those up to a mine time."""
        return max(math.floor(time_s * self.clock.pace * self.rate_hz) - self.taken, 0)

    def time_s(self, sample: int) -> float:
        """A sample's true time in the mine."""
        return sample / (self.clock.pace * self.rate_hz)

    def jump_s(self, sample: int) -> int:
        """How wrong its GPS is at a sample. One that records a time code has none."""
        times_s = np.array([self.time_s(sample)])
        return 0 if self._time_code else int(jumps_s(self._all_faults(), times_s)[0])

    def shown_ns(self, sample: int) -> int:
        """A sample's time by the instrument's clock."""
        shown_ns = self.mine.time_ns(self.clock.ahead_s + sample / self.rate_hz)
        return shown_ns + self.jump_s(sample) * NS_PER_S

    def take(self, count: int) -> NDArray[Any]:
        """The next samples, shaped (channels, time)."""
        places = (self.taken + np.arange(count)) / self.clock.pace
        times_s = places / self.rate_hz
        rows = [
            through_sensor(self.faults[code], times_s, self._ground(code, places))
            for code in self.codes
        ]
        if self._time_code:
            rows.append(self._code(self._time_code, times_s)[None])
        self.taken += count
        if self.bits is None:
            return np.vstack(rows)
        return np.rint(np.vstack(rows)).clip(-self._limit, self._limit - 1).astype(np.int64)

    def _all_faults(self) -> list[SignalFault]:
        return [fault for faults in self.faults.values() for fault in faults]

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
        random = generator(self.mine.scenario.seed, "time code", self.codes[0], self.taken)
        faults, level = self._all_faults(), np.empty(len(times_s))
        ahead_s = jumps_s(faults, times_s)
        for jump_s in np.unique(ahead_s):
            part = ahead_s == jump_s
            level[part] = signal.at(second + int(jump_s), times_s[part] + fraction_ns / NS_PER_S)
        level[code_is_lost(faults, times_s)] = 0
        level += _CODE_HUM * np.sin(2 * np.pi * _MAINS_HZ * times_s)
        level += random.normal(0, _CODE_NOISE, len(times_s))
        level *= _CODE_LEVEL * self._limit
        return level
