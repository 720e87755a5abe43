"""Which spooled records have been taken in, and the messages that could not be."""

import sqlite3
import time
from collections.abc import Mapping

from ...core.databases import transaction
from ...core.messages import Lane

_KEPT_ASIDE = 10_000
_KEPT_BYTES = 100_000
_REFUSED = "refused: "


class Receipts:
    """Sequence numbers are held as ranges, so the table stays small however long a node runs."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def is_new(self, node: str, spool: str, lane: Lane, sequence: int) -> bool:
        """Note a record's key, and say whether this is the first time."""
        of_lane, key = "node = ? AND spool = ? AND lane = ?", (node, spool, lane.value)
        before = self._db.execute(
            f"SELECT first, last FROM receipts WHERE {of_lane} AND first <= ?"
            " ORDER BY first DESC LIMIT 1",
            (*key, sequence),
        ).fetchone()
        if before and sequence <= before[1]:
            return False
        after = self._db.execute(
            f"DELETE FROM receipts WHERE {of_lane} AND first = ? RETURNING last",
            (*key, sequence + 1),
        ).fetchall()
        first = before[0] if before and before[1] == sequence - 1 else sequence
        last = after[0][0] if after else sequence
        self._db.execute("REPLACE INTO receipts VALUES (?, ?, ?, ?, ?)", (*key, first, last))
        return True

    def set_aside(self, node: str | None, reason: str, body: bytes) -> None:
        """Keep an unusable message for inspection. Only the latest are kept; all are counted."""
        number = self._db.execute(
            "INSERT INTO set_aside VALUES (NULL, ?, ?, ?, ?)",
            (time.time_ns(), node, reason, body[:_KEPT_BYTES]),
        ).lastrowid
        self._db.execute("DELETE FROM set_aside WHERE id <= ?", ((number or 0) - _KEPT_ASIDE,))

    def set_aside_count(self) -> int:
        return int(self._db.execute("SELECT coalesce(max(id), 0) FROM set_aside").fetchone()[0])

    def count_refusals(self, refusals: Mapping[str, int]) -> None:
        with transaction(self._db):
            self._db.executemany(
                "INSERT INTO state VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = value + ?2",
                [(_REFUSED + reason, count) for reason, count in refusals.items()],
            )

    def refusals(self) -> dict[str, int]:
        """How many connections and messages the hub has ever refused, by reason."""
        rows = self._db.execute(
            "SELECT name, value FROM state WHERE name LIKE ?", (f"{_REFUSED}%",)
        )
        return {name.removeprefix(_REFUSED): count for name, count in rows}
