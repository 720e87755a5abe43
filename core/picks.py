"""The arrival of a wave at a station."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from .times import TimeQuality

Phase = Literal["P", "S"]
Polarity = Literal[-1, 0, 1]
TimeNs = Annotated[int, Field(gt=-(2**62), lt=2**62 + 2**61)]
"""1823 to 2189, which leaves 64-bit arithmetic room to spare."""
Code = Annotated[str, Field(min_length=1, max_length=200)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]


@dataclass(frozen=True, slots=True)
class Pick:
    station: Code
    """A code of the site's station list."""
    phase: Phase
    time_ns: TimeNs
    probability: Annotated[float, Field(ge=0, le=1)] | None = None
    onset_error_s: NonNegative | None = None
    """How well the onset is placed among the samples: one standard deviation."""
    time_quality: TimeQuality = TimeQuality.STATED
    clock_error_s: NonNegative = 0.0
    """How well the samples are placed in time: one standard deviation."""
    snr: NonNegative | None = None
    """RMS amplitude just after the onset over that just before."""
    polarity: Polarity = 0
    """First motion on the vertical, as recorded. Zero is unknown."""
    requested: bool = False
    """Sought near a time that the hub predicted, so no evidence that an event happened."""
    clock: Annotated[str, Field(max_length=400)] = ""
    """Picks of one sample clock share its error. Empty is unknown."""
