"""The offset and drift of a sample clock, fitted to the frames of a time code."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot

import numpy as np

from ...core.times import NS_PER_S, to_ns
from .frames import Frame

_WANDER = 2e-6
"""How far a plain crystal's rate strays from what was measured: one standard deviation."""


def middle_of(frame: Frame) -> tuple[float, int]:
    """The sample and the time of a frame's middle, which its elements fix best."""
    half = (frame.elements - 1) / 2
    return frame.sample + half * frame.period, frame.time_ns + to_ns(half * frame.kind.element_s)


@dataclass(frozen=True, slots=True)
class Line:
    sample: float
    time_ns: int
    rate_hz: float
    frame_error_s: float
    spread: float
    """The root of the summed squares of the frames' distances from `sample`."""
    fitted: tuple[float, float]
    """The samples that the frames cover."""

    @classmethod
    def through(cls, frames: Sequence[Frame]) -> "Line":
        """At least two dated frames, oldest first."""
        middles, times_ns = zip(*map(middle_of, frames), strict=True)
        seconds = np.array([(time_ns - times_ns[0]) / NS_PER_S for time_ns in times_ns])
        centre = float(np.mean(middles))
        away = np.array(middles) - centre
        rate_hz = float(away @ away / (away @ seconds))
        error_s = float(np.mean([frame.error_samples for frame in frames])) / rate_hz
        last = frames[-1]
        fitted = (frames[0].sample, last.sample + last.elements * last.period)
        time_ns = times_ns[0] + to_ns(float(seconds.mean()))
        return cls(centre, time_ns, rate_hz, error_s, float(away @ away) ** 0.5, fitted)

    def time_of(self, sample: float) -> int:
        return self.time_ns + to_ns((sample - self.sample) / self.rate_hz)

    def sample_at(self, time_ns: int) -> float:
        return self.sample + (time_ns - self.time_ns) / NS_PER_S * self.rate_hz

    def fit_error_s(self, sample: float) -> float:
        """The frames' errors are much alike, so their number is not counted on to lessen them."""
        return self.frame_error_s * hypot(1, (sample - self.sample) / self.spread)

    def error_s(self, sample: float) -> float:
        """One standard deviation. It grows with the distance from the frames."""
        outside = max(self.fitted[0] - sample, sample - self.fitted[1], 0)
        return hypot(self.fit_error_s(sample), _WANDER * outside / self.rate_hz)

    def miss_s(self, frame: Frame) -> float:
        """How much later a frame says that it is. Dropped samples make this positive."""
        sample, time_ns = middle_of(frame)
        return (time_ns - self.time_of(sample)) / NS_PER_S
