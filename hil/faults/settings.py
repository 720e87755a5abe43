"""The `[[faults]]` of a scenario file. Times are mine time."""

import math
from typing import Annotated, Literal

from pydantic import Field

from ...core.settings import Settings


class _Fault(Settings):
    at_s: float = Field(ge=0, le=1e7)


class _Spell(_Fault):
    for_s: float | None = Field(default=None, gt=0, le=1e7)
    """By default it lasts to the scenario's end."""
    target: str = Field(max_length=200)
    noticed_within_s: float | None = Field(default=None, gt=0, le=1e7)
    """A limit, in real seconds, on how long the hub may show no sign of it."""

    @property
    def end_s(self) -> float:
        return self.at_s + (self.for_s or math.inf)


class BrokenLink(_Spell):
    kind: Literal["link_cut", "link_half_open"]


class SlowLink(_Spell):
    kind: Literal["link_delay"]
    delay_s: float = Field(default=1, gt=0, le=600)
    """In each direction."""


class DaemonFault(_Spell):
    kind: Literal["kill", "freeze", "full_disk"]


class Unplug(_Spell):
    kind: Literal["unplug"]


class CorruptBytes(_Spell):
    kind: Literal["corrupt_bytes"]
    share: float = Field(default=0.001, gt=0, le=1)


class LostTimeCode(_Spell):
    kind: Literal["lost_time_code"]


class ClockJump(_Spell):
    kind: Literal["clock_jump"]
    jump_s: int = Field(default=1, ge=-1_000_000_000, le=1_000_000_000)


class BadSensor(_Spell):
    kind: Literal["dead_sensor", "reversed_sensor"]


class ClippedSensor(_Spell):
    kind: Literal["clipped_sensor"]
    counts: float = Field(default=500, gt=0)


class CutFibre(_Fault):
    kind: Literal["cut_fibre"]
    distance_m: float = Field(default=800, ge=0, le=1500)
    noticed_within_s: float | None = Field(default=None, gt=0, le=1e7)


class Aftershocks(_Fault):
    kind: Literal["aftershocks"]
    for_s: float = Field(default=30, ge=1, le=1e7)
    count: int = Field(default=50, ge=1, le=9000)
    mw: float = Field(default=1.5, ge=-4, le=4)
    """Of the main shock."""


LinkFault = BrokenLink | SlowLink
PortFault = Unplug | CorruptBytes
ClockFault = LostTimeCode | ClockJump
SensorFault = BadSensor | ClippedSensor
SignalFault = ClockFault | SensorFault
"""It changes what is recorded, to the sample."""
EquipmentFault = LinkFault | DaemonFault | PortFault
"""It is done to the running rig."""
TargetedFault = SignalFault | EquipmentFault
Fault = Annotated[TargetedFault | CutFibre | Aftershocks, Field(discriminator="kind")]
