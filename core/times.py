"""Time is integer nanoseconds since 1970, UTC, and comes with a quality."""

from datetime import UTC, datetime, timedelta
from enum import StrEnum

NS_PER_S = 1_000_000_000
EARLIEST_NS, LATEST_NS = -(2**63), 2**63 - 1
"""For a span with an open end."""
HOST_ERROR_S = 0.02
"""Of a time that comes from a computer's own clock: one standard deviation."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class TimeQuality(StrEnum):
    """Where a time came from."""

    LOCKED = "locked"
    """GPS or a time code."""
    STATED = "stated"
    """Taken on trust from a file or another system."""
    HOLDOVER = "holdover"
    """Carried on from a reference that has been lost."""
    HOST = "host"
    """The node's own clock."""
    LEAP = "leap"
    """Inside a leap second, which these nanoseconds can't express."""
    IMPLAUSIBLE = "implausible"
    """Contradicted by every other clock."""

    @property
    def usable(self) -> bool:
        return self not in (TimeQuality.LEAP, TimeQuality.IMPLAUSIBLE)


def to_ns(seconds: float) -> int:
    """A duration in nanoseconds. A float is too coarse for an absolute time."""
    return round(seconds * NS_PER_S)


def to_datetime(time_ns: int) -> datetime:
    """The time to the nearest microsecond."""
    return _EPOCH + timedelta(microseconds=(time_ns + 500) // 1000)


def from_datetime(moment: datetime) -> int:
    """Nanoseconds of a datetime that knows its zone."""
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def format_time(time_ns: int) -> str:
    """ISO 8601 in UTC, to the microsecond."""
    return to_datetime(time_ns).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
