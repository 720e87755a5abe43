"""Which events belong to a zone: a polygon that is fixed, or that follows a face."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ...core.edited_table import EditedTable
from ...core.errors import InputError
from ...core.hazard_settings import Zone
from ...core.tables import LENGTH, Column, read_table
from .history import DAY_NS, Events, History

FACE_STALE_DAYS = 45
_DEPTH_ERRORS = 2
_COLUMNS = (
    Column("time", "time", ("local date", "survey date", "datetime")),
    *(
        Column(f"{end}{axis}", "number", more if not end else (), required=False, units=LENGTH)
        for end in ("", "headgate_", "tailgate_")
        for axis, more in (("x", ("easting", "face x")), ("y", ("northing", "face y")))
    ),
    Column("panel", "text", ("longwall", "heading name"), required=False),
)


@dataclass(frozen=True, eq=False)
class Faces:
    """Each position holds until the next, so that a later survey changes no earlier state."""

    time_ns: Ints
    middle: Floats
    ahead: Floats
    """Unit vectors. NaN until a panel's direction of advance is known."""
    across: Floats
    """Along the face, or east if only its middle is given."""

    def row_at(self, times_ns: Ints) -> Ints:
        """-1 before the first."""
        return np.searchsorted(self.time_ns, times_ns, side="right") - 1


def open_faces(zone: Zone, time_zone: tzinfo, data: Path | None) -> EditedTable[Faces] | None:
    """`data` is a hub's folder. Raises `InputError`."""
    path = zone.faces
    return EditedTable(path, partial(_read_faces, zone=time_zone), data) if path else None


def _read_faces(path: Path, zone: tzinfo) -> Faces:
    table = read_table(path, _COLUMNS, zone=zone)
    names = ("headgate_", "tailgate_") if "headgate_x" in table else ("", "")
    ends = np.array([[table.numbers(f"{end}{axis}") for axis in "xy"] for end in names])
    if not len(table) or np.isnan(ends).all():
        raise InputError(
            f"{table.name}: no face positions. Give rows of a date, and x and y, "
            "or headgate_x, headgate_y, tailgate_x and tailgate_y."
        )
    for row in np.flatnonzero(np.isnan(ends).any(axis=(0, 1))).tolist():
        raise table.error(row, "a coordinate is missing. Fill it in, or remove the row.")
    order = np.argsort(table.times_ns("time"), kind="stable")
    head, tail = ends.transpose(0, 2, 1)[:, order]
    middle, panels = (head + tail) / 2, np.array(table.texts("panel"))[order]
    ahead, across = np.full(middle.shape, np.nan), np.tile([1.0, 0.0], (len(middle), 1))
    start = middle[0]
    for row in range(len(middle)):
        if row and panels[row] != panels[row - 1]:
            start = middle[row]
        advance, face = middle[row] - start, head[row] - tail[row]
        if np.hypot(*face):
            across[row] = face / np.hypot(*face)
            advance -= across[row] * (advance @ across[row])
        if np.hypot(*advance) >= 1:
            ahead[row] = advance / np.hypot(*advance)
    return Faces(table.times_ns("time")[order], middle, ahead, across)


class Outline:
    """A zone in space and time. Raises `InputError` for a bad table of faces."""

    def __init__(self, zone: Zone, time_zone: tzinfo, data: Path | None = None) -> None:
        self.zone = zone
        self._corners = np.array(zone.polygon, dtype=float).reshape(-1, 2)
        self._table = open_faces(zone, time_zone, data)

    @property
    def _faces(self) -> Faces | None:
        return self._table.contents if self._table else None

    def refreshed(self) -> Self:
        """Reads the faces again if their file has changed. A bad file leaves the old ones."""
        if self._table:
            self._table.refresh()
        return self

    def holds(self, events: Events) -> Mask:
        """Elevation rules an event out only if it lies beyond the range by twice its error."""
        inside = np.ones(len(events), bool)
        if faces := self._faces:
            rows = faces.row_at(events.time_ns)
            east, north = events.x - faces.middle[rows, 0], events.y - faces.middle[rows, 1]
            inside[:] = False
            for dx, dy in (ahead.T for ahead in self._directions(faces, rows)):
                inside |= _within(self._corners, east * dx + north * dy, north * dx - east * dy)
            inside &= rows >= 0
        elif len(self._corners):
            inside = _within(self._corners, events.x, events.y)
        if self.zone.elevation:
            (low, high), slack = self.zone.elevation, _DEPTH_ERRORS * events.error_z
            inside &= ~((events.z + slack < low) | (events.z - slack > high))
        return inside

    def part_of(self, history: History) -> History:
        if not (self.zone.polygon or self.zone.elevation):
            return history
        events, blasts = (each[self.holds(each)] for each in (history.events, history.blasts))
        start_ns = max(history.start_ns, int(self._faces.time_ns[0]) if self._faces else -(2**62))
        whole = history.events if self.zone.polygon else None
        return replace(history, events=events, blasts=blasts, start_ns=start_ns, mine_events=whole)

    def is_lost(self, times_ns: Ints) -> Mask:
        """Whether a moving zone had no recent face position."""
        if not self._faces:
            return np.zeros(len(times_ns), bool)
        rows = self._faces.row_at(times_ns)
        return (rows < 0) | (times_ns - self._faces.time_ns[rows] > FACE_STALE_DAYS * DAY_NS)

    def polygons_at(self, time_ns: int) -> list[Floats]:
        """Corners in the mine grid. The whole mine has none."""
        if not (faces := self._faces):
            return [self._corners] if len(self._corners) else []
        rows = faces.row_at(np.array([time_ns]))
        ways = dict.fromkeys(tuple(ahead[0]) for ahead in self._directions(faces, rows))
        turned = (self._corners @ np.array([[dx, dy], [-dy, dx]]) for dx, dy in ways)
        return [faces.middle[rows[0]] + corners for corners in turned if rows[0] >= 0]

    @staticmethod
    def _directions(faces: Faces, rows: Ints) -> list[Floats]:
        """Until a panel has advanced, the zone faces both ways, or all four without a face line."""
        ahead, across = faces.ahead[rows], faces.across[rows]
        if not np.isnan(ahead).any():
            return [ahead]
        normal = across[:, ::-1] * [-1, 1]
        other = np.where((across == [1, 0]).all(axis=1, keepdims=True), across, normal)
        return [np.where(np.isnan(ahead), way, ahead) for way in (normal, -normal, other, -other)]


def _within(corners: Floats, x: Floats, y: Floats) -> Mask:
    inside = np.zeros(len(x), bool)
    for (x1, y1), (x2, y2) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y1 != y2:
            inside ^= ((y1 > y) != (y2 > y)) & (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1))
    return inside
