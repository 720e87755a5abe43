"""Every event's main figures in memory, so that any filter of a million takes milliseconds."""

import sqlite3
import threading
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Ints
from ...core.events import AUTOMATIC, EventType, Grade

TYPES = tuple(kind.value for kind in EventType)
STANDING = tuple(kind for kind in TYPES if kind != EventType.RETRACTED)
GRADES = (*get_args(Grade), "ungraded")
PROGRAMS = (AUTOMATIC, "imported")
"""The authors that are no person."""

Columns = dict[str, NDArray[Any]]
_ROWS_AT_ONCE = 20_000
"""A long read would stall the hub's checkpoints."""


def _number_of(column: str, names: tuple[str, ...]) -> str:
    cases = " ".join(f"WHEN '{name}' THEN {number}" for number, name in enumerate(names))
    return f"CASE {column} {cases} ELSE {len(names)} END"


_COLUMNS = {
    "id": ("id", "i8"),
    "version": ("version", "i4"),
    "time_ns": ("time_ns", "i8"),
    **{name: (name, "f8") for name in ("x", "y", "z", "energy_j")},
    "magnitude": ("round(magnitude, 2)", "f8"),
    "type": (_number_of("type", TYPES), "i1"),
    "grade": (_number_of("grade", GRADES[:-1]), "i1"),
    "on_fibre": ("error_x IS NULL AND picks > 0", "?"),
    "reviewed": (f"author NOT IN {PROGRAMS}", "?"),
}
_ROW = np.dtype([(name, kind) for name, (_, kind) in _COLUMNS.items()])
_SELECT = f"SELECT {', '.join(sql for sql, _ in _COLUMNS.values())} FROM events WHERE"
_ALL = f"{_SELECT} id > ? AND id <= ?"
_CHANGED = f"{_SELECT} id IN (SELECT event_id FROM solutions WHERE id > ? AND id <= ?)"


@dataclass(frozen=True)
class EventFilter:
    start_ns: int | None = None
    end_ns: int | None = None
    """Up to, but not at."""
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    min_energy_j: float | None = None
    types: tuple[str, ...] = STANDING
    grades: tuple[str, ...] = GRADES
    reviewed: bool | None = None
    before: tuple[int, int] | None = None
    """The time and id of the last event of the page before."""


def revision(connection: sqlite3.Connection) -> int:
    """Rises with each new event and each new version."""
    return int(connection.execute("SELECT coalesce(max(id), 0) FROM solutions").fetchone()[0])


class EventIndex:
    """An event's row is its id. Any thread may use it, each with its own connection."""

    def __init__(self) -> None:
        self.columns: Columns = {name: np.zeros(0, _ROW[name]) for name in _COLUMNS}
        self._revision = 0
        self._lock = threading.Lock()

    def refresh(self, connection: sqlite3.Connection) -> None:
        with self._lock:
            newest = revision(connection)
            if self._revision:
                query, done, last = _CHANGED, self._revision, newest
            else:
                # The solutions are many times the size of the events, so they are not read.
                query, done = _ALL, 0
                (last,) = connection.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()
            for first in range(done, last, _ROWS_AT_ONCE):
                if found := connection.execute(query, (first, first + _ROWS_AT_ONCE)).fetchall():
                    self._store(np.array(found, _ROW))
            self._revision = newest

    def _store(self, rows: NDArray[Any]) -> None:
        lacking = int(rows["id"].max()) + 1 - len(self.columns["id"])
        if lacking > 0:
            room = (0, lacking + len(self.columns["id"]) // 8)
            self.columns = {name: np.pad(each, room) for name, each in self.columns.items()}
        # A row counts once it has its id, so that goes in last.
        for name in reversed(_COLUMNS):
            self.columns[name][rows["id"]] = rows[name]

    def matching(self, wanted: EventFilter) -> Ints:
        """Ids, in their own order."""
        columns = self.columns
        keep = columns["id"] > 0
        for name, holds, limit in (
            ("time_ns", np.greater_equal, wanted.start_ns),
            ("time_ns", np.less, wanted.end_ns),
            ("magnitude", np.greater_equal, wanted.min_magnitude),
            ("magnitude", np.less_equal, wanted.max_magnitude),
            ("energy_j", np.greater_equal, wanted.min_energy_j),
            ("reviewed", np.equal, wanted.reviewed),
        ):
            if limit is not None:
                keep &= holds(columns[name], limit)
        for name, known, chosen in (
            ("type", TYPES, wanted.types),
            ("grade", GRADES, wanted.grades),
        ):
            for number, choice in enumerate(known):
                if choice not in chosen:
                    keep &= columns[name] != number
        if wanted.before:
            (time_ns, event_id), times_ns = wanted.before, columns["time_ns"]
            keep &= (times_ns < time_ns) | ((times_ns == time_ns) & (columns["id"] < event_id))
        return np.flatnonzero(keep)

    def newest(self, ids: Ints, count: int) -> Ints:
        """Newest first. Of two at one time, the higher id is the newer."""
        times_ns = self.columns["time_ns"][ids]
        if len(ids) > count:
            recent = times_ns >= np.partition(times_ns, -count)[-count]
            ids, times_ns = ids[recent], times_ns[recent]
        return ids[np.lexsort((ids, times_ns))[::-1][:count]]

    def largest(self, ids: Ints, count: int) -> Ints:
        """In no order. Those with no size come last."""
        if len(ids) <= count:
            return ids
        return ids[np.argpartition(-self.columns["magnitude"][ids], count)[:count]]

    def versions(self, ids: Ints) -> list[tuple[int, int]]:
        """Each id with its newest version."""
        return list(zip(ids.tolist(), self.columns["version"][ids].tolist(), strict=True))
