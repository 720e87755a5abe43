"""Messages that a target has yet to accept. One leaves only when it has."""

import sqlite3
from collections.abc import Iterable
from dataclasses import astuple, dataclass

from ...core.databases import transaction
from .settings import Target, Topic


@dataclass(frozen=True, slots=True)
class Message:
    topic: Topic
    rank: int
    """A graver message of the same topic has a higher one. 0 is good news or routine."""
    queued_ns: int
    title: str
    text: str
    attachment: str | None = None
    """A file in the hub's folder."""


@dataclass(frozen=True, slots=True)
class Backlog:
    target: str
    waiting: int
    problem: str
    """Why the last attempt failed. Empty if none has."""


class Outbox:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def add(self, message: Message, targets: Iterable[Target]) -> None:
        """For each target that wants its topic."""
        self._db.executemany(
            "INSERT INTO outbox (target, topic, rank, queued_ns, title, text, attachment)"
            " VALUES (?, ?, ?, ?, ?, ?, ?)",
            [(each.name, *astuple(message)) for each in targets if message.topic in each.topics],
        )

    def waiting(self, target: str, topic: Topic) -> dict[int, Message]:
        """By id, oldest first."""
        rows = self._db.execute(
            "SELECT id, topic, rank, queued_ns, title, text, attachment FROM outbox"
            " WHERE target = ? AND topic = ? ORDER BY id",
            (target, topic),
        )
        return {row[0]: Message(*row[1:]) for row in rows}

    def mark_sent(self, ids: Iterable[int]) -> None:
        with transaction(self._db):
            self._db.executemany("DELETE FROM outbox WHERE id = ?", [(each,) for each in ids])

    def mark_failed(self, ids: Iterable[int], problem: str) -> None:
        query = "UPDATE outbox SET problem = ?1 WHERE id = ?2 AND problem != ?1"
        with transaction(self._db):
            self._db.executemany(query, [(problem, each) for each in ids])

    def backlogs(self) -> list[Backlog]:
        query = "SELECT target, count(*), max(problem) FROM outbox GROUP BY target ORDER BY target"
        return [Backlog(*row) for row in self._db.execute(query)]

    def drop(self, target: str) -> None:
        self._db.execute("DELETE FROM outbox WHERE target = ?", (target,))
