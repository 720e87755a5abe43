"""Alarms, in a database of their own so that they never hold the catalog's write lock."""

import sqlite3
import time
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Self

from ...core.databases import Format, connect, create_once, transaction
from ...core.times import to_ns
from ..hazard.wording import with_iso_times
from .outbox import Outbox
from .settings import AlarmKind

ALARM_FORMAT = Format("list of alarms", application_id=0x4D51414C, version=1)
ALARM_FILE = "alarms.db"
CHECKED = "checked_ns"
_STOPPED_AFTER_NS = to_ns(30)

_SCHEMA = """
CREATE TABLE state (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE alarms (
    id INTEGER PRIMARY KEY AUTOINCREMENT, cause TEXT NOT NULL UNIQUE, kind TEXT NOT NULL,
    hub TEXT NOT NULL, time_ns INTEGER NOT NULL, raised_ns INTEGER NOT NULL, title TEXT NOT NULL,
    text TEXT NOT NULL, zone TEXT, event_id INTEGER, update_text TEXT NOT NULL DEFAULT '',
    ended_ns INTEGER, acknowledged_ns INTEGER, acknowledged_by TEXT, comment TEXT);
CREATE INDEX alarms_by_time ON alarms (time_ns);
CREATE INDEX open_alarms ON alarms (id) WHERE acknowledged_ns IS NULL;
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT, target TEXT NOT NULL, topic TEXT NOT NULL,
    rank INTEGER NOT NULL, queued_ns INTEGER NOT NULL, title TEXT NOT NULL, text TEXT NOT NULL,
    attachment TEXT, problem TEXT NOT NULL DEFAULT '');
CREATE INDEX outbox_by_target ON outbox (target, topic);
PRAGMA user_version = 1
"""


@dataclass(frozen=True, slots=True)
class Alarm:
    """It is open until someone acknowledges it, even if its cause has ended."""

    id: int
    kind: AlarmKind
    hub: str
    time_ns: int
    """Of its cause."""
    raised_ns: int
    title: str
    text: str
    zone: str | None
    event_id: int | None
    update_text: str
    """What has become known since, such as that the event was a blast."""
    ended_ns: int | None
    acknowledged_ns: int | None
    acknowledged_by: str | None
    comment: str | None

    def as_json(self) -> dict[str, Any]:
        return dict(with_iso_times(asdict(self)))


_SELECT = f"SELECT {', '.join(field.name for field in fields(Alarm))} FROM alarms"


class AlarmStore:
    """One thread owns it. Each method joins the caller's transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self.outbox = Outbox(connection)

    @classmethod
    def open(cls, data: Path) -> Self:
        """Of a hub's folder. It is made if it is not there."""
        connection = connect(data / ALARM_FILE, ALARM_FORMAT, create=True)
        create_once(connection, _SCHEMA.split(";"))
        return cls(connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def transaction(self) -> AbstractContextManager[None]:
        return transaction(self._db)

    def get(self, alarm_id: int) -> Alarm | None:
        return next(iter(self._select("id = ?", alarm_id)), None)

    def of_cause(self, cause: str) -> Alarm | None:
        return next(iter(self._select("cause = ?", cause)), None)

    def newest(
        self, limit: int, *, only_open: bool = False, before: int = 2**63 - 1
    ) -> list[Alarm]:
        """`before` is an id, for paging."""
        which = "acknowledged_ns IS NULL AND " if only_open else ""
        return self._select(f"{which}id < ? ORDER BY id DESC LIMIT ?", before, limit)

    def between(self, start_ns: int, end_ns: int) -> list[Alarm]:
        return self._select("time_ns >= ? AND time_ns < ? ORDER BY time_ns, id", start_ns, end_ns)

    def of_period(self, start_ns: int, end_ns: int) -> list[Alarm]:
        """Those that were caused in it, or only raised then, as after a node's backlog."""
        caused, raised = "time_ns >= ?1 AND time_ns < ?2", "raised_ns >= ?1 AND raised_ns < ?2"
        return self._select(f"({caused}) OR ({raised}) ORDER BY time_ns, id", start_ns, end_ns)

    def count_open(self) -> int:
        query = "SELECT count(*) FROM alarms WHERE acknowledged_ns IS NULL"
        return int(self._db.execute(query).fetchone()[0])

    def acknowledge(self, alarm_id: int, who: str, comment: str = "") -> Alarm | None:
        """The first acknowledgement stands. None if there is no such alarm."""
        self._db.execute(
            "UPDATE alarms SET acknowledged_ns = ?, acknowledged_by = ?, comment = ?"
            " WHERE id = ? AND acknowledged_ns IS NULL",
            (time.time_ns(), who, comment, alarm_id),
        )
        return self.get(alarm_id)

    def is_checked(self, now_ns: int) -> bool:
        """Whether the process that raises alarms is at work."""
        return bool(abs(now_ns - self.recall(CHECKED, 0)) <= _STOPPED_AFTER_NS)

    def problems(self, now_ns: int) -> list[str]:
        """Why an alarm might not reach people now, in plain words."""
        return ["Alarms are not being checked."] * (not self.is_checked(now_ns)) + [
            f"Messages to {each.target} are not getting through ({each.waiting} waiting)."
            for each in self.outbox.backlogs()
            if each.problem
        ]

    def add(
        self,
        cause: str,
        kind: AlarmKind,
        hub: str,
        time_ns: int,
        raised_ns: int,
        title: str,
        text: str,
        zone: str | None = None,
        event_id: int | None = None,
    ) -> Alarm | None:
        """None if this cause has had its alarm."""
        if self.of_cause(cause):
            return None
        self._db.execute(
            "INSERT INTO alarms (cause, kind, hub, time_ns, raised_ns, title, text, zone, event_id)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (cause, kind, hub, time_ns, raised_ns, title, text, zone, event_id),
        )
        return self.of_cause(cause)

    def update(self, alarm_id: int, text: str, ended_ns: int | None) -> None:
        query = "UPDATE alarms SET update_text = ?, ended_ns = ? WHERE id = ?"
        self._db.execute(query, (text, ended_ns, alarm_id))

    def hand_over(self, alarm_id: int, cause: str, event_id: int) -> None:
        query = "UPDATE alarms SET cause = ?, event_id = ? WHERE id = ?"
        self._db.execute(query, (cause, event_id, alarm_id))

    def recall(self, name: str, default: Any = None) -> Any:
        row = self._db.execute("SELECT value FROM state WHERE name = ?", (name,)).fetchone()
        return row[0] if row else default

    def remember(self, name: str, value: int | str) -> None:
        if self.recall(name) != value:
            self._db.execute("REPLACE INTO state VALUES (?, ?)", (name, value))

    def _select(self, condition: str, *values: object) -> list[Alarm]:
        return [Alarm(*row) for row in self._db.execute(f"{_SELECT} WHERE {condition}", values)]
