"""What is known of one source: where and when, how large, and of what kind."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from .picks import Phase, Pick
from .sizes import Size

Grade = Literal["good", "fair", "poor"]


class EventType(StrEnum):
    SEISMIC = "seismic"
    BLAST = "blast"
    NOISE = "noise"
    OUTSIDE = "outside"
    RETRACTED = "retracted"
    """Later data showed that there was no such event."""


@dataclass(frozen=True, slots=True)
class Arrival:
    """A pick as part of an event."""

    pick: Pick
    phase: Phase | None
    """What the wave is taken to be, whatever the picker called it. None is coda."""
    residual_s: float | None
    """Picked minus predicted time."""
    used: bool
    note: str = ""
    """Why the pick was left out or counted for less."""


@dataclass(frozen=True, slots=True)
class OnFibre:
    fibre: str
    along_m: float
    away_m: float


@dataclass(frozen=True, slots=True)
class Origin:
    """Metres in the mine grid. Errors are one standard deviation; None is unknown."""

    time_ns: int
    x: float
    y: float
    z: float
    error_x: float | None = None
    error_y: float | None = None
    error_z: float | None = None
    residual_ms: float | None = None
    """Root mean square over the picks used."""
    arrivals: tuple[Arrival, ...] = ()
    notes: tuple[str, ...] = ()
    covariance: tuple[float, float, float, float, float, float] | None = None
    """xx, yy, zz, xy, xz and yz in m^2. `ellipsoids` turns it into axes."""
    gap_deg: float | None = None
    """The widest azimuth, seen from the source, with no station used."""
    grade: Grade | None = None
    depth_resolved: bool = True
    method: str = ""
    on_fibre: OnFibre | None = None
    """If set, all that is known of the place. x, y and z are then the fibre's nearest point."""

    @property
    def picks_used(self) -> int:
        return sum(arrival.used for arrival in self.arrivals)


AUTOMATIC = "automatic"
"""The author of every solution that no person made."""


@dataclass(frozen=True, slots=True)
class Solution:
    """One version of an event."""

    origin: Origin
    size: Size = field(default_factory=Size)
    event_type: EventType = EventType.SEISMIC
    type_reason: str = ""
    author: str = AUTOMATIC


@dataclass(frozen=True, slots=True)
class Event:
    """A solution as the catalog holds it."""

    id: int
    version: int
    solution: Solution
