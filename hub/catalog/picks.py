"""Every pick that the nodes have sent, whether or not it belongs to an event."""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import Any

from ...core.picks import Pick
from ...core.times import EARLIEST_NS, LATEST_NS, TimeQuality

_COLUMNS = (
    "station, phase, time_ns, probability, onset_error_s, time_quality, clock_error_s, snr,"
    " polarity, requested, clock"
)
_NAMES = _COLUMNS.split(", ")


class PickStore:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def add(self, picks: Iterable[Pick]) -> None:
        """A pick that is already here, as when files are played twice, is not added again."""
        self._db.executemany(
            f"INSERT OR IGNORE INTO picks ({_COLUMNS}) VALUES ({', '.join('?' * len(_NAMES))})",
            ([getattr(pick, name) for name in _NAMES] for pick in picks),
        )

    def between(self, start_ns: int, end_ns: int) -> Iterator[Pick]:
        rows = self._db.execute(
            f"SELECT {_COLUMNS} FROM picks WHERE time_ns BETWEEN ? AND ? ORDER BY time_ns, station",
            (start_ns, end_ns),
        )
        return map(_pick, rows)

    def all(self) -> Iterator[Pick]:
        return self.between(EARLIEST_NS, LATEST_NS)

    def count(self) -> int:
        return int(self._db.execute("SELECT count(*) FROM picks").fetchone()[0])

    def last_id(self) -> int:
        return int(self._db.execute("SELECT coalesce(max(id), 0) FROM picks").fetchone()[0])

    def waiting(self, start_ns: int, end_ns: int, limit: int) -> list[int]:
        """The times of the first picks in a span that the events take no account of yet."""
        rows = self._db.execute(
            "SELECT time_ns FROM picks INDEXED BY picks_waiting"
            " WHERE waiting AND time_ns BETWEEN ? AND ? ORDER BY time_ns LIMIT ?",
            (start_ns, end_ns, limit),
        )
        return [time_ns for (time_ns,) in rows]

    def mark_associated(self, start_ns: int = EARLIEST_NS, end_ns: int = LATEST_NS) -> None:
        self._db.execute(
            "UPDATE picks INDEXED BY picks_waiting SET waiting = 0"
            " WHERE waiting AND time_ns BETWEEN ? AND ?",
            (start_ns, end_ns),
        )

    def mark_spike(self, picks: Iterable[Pick]) -> None:
        self._db.executemany(
            "UPDATE picks SET spike = 1 WHERE time_ns = ? AND station = ?",
            ((pick.time_ns, pick.station) for pick in picks),
        )

    def spikes(self) -> list[Pick]:
        """The picks of electrical pulses."""
        return [_pick(row) for row in self._db.execute(f"SELECT {_COLUMNS} FROM picks WHERE spike")]


def _pick(row: tuple[Any, ...]) -> Pick:
    fields = dict(zip(_NAMES, row, strict=True))
    fields["time_quality"] = TimeQuality(fields["time_quality"])
    fields["requested"] = bool(fields["requested"])
    return Pick(**fields)
