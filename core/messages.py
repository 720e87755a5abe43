"""What nodes and hubs say to each other. `wire` turns these into bytes."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Annotated

from pydantic import Field

from .blocks import Trace
from .fibre_messages import FibreSnippet, MachineryReport
from .picks import Code, NonNegative, Pick, TimeNs
from .times import TimeQuality

Count = Annotated[int, Field(ge=0, lt=2**62)]

SEQUENCE_LEAP = 2**24
"""A restarted node's sequence numbers leap by a multiple of this, so the rest still counts them."""


class Lane(IntEnum):
    """A lower lane is sent first."""

    URGENT = 0
    BULK = 1


@dataclass(frozen=True, slots=True, eq=False)
class Window:
    """Recorded samples of one channel around a trigger."""

    station: Code
    trace: Trace


@dataclass(frozen=True, slots=True)
class Gap:
    stream: Code
    start_ns: TimeNs
    end_ns: TimeNs
    bridged: bool = False
    """Short enough for the trigger to carry on across it."""


@dataclass(frozen=True, slots=True)
class ChannelHealth:
    stream: Code
    station: Code
    rate_hz: NonNegative
    last_sample_ns: TimeNs
    time_quality: TimeQuality
    clock_error_s: NonNegative
    noise_counts: NonNegative | None
    dead: bool
    clipped: bool
    missing_samples: Count
    """Since the node started."""


@dataclass(frozen=True, slots=True)
class SourceHealth:
    name: Code
    problem: str = ""
    counters: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Health:
    time_ns: TimeNs
    channels: tuple[ChannelHealth, ...] = ()
    sources: tuple[SourceHealth, ...] = ()
    gaps: tuple[Gap, ...] = ()
    """Since the last report."""
    flags: tuple[str, ...] = ()
    """Faults of the node as a whole, in plain words."""


Record = Pick | Window | Health | FibreSnippet | MachineryReport
"""What a node spools, and a hub must get exactly once."""


def lane_of(record: Record) -> Lane:
    return Lane.BULK if isinstance(record, Window | FibreSnippet) else Lane.URGENT


@dataclass(frozen=True, slots=True)
class Spooled:
    lane: Lane
    sequence: Count
    body: bytes
    """An encoded record. It is decoded apart, so that a bad one spoils no other."""


@dataclass(frozen=True, slots=True)
class Delivery:
    node: Code
    spool: Code
    """Changes when a spool is made anew, so that its sequence may start again."""
    items: tuple[Spooled, ...]


@dataclass(frozen=True, slots=True)
class Acknowledgement:
    """The hub has committed these (lane, sequence) pairs."""

    spool: Code
    keys: tuple[tuple[Lane, Count], ...]


@dataclass(frozen=True, slots=True)
class Heartbeat:
    node: Code
    stations: tuple[Code, ...]
    """Those that are delivering data."""
    complete_until_ns: TimeNs | None
    """This hub has acknowledged every pick of the node before this time."""
    backlog: Count
    """Records that this hub has yet to acknowledge."""
    problem: Annotated[str, Field(max_length=1000)] = ""
    """Why the node can spool nothing, not even a health report."""


@dataclass(frozen=True, slots=True)
class Request:
    """The hub asks for a station's samples, and for a P pick near the time that it predicts."""

    station: Code
    start_ns: TimeNs
    end_ns: TimeNs
    expected_ns: TimeNs
    tolerance_s: Annotated[float, Field(gt=0, le=60)]


Message = Record | Delivery | Acknowledgement | Heartbeat | Request
