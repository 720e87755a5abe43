"""What a node tells a hub about a fibre, besides picks. Arrays are bytes, ready for the wire."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from .arrays import Samples
from .picks import Code, NonNegative, TimeNs

Finite = Annotated[float, Field(allow_inf_nan=False)]
_SNIPPET_STEPS_PER_NOISE = 8
"""A snippet's value is this times the inverse hyperbolic sine of amplitude over noise."""


@dataclass(frozen=True, slots=True)
class FibreSnippet:
    """A detection, with enough of its samples to draw a waterfall."""

    fibre: Code
    time_ns: TimeNs
    """Of the first arrival."""
    score: NonNegative
    start_ns: TimeNs
    rate_hz: Annotated[float, Field(ge=0.1, le=1e7)]
    distances_m: Annotated[tuple[Finite, ...], Field(min_length=1, max_length=4096)]
    samples: bytes
    """int8, one row of equal length for each distance."""

    def __post_init__(self) -> None:
        if not self.samples or len(self.samples) % len(self.distances_m):
            raise ValueError(f"{len(self.samples)} samples do not fill the snippet's rows")

    @staticmethod
    def pack(over_noise: Samples) -> bytes:
        steps = np.rint(_SNIPPET_STEPS_PER_NOISE * np.arcsinh(np.nan_to_num(over_noise)))
        return np.asarray(np.clip(steps, -127, 127), np.int8).tobytes()

    def over_noise(self) -> Samples:
        """Amplitude over each row's noise, shaped (distances, time)."""
        steps = np.frombuffer(self.samples, np.int8).reshape(len(self.distances_m), -1)
        return np.asarray(np.sinh(steps / _SNIPPET_STEPS_PER_NOISE), np.float32)


@dataclass(frozen=True, slots=True)
class StretchPower:
    start_m: Finite
    end_m: Finite
    power_db: tuple[Finite | None, ...]
    """The mean square in each band, against one unit of the source. None if it has no data."""
    running: tuple[tuple[TimeNs, TimeNs], ...] = ()
    """When machinery was on. A period that goes on is given again, with the same start."""


@dataclass(frozen=True, slots=True)
class MachineryReport:
    fibre: Code
    start_ns: TimeNs
    end_ns: TimeNs
    bands_hz: tuple[tuple[NonNegative, NonNegative], ...]
    stretches: tuple[StretchPower, ...]

    def __post_init__(self) -> None:
        if any(len(stretch.power_db) != len(self.bands_hz) for stretch in self.stretches):
            raise ValueError("each stretch needs one power for each band")
