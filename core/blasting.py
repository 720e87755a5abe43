"""When and where the mine blasts, and how far the mine reaches."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from .edited_table import EditedTable
from .errors import InputError
from .settings import FilePath, Range, Settings
from .tables import LENGTH, Column, read_table
from .times import to_datetime

_HOURS = re.compile(r"(\d\d?)[:.]([0-5]\d) *(?:[-\u2013\u2014]|to) *(\d\d?)[:.]([0-5]\d)")
_DAY_MINUTES = 1440
_MAX_BYTES = 100_000_000
_COLUMNS = (
    Column(
        "time",
        "time",
        ("blast time", "firing time", "time fired", "shot time", "date time", "timestamp"),
        ("fired", "fired at", "origin time"),
    ),
    Column("x", "number", ("east", "easting"), required=False, units=LENGTH),
    Column("y", "number", ("north", "northing"), required=False, units=LENGTH),
    Column("z", "number", ("elevation", "elev", "rl"), required=False, units=LENGTH),
    Column("name", "text", (), ("blast", "blast id", "heading", "location", "id"), required=False),
)


def _minutes(hours: str) -> tuple[int, int]:
    if found := _HOURS.fullmatch(hours.strip()):
        first, last = (int(found[n]) * 60 + int(found[n + 1]) for n in (1, 3))
        if first != last and max(first, last) <= _DAY_MINUTES:
            return first, last
    raise ValueError('write two different times of day, like "05:30-06:00"')


def _check_hours(hours: str) -> str:
    _minutes(hours)
    return hours


class Blasting(Settings):
    log: FilePath | None = None
    hours: Annotated[
        tuple[Annotated[str, AfterValidator(_check_hours)], ...],
        BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    ] = ()
    """Such as "05:30-06:00", on the mine's clocks."""
    time_error_s: float = Field(default=60, gt=0, le=3600)
    """How far a time in the log may be off."""
    radius_m: float = Field(default=100, gt=0, le=10_000)
    """How far a shot may lie from its place in the log, or from the first shot of its blast."""

    def in_hours(self, time_ns: int, zone: tzinfo) -> bool:
        clock = to_datetime(time_ns).astimezone(zone)
        minute = clock.hour * 60 + clock.minute
        return any(
            (minute - first) % _DAY_MINUTES < ((last - first) % _DAY_MINUTES or _DAY_MINUTES)
            for first, last in map(_minutes, self.hours)
        )


class Extent(Settings):
    """The box in which events count as the mine's. A side that is not given has no limit."""

    x: Range | None = None
    y: Range | None = None
    z: Range | None = None


@dataclass(frozen=True, slots=True)
class LoggedBlast:
    time_ns: int
    x: float | None = None
    y: float | None = None
    z: float | None = None
    name: str = ""


def read_blast_log(path: Path, zone: tzinfo) -> tuple[LoggedBlast, ...]:
    """Oldest first. `zone` is that of times which state none. Raises `InputError`."""
    table = read_table(path, _COLUMNS, zone=zone, max_bytes=_MAX_BYTES)
    for row in np.flatnonzero(table.filled("x") != table.filled("y"))[:1]:
        raise table.error(row, "only one of x and y is given. Give both, or neither.")
    table.check_length_units("x", "y", "z")
    places = [[None if np.isnan(v) else v for v in table.numbers(a).tolist()] for a in "xyz"]
    times_ns = table.times_ns("time").tolist()
    clocks = (to_datetime(time_ns).astimezone(zone) for time_ns in times_ns)
    if times_ns and not any(c.hour or c.minute or c.second for c in clocks):
        raise InputError(
            f"{table.name}: every blast is at midnight, so the times of day are missing. "
            "Give them in a column 'time'."
        )
    blasts = map(LoggedBlast, times_ns, *places, table.texts("name"))
    return tuple(sorted(blasts, key=lambda blast: blast.time_ns))


def open_blast_log(
    blasting: Blasting, zone: tzinfo, data: Path
) -> EditedTable[tuple[LoggedBlast, ...]] | None:
    """For the hub whose folder is `data`. Raises `InputError`."""
    log = blasting.log
    return EditedTable(log, partial(read_blast_log, zone=zone), data) if log else None
