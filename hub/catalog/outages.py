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

    def all(self) -> list[Outage]:
        return [Outage(*row) for row in self._db.execute("SELECT * FROM outages ORDER BY start_ns")]
