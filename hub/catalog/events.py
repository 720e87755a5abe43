"""Events and their solutions. A solution is never changed; a new version follows it."""

import sqlite3
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from pydantic import TypeAdapter

from ...core.databases import transaction
from ...core.events import Event, EventType, Solution
from ...core.times import EARLIEST_NS, LATEST_NS

_SOLUTION = TypeAdapter(Solution)
_CURRENT = (
    "SELECT events.id, events.version, body FROM events"
    " JOIN solutions ON event_id = events.id AND solutions.version = events.version"
)


@dataclass(frozen=True, slots=True)
class Version:
    number: int
    created_ns: int
    solution: Solution


class EventStore:
    """The `events` table repeats the figures of each newest solution, for quick searching."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def add(self, solution: Solution) -> Event:
        return self._write(None, 1, solution)

    def revise(self, event: Event, solution: Solution) -> Event | None:
        """None if someone else has revised the event since it was read."""
        with transaction(self._db):
            newest = self._db.execute("SELECT version FROM events WHERE id = ?", (event.id,))
            if newest.fetchone() != (event.version,):
                return None
            return self._write(event.id, event.version + 1, solution)

    def get(self, event_id: int) -> Event | None:
        return next(self._select("events.id = ?", event_id), None)

    def at_versions(self, versions: Iterable[tuple[int, int]]) -> Iterator[Event]:
        """By each event's id and version, which must exist."""
        query = "SELECT body FROM solutions WHERE event_id = ? AND version = ?"
        for key in versions:
            (body,) = self._db.execute(query, key).fetchone()
            yield Event(*key, _SOLUTION.validate_json(body))

    def between(self, start_ns: int, end_ns: int) -> list[Event]:
        """By origin time, retracted ones included."""
        return list(self._select("time_ns BETWEEN ? AND ? ORDER BY time_ns", start_ns, end_ns))

    def standing(self) -> Iterator[Event]:
        """All that have not been retracted, oldest first."""
        return self._select("type != ? ORDER BY time_ns", EventType.RETRACTED)

    def ids(self) -> list[int]:
        """Of every event, oldest first."""
        return [row[0] for row in self._db.execute("SELECT id FROM events ORDER BY time_ns")]

    def newest(self, limit: int) -> list[Event]:
        """Of those that have not been retracted."""
        return list(
            self._select("type != ? ORDER BY time_ns DESC LIMIT ?", EventType.RETRACTED, limit)
        )

    def largest(self) -> Event | None:
        """By energy, or by picks if none has one."""
        order = "ORDER BY energy_j DESC, picks DESC LIMIT 1"
        return next(self._select(f"type != ? {order}", EventType.RETRACTED), None)

    def count(self) -> int:
        rows = self._db.execute(
            "SELECT count(*) FROM events WHERE type != ?", (EventType.RETRACTED,)
        )
        return int(rows.fetchone()[0])

    def versions(self, event_id: int) -> list[Version]:
        rows = self._db.execute(
            "SELECT version, created_ns, body FROM solutions WHERE event_id = ? ORDER BY version",
            (event_id,),
        )
        return [Version(number, made, _SOLUTION.validate_json(body)) for number, made, body in rows]

    def mark_unsized(self, start_ns: int, end_ns: int) -> None:
        """Have the events of a span sized again."""
        self._db.execute(
            "INSERT OR IGNORE INTO unsized"
            " SELECT id, time_ns FROM events WHERE time_ns BETWEEN ? AND ?",
            (start_ns, end_ns),
        )

    def unsized(
        self, limit: int, start_ns: int = EARLIEST_NS, end_ns: int = LATEST_NS
    ) -> list[Event]:
        """Newest first, since those are the ones that people are waiting for."""
        chosen = (
            "SELECT event_id FROM unsized WHERE time_ns BETWEEN ? AND ?"
            " ORDER BY time_ns DESC LIMIT ?"
        )
        return list(self._select(f"events.id IN ({chosen})", start_ns, end_ns, limit))

    def best_recorded_unsized(self, limit: int, after_ns: int) -> list[Event]:
        chosen = (
            "SELECT event_id FROM unsized CROSS JOIN events ON id = event_id"
            " WHERE unsized.time_ns > ? ORDER BY picks DESC LIMIT ?"
        )
        return list(self._select(f"events.id IN ({chosen})", after_ns, limit))

    def mark_sized(self, event_id: int) -> None:
        self._db.execute("DELETE FROM unsized WHERE event_id = ?", (event_id,))

    def _select(self, condition: str, *values: object) -> Iterator[Event]:
        for event_id, version, body in self._db.execute(f"{_CURRENT} WHERE {condition}", values):
            yield Event(event_id, version, _SOLUTION.validate_json(body))

    def _write(self, event_id: int | None, version: int, solution: Solution) -> Event:
        origin, size = solution.origin, solution.size
        row = (
            *(event_id, version, solution.author, solution.event_type, origin.time_ns),
            *(origin.x, origin.y, origin.z, origin.error_x, origin.error_y, origin.error_z),
            *(origin.picks_used, origin.residual_ms, size.energy_j, size.magnitude, size.moment_nm),
            origin.grade,
        )
        body = _SOLUTION.dump_json(solution, exclude_defaults=True).decode()
        with transaction(self._db):
            marks = ", ".join("?" * len(row))
            stored_id = (
                self._db.execute(f"REPLACE INTO events VALUES ({marks})", row).lastrowid or 0
            )
            self._db.execute(
                "INSERT INTO solutions VALUES (NULL, ?, ?, ?, ?, ?)",
                (stored_id, version, solution.author, time.time_ns(), body),
            )
        return Event(stored_id, version, solution)
