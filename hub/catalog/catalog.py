"""A hub's folder: one SQLite file, and a miniSEED file for each event."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Self

from ...core.databases import DamagedError, transaction
from ...core.errors import InputError, MinequakeError
from .events import EventStore
from .fibres import FibreStore
from .hazard import HazardStore
from .nodes import NodeStore
from .outages import OutageStore
from .picks import PickStore
from .receipts import Receipts
from .schema import CATALOG_FILE, WAVEFORM_FOLDER, open_database
from .waveform_files import WaveformFiles
from .windows import WindowStore

_log = logging.getLogger(__name__)

FAULTS = "faults"
"""The catalog counts under this name the stretches and events that it failed to work out."""


class Catalog:
    """One thread owns it. Each method of its stores joins the caller's transaction."""

    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self.connection, self.folder = connection, folder
        self.events = EventStore(connection)
        self.picks = PickStore(connection)
        self.windows = WindowStore(connection)
        self.fibres = FibreStore(connection)
        self.nodes = NodeStore(connection)
        self.outages = OutageStore(connection)
        self.hazard = HazardStore(connection)
        self.receipts = Receipts(connection)
        self.waveform_files = WaveformFiles(connection, folder / WAVEFORM_FOLDER)

    @classmethod
    def open(cls, path: Path, *, create: bool = False) -> Self:
        """`path` is the folder or the database in it."""
        file = path if path.is_file() else path / CATALOG_FILE
        try:
            return cls(open_database(file, create=create), file.parent)
        except DamagedError:
            if file.suffix == ".db":
                raise
            raise InputError(f"{file} is no catalog. Give the folder of {CATALOG_FILE}.") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.close()

    def transaction(self) -> AbstractContextManager[None]:
        return transaction(self.connection)

    @contextmanager
    def despite_faults(self, what: str) -> Iterator[None]:
        """Inside a transaction: undo and log work that fails, so that it blocks no later work.

        The disk's troubles pass through, since trying again may succeed.
        """
        self.connection.execute("SAVEPOINT attempt")
        try:
            yield
        except (sqlite3.OperationalError, OSError, MinequakeError):
            raise
        except Exception:
            _log.exception("Failed to %s. Please report this.", what)
            self.connection.execute("ROLLBACK TO attempt")
            self.remember(FAULTS, self.recall(FAULTS, 0) + 1)
        self.connection.execute("RELEASE attempt")

    def recall(self, name: str, default: Any = None) -> Any:
        row = self.connection.execute("SELECT value FROM state WHERE name = ?", (name,)).fetchone()
        return row[0] if row else default

    def remember(self, name: str, value: int | str) -> None:
        self.connection.execute("REPLACE INTO state VALUES (?, ?)", (name, value))
