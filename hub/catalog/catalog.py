"""A hub's folder: one SQLite file, and a miniSEED file for each event."""

import sqlite3
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Self

from ...core.databases import transaction
from .events import EventStore
from .hazard import HazardStore
from .nodes import NodeStore
from .outages import OutageStore
from .picks import PickStore
from .receipts import Receipts
from .schema import CATALOG_FILE, WAVEFORM_FOLDER, open_database
from .waveform_files import WaveformFiles
from .windows import WindowStore


class Catalog:
    """One thread owns it. Each method of its stores joins the caller's transaction."""

    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self.connection = connection
        self.events = EventStore(connection)
        self.picks = PickStore(connection)
        self.windows = WindowStore(connection)
        self.nodes = NodeStore(connection)
        self.outages = OutageStore(connection)
        self.hazard = HazardStore(connection)
        self.receipts = Receipts(connection)
        self.waveform_files = WaveformFiles(connection, folder / WAVEFORM_FOLDER)

    @classmethod
    def open(cls, path: Path, *, create: bool = False) -> Self:
        """`path` is the folder or the database in it."""
        file = path if path.is_file() else path / CATALOG_FILE
        return cls(open_database(file, create=create), file.parent)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.close()

    def transaction(self) -> AbstractContextManager[None]:
        return transaction(self.connection)

    def recall(self, name: str, default: Any = None) -> Any:
        row = self.connection.execute("SELECT value FROM state WHERE name = ?", (name,)).fetchone()
        return row[0] if row else default

    def remember(self, name: str, value: int | str) -> None:
        self.connection.execute("REPLACE INTO state VALUES (?, ?)", (name, value))
