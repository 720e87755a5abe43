"""Records on a node's disk, each kept until every hub has acknowledged it."""

import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..core.databases import Format, connect, transaction
from ..core.messages import Lane, Record, Spooled, lane_of
from ..core.picks import Pick
from ..core.wire import encode

SPOOL_FORMAT = Format("spool", application_id=0x4D515350, version=1)

_SCHEMA = """
CREATE TABLE identity (spool TEXT NOT NULL);
CREATE TABLE lanes (lane INTEGER PRIMARY KEY, next_sequence INTEGER NOT NULL);
CREATE TABLE records (
    lane INTEGER NOT NULL, sequence INTEGER NOT NULL, body BLOB NOT NULL, pick_ns INTEGER,
    PRIMARY KEY (lane, sequence));
CREATE TABLE pending (
    hub TEXT NOT NULL, lane INTEGER NOT NULL, sequence INTEGER NOT NULL, pick_ns INTEGER,
    PRIMARY KEY (hub, lane, sequence)) WITHOUT ROWID;
CREATE INDEX pending_picks ON pending (hub, pick_ns) WHERE pick_ns IS NOT NULL;
CREATE TABLE hubs (hub TEXT PRIMARY KEY)
"""


class Spool:
    """One thread owns it. Every change is on the disk when its call returns."""

    def __init__(self, path: Path, hubs: Sequence[str]) -> None:
        self._hubs = tuple(hubs)
        self._db = connect(path, SPOOL_FORMAT, create=True)
        with transaction(self._db):
            if not self._db.execute("PRAGMA user_version").fetchone()[0]:
                self._create()
            self._adopt_hubs()
        self.id: str = self._db.execute("SELECT spool FROM identity").fetchone()[0]
        self._backlog = dict.fromkeys(hubs, 0)
        self._backlog.update(self._db.execute("SELECT hub, count(*) FROM pending GROUP BY hub"))

    def close(self) -> None:
        self._db.close()

    def append(self, records: Sequence[Record]) -> None:
        if not records:
            return
        with transaction(self._db):
            sequences = {lane: self.next_sequence(lane) for lane in Lane}
            for record in records:
                lane = lane_of(record)
                key = (lane.value, sequences[lane])
                pick_ns = record.time_ns if isinstance(record, Pick) else None
                sequences[lane] += 1
                self._db.execute(
                    "INSERT INTO records VALUES (?, ?, ?, ?)", (*key, encode(record), pick_ns)
                )
                self._db.executemany(
                    "INSERT INTO pending VALUES (?, ?, ?, ?)",
                    [(hub, *key, pick_ns) for hub in self._hubs],
                )
            self._db.executemany("REPLACE INTO lanes VALUES (?, ?)", sequences.items())
        for hub in self._hubs:
            self._backlog[hub] += len(records)

    def next_sequence(self, lane: Lane) -> int:
        row = self._db.execute("SELECT next_sequence FROM lanes WHERE lane = ?", (lane,)).fetchone()
        return int(row[0]) if row else 0

    def pending(
        self, hub: str, lane: Lane, start: int, stop: int, most_bytes: int
    ) -> list[Spooled]:
        """The oldest records in a range of sequence numbers that a hub has yet to acknowledge."""
        rows = self._db.execute(
            "SELECT sequence, body FROM pending JOIN records USING (lane, sequence)"
            " WHERE hub = ? AND lane = ? AND sequence >= ? AND sequence < ? ORDER BY sequence",
            (hub, lane, start, stop),
        )
        items = []
        for sequence, body in rows:
            items.append(Spooled(lane, sequence, body))
            most_bytes -= len(body)
            if most_bytes <= 0:
                break
        rows.close()
        return items

    def acknowledge(self, hub: str, keys: Iterable[tuple[Lane, int]]) -> None:
        keys = list(keys)
        with transaction(self._db):
            done = self._db.executemany(
                "DELETE FROM pending WHERE hub = ? AND lane = ? AND sequence = ?",
                [(hub, *key) for key in keys],
            ).rowcount
            self._db.executemany(
                "DELETE FROM records WHERE lane = ?1 AND sequence = ?2 AND NOT EXISTS (SELECT 1"
                " FROM hubs CROSS JOIN pending USING (hub) WHERE lane = ?1 AND sequence = ?2)",
                keys,
            )
        self._backlog[hub] -= done

    def backlog(self, hub: str) -> int:
        return self._backlog[hub]

    def oldest_pending_pick_ns(self, hub: str) -> int | None:
        oldest: int | None = self._db.execute(
            "SELECT min(pick_ns) FROM pending WHERE hub = ? AND pick_ns IS NOT NULL", (hub,)
        ).fetchone()[0]
        return oldest

    def _create(self) -> None:
        for statement in _SCHEMA.split(";"):
            self._db.execute(statement)
        self._db.execute("INSERT INTO identity VALUES (?)", (uuid.uuid4().hex,))
        self._db.execute(f"PRAGMA user_version = {SPOOL_FORMAT.version}")

    def _adopt_hubs(self) -> None:
        """A new or moved hub is owed all that is still held. A removed one is owed nothing."""
        known = {hub for (hub,) in self._db.execute("SELECT hub FROM hubs")}
        if known == set(self._hubs):
            return
        for hub in set(self._hubs) - known:
            self._db.execute("INSERT INTO hubs VALUES (?)", (hub,))
            self._db.execute(
                "INSERT INTO pending SELECT ?, lane, sequence, pick_ns FROM records", (hub,)
            )
        for hub in known - set(self._hubs):
            self._db.execute("DELETE FROM hubs WHERE hub = ?", (hub,))
            self._db.execute("DELETE FROM pending WHERE hub = ?", (hub,))
        self._db.execute(
            "DELETE FROM records WHERE (lane, sequence) NOT IN (SELECT lane, sequence FROM pending)"
        )
