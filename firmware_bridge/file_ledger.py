"""The record of which watched files are done."""

import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from stat import S_ISREG

from ..core.databases import Format, connect, create_once, transaction
from ..core.errors import DeviceError, InputError

_FORMAT = Format("ledger of files", application_id=0x4D51464C, version=1)
_SCHEMA = (
    """CREATE TABLE files (
    path BLOB NOT NULL, size INTEGER NOT NULL, modified_ns INTEGER NOT NULL, digest TEXT NOT NULL,
    reason TEXT NOT NULL, PRIMARY KEY (path, size, modified_ns))""",
    "CREATE INDEX digests ON files (digest)",
    "PRAGMA user_version = 1",
)
_REMEMBERED_FILES = 100_000
"""Earlier ones are remembered only for as long as they are still there."""

State = tuple[int, int]
"""A file's size, and the time of its last change."""


def state_of(path: Path) -> State | None:
    with suppress(OSError):
        status = path.stat()
        if S_ISREG(status.st_mode):
            return status.st_size, status.st_mtime_ns
    return None


class FileLedger:
    """Failures raise `DeviceError`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def unknown(self, files: Iterable[tuple[Path, State]]) -> list[tuple[Path, State]]:
        query = "SELECT 1 FROM files WHERE (path, size, modified_ns) = (?, ?, ?)"
        with self._opened() as ledger:
            return [
                (path, state)
                for path, state in files
                if not ledger.execute(query, (os.fsencode(path), *state)).fetchone()
            ]

    def has_content(self, digest: str) -> bool:
        query = "SELECT 1 FROM files WHERE digest = ?"
        with self._opened() as ledger:
            return bool(ledger.execute(query, (digest,)).fetchone())

    def note(self, path: Path, state: State, digest: str, reason: str) -> None:
        row = (os.fsencode(path), *state, digest, ascii(reason)[1:-1])
        with self._opened() as ledger:
            ledger.execute("REPLACE INTO files VALUES (?, ?, ?, ?, ?)", row)

    def forget_gone_files(self) -> None:
        query = (
            "SELECT rowid, path, size, modified_ns FROM files "
            "WHERE rowid <= (SELECT max(rowid) FROM files) - ?"
        )
        with self._opened() as ledger:
            gone = [
                (row,)
                for row, path, size, modified_ns in ledger.execute(query, (_REMEMBERED_FILES,))
                if state_of(Path(os.fsdecode(path))) != (size, modified_ns)
            ]
            with transaction(ledger):
                ledger.executemany("DELETE FROM files WHERE rowid = ?", gone)

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        """For each use, since two threads take turns with it."""
        path = self.folder / "ledger.db"
        try:
            with closing(connect(path, _FORMAT, create=True)) as ledger:
                create_once(ledger, _SCHEMA)
                yield ledger
        except InputError as error:
            raise DeviceError(str(error)) from None
        except sqlite3.Error as error:
            raise DeviceError(f"{path}: {error}. Check the disk.") from None
