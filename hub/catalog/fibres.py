"""What the fibres have sent besides picks: snippets to draw, and when machinery ran."""

import sqlite3
from dataclasses import dataclass

from ...core.events import Origin
from ...core.fibre_messages import FibreSnippet, MachineryReport
from ...core.times import to_ns
from ...core.wire import decode, encode

_BEFORE_NS = to_ns(1)
_AFTER_NS = to_ns(0.5)


@dataclass(frozen=True, slots=True)
class Running:
    fibre: str
    start_m: float
    end_m: float
    start_ns: int
    end_ns: int


class FibreStore:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def add(self, record: FibreSnippet | MachineryReport) -> None:
        if isinstance(record, FibreSnippet):
            row = (record.time_ns, record.fibre, encode(record))
            self._db.execute("REPLACE INTO fibre_snippets VALUES (?, ?, ?)", row)
            return
        self._db.execute(
            "INSERT INTO fibre_reports VALUES (?1, ?2, ?3)"
            " ON CONFLICT DO UPDATE SET end_ns = ?2, body = ?3 WHERE end_ns <= ?2",
            (record.fibre, record.end_ns, encode(record)),
        )
        self._db.executemany(
            "INSERT INTO machinery VALUES (?1, ?2, ?3, ?4, ?5)"
            " ON CONFLICT DO UPDATE SET end_ns = max(end_ns, ?5)",
            [
                (record.fibre, stretch.start_m, stretch.end_m, *period)
                for stretch in record.stretches
                for period in stretch.running
            ],
        )

    def snippets_of(self, origin: Origin) -> list[FibreSnippet]:
        """For each fibre that picked the event, the detection nearest to its first pick."""
        first_ns: dict[str, int] = {}
        for arrival in origin.arrivals:
            if arrival.phase and "@" in arrival.pick.station:
                first_ns.setdefault(arrival.pick.station.rpartition("@")[0], arrival.pick.time_ns)
        rows = [
            self._db.execute(
                "SELECT body FROM fibre_snippets WHERE time_ns BETWEEN ?1 AND ?2 AND fibre = ?3"
                " ORDER BY abs(time_ns - ?4) LIMIT 1",
                (time_ns - _BEFORE_NS, time_ns + _AFTER_NS, fibre, time_ns),
            ).fetchone()
            for fibre, time_ns in first_ns.items()
        ]
        return [s for row in rows if row and isinstance(s := decode(row[0]), FibreSnippet)]

    def latest_reports(self) -> list[MachineryReport]:
        rows = self._db.execute("SELECT body FROM fibre_reports ORDER BY fibre")
        return [r for (body,) in rows if isinstance(r := decode(body), MachineryReport)]

    def running_between(self, start_ns: int, end_ns: int) -> list[Running]:
        rows = self._db.execute(
            "SELECT * FROM machinery WHERE end_ns >= ? AND start_ns <= ? ORDER BY start_ns",
            (start_ns, end_ns),
        )
        return [Running(*row) for row in rows]
