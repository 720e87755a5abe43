"""What each node last said of itself."""

import json
import sqlite3
from dataclasses import dataclass, replace

from pydantic import TypeAdapter

from ...core.messages import Health, Heartbeat
from ...core.times import to_ns

SILENT_AFTER_S = 5.0
_HEALTH = TypeAdapter(Health)


@dataclass(frozen=True, slots=True)
class NodeState:
    name: str
    heard_ns: int
    complete_until_ns: int | None
    backlog: int
    stations: tuple[str, ...]
    health: Health | None

    def is_silent(self, now_ns: int) -> bool:
        return abs(now_ns - self.heard_ns) > to_ns(SILENT_AFTER_S)


class NodeStore:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def hear(self, beat: Heartbeat, now_ns: int) -> None:
        self._db.execute(
            "INSERT INTO nodes (name, heard_ns, complete_until_ns, backlog, stations, problem)"
            " VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO UPDATE"
            " SET heard_ns = ?2, complete_until_ns = ?3, backlog = ?4, stations = ?5, problem = ?6",
            (
                beat.node,
                now_ns,
                beat.complete_until_ns,
                beat.backlog,
                json.dumps(beat.stations),
                beat.problem,
            ),
        )

    def report(self, node: str, health: Health, now_ns: int) -> None:
        """An old report out of a backlog adds its gaps, and does not replace a newer one."""
        self._db.execute(
            "INSERT INTO nodes (name, heard_ns, health_ns, health) VALUES (?1, ?2, ?3, ?4)"
            " ON CONFLICT DO UPDATE SET health_ns = ?3, health = ?4"
            " WHERE health_ns IS NULL OR health_ns <= ?3 OR health_ns > ?2",
            (node, now_ns, health.time_ns, _HEALTH.dump_json(health).decode()),
        )
        self._db.executemany(
            "REPLACE INTO gaps VALUES (?, ?, ?, ?)",
            ((gap.stream, gap.start_ns, gap.end_ns, gap.bridged) for gap in health.gaps),
        )

    def all(self) -> list[NodeState]:
        rows = self._db.execute(
            "SELECT name, heard_ns, complete_until_ns, backlog, stations, health, problem"
            " FROM nodes ORDER BY name"
        )
        return [
            NodeState(
                *(name, heard_ns, complete_ns, backlog, tuple(json.loads(stations))),
                _with_problem(health and _HEALTH.validate_json(health), problem, heard_ns),
            )
            for name, heard_ns, complete_ns, backlog, stations, health, problem in rows
        ]


def _with_problem(health: Health | None, problem: str, heard_ns: int) -> Health | None:
    if not problem:
        return health
    health = health or Health(heard_ns)
    return replace(health, flags=(problem, *health.flags))
