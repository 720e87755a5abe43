"""When the mine was not monitored."""

import sqlite3
from collections.abc import Iterable
from dataclasses import astuple, dataclass


@dataclass(frozen=True, slots=True)
class Outage:
    start_ns: int
    end_ns: int
    reason: str
    known_ns: int = -(2**62)
    """When it could first be told from a quiet period, if that was after its start."""


class OutageStore:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def add(self, outages: Iterable[Outage]) -> None:
        """One with the start and reason of a stored one lengthens that."""
        self._db.executemany(
            "INSERT INTO outages VALUES (?, ?, ?, ?)"
            " ON CONFLICT DO UPDATE SET end_ns = max(end_ns, excluded.end_ns)",
            map(astuple, outages),
        )

    def end_by(self, time_ns: int, reason: str) -> None:
        """Cut short those of one reason that run on past a time."""
        self._db.execute(
            "UPDATE outages SET end_ns = ?1 WHERE start_ns < ?1 AND end_ns > ?1 AND reason = ?2",
            (time_ns, reason),
        )

    def remove(self, outage: Outage) -> None:
        self._db.execute(
            "DELETE FROM outages WHERE start_ns = ? AND reason = ?",
            (outage.start_ns, outage.reason),
        )

    def all(self) -> list[Outage]:
        return [Outage(*row) for row in self._db.execute("SELECT * FROM outages ORDER BY start_ns")]
