"""What the hazard process last worked out for each zone, and each change of a zone's state."""

import sqlite3


class HazardStore:
    """Bodies are JSON, which `hazard.board` writes and reads."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def put(self, zone: str, what: str, time_ns: int, body: bytes) -> None:
        row = (zone, what, time_ns, body.decode())
        self._db.execute("REPLACE INTO hazard_now VALUES (?, ?, ?, ?)", row)

    def get(self, zone: str, what: str) -> tuple[int, str] | None:
        """When it was worked out, and the body."""
        query = "SELECT time_ns, body FROM hazard_now WHERE zone = ? AND what = ?"
        row: tuple[int, str] | None = self._db.execute(query, (zone, what)).fetchone()
        return row

    def add_change(self, zone: str, time_ns: int, body: bytes) -> None:
        row = (zone, time_ns, body.decode())
        self._db.execute("INSERT INTO hazard_changes VALUES (NULL, ?, ?, ?)", row)

    def changes(self, zone: str, start_ns: int, end_ns: int) -> list[str]:
        """Oldest first, beginning with the one that was in force at the start."""
        rows = self._db.execute(
            "SELECT body FROM hazard_changes WHERE zone = ?1 AND time_ns <= ?3 AND time_ns >="
            " coalesce((SELECT max(time_ns) FROM hazard_changes WHERE zone = ?1 AND time_ns <= ?2),"
            " ?2) ORDER BY time_ns, id",
            (zone, start_ns, end_ns),
        )
        return [body for (body,) in rows]

    def changes_after(self, change_id: int, limit: int) -> list[tuple[int, str]]:
        """Of every zone, in the order in which they were stored."""
        query = "SELECT id, body FROM hazard_changes WHERE id > ? ORDER BY id LIMIT ?"
        return list(self._db.execute(query, (change_id, limit)))
