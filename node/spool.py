"""Records on a node's disk, each kept until every hub has acknowledged it."""

import logging
import random
import shutil
import sqlite3
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ..core.databases import DamagedError, is_damage, transaction
from ..core.fibre_messages import MachineryReport
from ..core.messages import SEQUENCE_LEAP, Lane, Record, SourceHealth, Spooled, Window, lane_of
from ..core.picks import Pick
from ..core.times import format_time
from ..core.wire import encode
from .spool_file import PICK_WORTH, WORTHS, open_spool, salvage, set_aside

_log = logging.getLogger(__name__)

_SHED_TO = 0.9
_SHED_AT_ONCE = 50
_REMEMBER_DROPS_S = 86_400
_MOST_LEAPS = 2**14


class Spool:
    """One thread owns it. Every change is on the disk when its call returns."""

    def __init__(self, path: Path, hubs: Sequence[str], most_bytes: float = 4e9) -> None:
        self._path, self._hubs, self._most_bytes = path, tuple(hubs), most_bytes
        self._replaced = ""
        self._shed_at = -float("inf")
        self._started = (time.monotonic(), _bytes_written())
        try:
            self._open()
        except (DamagedError, sqlite3.DatabaseError) as error:
            if isinstance(error, sqlite3.Error) and not is_damage(error):
                raise
            self.replace()

    def replace(self) -> None:
        """Carry on in a new file, with what can be read of the damaged one."""
        with suppress(AttributeError, sqlite3.Error):
            self._db.close()
        aside = set_aside(self._path)
        self._open()
        records, saved = salvage(aside), 0
        while batch := list(islice(records, 200)):
            self.append(batch)
            saved += len(batch)
        self._replaced = f"it was damaged and is now {aside.name}; {saved} records were saved"

    def _open(self) -> None:
        # A spool can go back in time, as when a card's image is restored. If it gave out the same
        # numbers again, the hub would acknowledge new records as repeats and never store them.
        leap = SEQUENCE_LEAP * random.randint(1, _MOST_LEAPS) if self._path.exists() else 0
        self._db = open_spool(self._path, self._hubs)
        self._first_sequences = {lane: self._stored_sequence(lane) + leap for lane in Lane}
        self.id: str = self._db.execute("SELECT spool FROM identity").fetchone()[0]
        self._count_backlog()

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
                worth, time_ns = _worth_and_time(record)
                pick_ns = time_ns if worth == PICK_WORTH else None
                sequences[lane] += 1
                self._db.execute(
                    "INSERT INTO records VALUES (?, ?, ?, ?, ?)",
                    (*key, worth, time_ns, encode(record)),
                )
                self._db.executemany(
                    "INSERT INTO pending VALUES (?, ?, ?, ?)",
                    [(hub, *key, pick_ns) for hub in self._hubs],
                )
            self._db.executemany("REPLACE INTO lanes VALUES (?, ?)", sequences.items())
        for hub in self._hubs:
            self._backlog[hub] += len(records)
        if self._used_bytes() > self._most_bytes:
            self._shed(_SHED_TO * self._most_bytes, PICK_WORTH)

    def make_room(self) -> None:
        """On a full disk: give up some old waveforms, whose pages new records can then use."""
        with suppress(sqlite3.OperationalError):
            self._shed(_SHED_TO * self._used_bytes(), 0)

    def next_sequence(self, lane: Lane) -> int:
        return max(self._stored_sequence(lane), self._first_sequences[lane])

    def _stored_sequence(self, lane: Lane) -> int:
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

    def health(self) -> SourceHealth:
        """What it holds, what it has had to drop, and how hard the node works its disk."""
        seconds = max(time.monotonic() - self._started[0], 1)
        counters = {
            "held_bytes": self._used_bytes(),
            "free_bytes": shutil.disk_usage(self._path.parent).free,
            "written_bytes_per_day": round(
                (_bytes_written() - self._started[1]) * 86_400 / seconds
            ),
        }
        problems = [self._replaced]
        for worth, count, first_ns, last_ns in self._db.execute("SELECT * FROM dropped"):
            counters[f"dropped_{WORTHS[worth].replace(' ', '_')}"] = count
            if time.monotonic() - self._shed_at < _REMEMBER_DROPS_S:
                span = f"{format_time(first_ns)} to {format_time(last_ns)}"
                problems.append(f"it was full, and has dropped {count} {WORTHS[worth]} of {span}")
        return SourceHealth("spool", "; ".join(filter(None, problems)), counters)

    def _used_bytes(self) -> int:
        pages, free, size = (
            self._db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return int((pages - free) * size)

    def _shed(self, target_bytes: float, most_worth: int) -> None:
        """Drop the oldest of the least valuable kind, and then of the next."""
        for worth in range(most_worth + 1):
            while self._used_bytes() > target_bytes and self._drop_oldest(worth):
                if time.monotonic() - self._shed_at > _REMEMBER_DROPS_S:
                    _log.error("The spool is full, and is dropping its oldest %s.", WORTHS[worth])
                self._shed_at = time.monotonic()
        self._count_backlog()

    def _drop_oldest(self, worth: int) -> bool:
        rows = self._db.execute(
            "SELECT lane, sequence, time_ns FROM records WHERE worth = ? ORDER BY sequence LIMIT ?",
            (worth, _SHED_AT_ONCE),
        ).fetchall()
        if not rows:
            return False
        keys, times_ns = [row[:2] for row in rows], [row[2] for row in rows]
        with transaction(self._db):
            self._db.executemany("DELETE FROM records WHERE lane = ? AND sequence = ?", keys)
            self._db.executemany(
                "DELETE FROM pending WHERE hub = ? AND lane = ? AND sequence = ?",
                [(hub, *key) for hub in self._hubs for key in keys],
            )
            self._db.execute(
                "INSERT INTO dropped VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE"
                " SET count = count + ?2, first_ns = min(first_ns, ?3), last_ns = max(last_ns, ?4)",
                (worth, len(rows), min(times_ns), max(times_ns)),
            )
        return True

    def _count_backlog(self) -> None:
        self._backlog = dict.fromkeys(self._hubs, 0)
        self._backlog.update(self._db.execute("SELECT hub, count(*) FROM pending GROUP BY hub"))


def _worth_and_time(record: Record) -> tuple[int, int]:
    if isinstance(record, Window):
        return 0, record.trace.start_ns
    if isinstance(record, Pick):
        return PICK_WORTH, record.time_ns
    time_ns = record.end_ns if isinstance(record, MachineryReport) else record.time_ns
    return int(lane_of(record) is Lane.URGENT), time_ns


def _bytes_written() -> int:
    """By this process to any disk, as Linux counts it. Zero elsewhere."""
    with suppress(OSError, IndexError, ValueError):
        return int(Path("/proc/self/io").read_text().split("write_bytes:")[1].split()[0])
    return 0
