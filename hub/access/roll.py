"""The allow-list: each enrolled node's name, public key and stations."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from ...core.databases import Format, connect, create_once, transaction
from ...core.errors import InputError
from ..owners import give_to_owner_of

ROLL_FILE = "nodes.db"
ROLL_FORMAT = Format("list of enrolled nodes", application_id=0x4D51524C, version=1)
REREAD_S = 1.0
"""A running hub follows a change within this."""
_SCHEMA = (
    "CREATE TABLE nodes (name TEXT PRIMARY KEY, public_key TEXT NOT NULL UNIQUE,"
    " stations TEXT NOT NULL)",
    "PRAGMA user_version = 1",
)


@dataclass(frozen=True)
class Enrolled:
    name: str
    public_key: str
    stations: tuple[str, ...]
    """Codes, in which * stands for any characters."""

    def speaks_for(self, station: str) -> bool:
        return station in self.stations or any(fnmatchcase(station, s) for s in self.stations)


class Roll:
    def __init__(self, data: Path) -> None:
        self._db = connect(data / ROLL_FILE, ROLL_FORMAT, create=True)
        create_once(self._db, _SCHEMA)
        give_to_owner_of(data, data.glob(f"{ROLL_FILE}*"))

    def close(self) -> None:
        self._db.close()

    def all(self) -> list[Enrolled]:
        rows = self._db.execute("SELECT name, public_key, stations FROM nodes ORDER BY name")
        return [Enrolled(name, key, tuple(json.loads(stations))) for name, key, stations in rows]

    def enrol(self, name: str, public_key: str, stations: Sequence[str]) -> None:
        """A name that is enrolled already gets the new key and stations."""
        with transaction(self._db):
            for other in self.all():
                if other.public_key == public_key and other.name != name:
                    raise InputError(f"That key is node {other.name}'s. Give each node its own.")
            self._db.execute(
                "REPLACE INTO nodes VALUES (?, ?, ?)", (name, public_key, json.dumps(stations))
            )

    def revoke(self, name: str) -> bool:
        """Says whether it was enrolled."""
        return bool(self._db.execute("DELETE FROM nodes WHERE name = ?", (name,)).rowcount)
