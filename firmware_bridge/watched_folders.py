"""Finds the files that other systems have finished writing, each until it has been dealt with.

It knows nothing of what the files hold, and never changes the folders that it watches.
"""

import hashlib
import logging
import os
import shutil
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from pathlib import Path
from stat import S_ISREG

from ..core.databases import Format, connect
from ..core.errors import DeviceError, InputError

_log = logging.getLogger(__name__)

_LEDGER = Format("ledger of files", application_id=0x4D51464C, version=1)
_SCHEMA = """
CREATE TABLE IF NOT EXISTS files (
    path BLOB NOT NULL, size INTEGER NOT NULL, modified_ns INTEGER NOT NULL, digest TEXT NOT NULL,
    reason TEXT NOT NULL, PRIMARY KEY (path, size, modified_ns));
CREATE INDEX IF NOT EXISTS digests ON files (digest);
PRAGMA user_version = 1
"""
_UNFINISHED = (".part", ".partial", ".tmp", ".filepart", "~")
_LOOK_EVERY_S = 1.0
_PATIENCE = 12
"""A file that can't be read gets this many settling times to become whole."""

_State = tuple[int, int]
"""Size, and the time of the last change."""


@dataclass(frozen=True, slots=True)
class Arrived:
    path: Path
    state: _State
    digest: str
    overdue: bool
    """It has been unchanged for so long that it will not get better."""


@dataclass(slots=True)
class _Watch:
    state: _State
    since_s: float
    next_try_s: float


class WatchedFolders:
    """Take a file from `next_file`, and then call `done` or, if it seems cut short, nothing.

    A file is known by its content, so a copy of one that is done is passed over. One that is not
    marked done is offered again: later, or after a restart. Failures raise `DeviceError`.
    """

    def __init__(
        self, folders: Sequence[Path], archive: Path, settle_s: float, pattern: str = "*"
    ) -> None:
        self.counts = {"files": 0, "repeated_files": 0, "files_set_aside": 0}
        self._folders, self._archive = folders, archive
        self._settle_s, self._pattern = settle_s, pattern.casefold()
        self._watches: dict[Path, _Watch] = {}
        self._look_at_s = 0.0

    def open(self) -> None:
        self._look_at_s = 0.0
        self._look()

    def next_file(self) -> Arrived | None:
        """The oldest file that has stopped changing and is not done."""
        self._look()
        now_s = time.monotonic()
        due = [(w.state[1], path) for path, w in self._watches.items() if w.next_try_s <= now_s]
        for _, path in sorted(due):
            watch = self._watches[path]
            watch.next_try_s = now_s + 2 * self._settle_s
            try:
                with path.open("rb") as file:
                    digest = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                if now_s - watch.since_s < 2 * self._settle_s:
                    _log.warning("%s can't be read: %s. Trying again.", path, error.strerror)
                continue
            overdue = now_s - watch.since_s >= _PATIENCE * self._settle_s
            file_now = Arrived(path, watch.state, digest, overdue)
            if _state_of(path) != watch.state:
                continue
            if not self._ask("SELECT 1 FROM files WHERE digest = ?", digest):
                return file_now
            self.counts["repeated_files"] += 1
            self._note(file_now, "a copy")
        return None

    def keep(self, file: Arrived, reason: str = "") -> bool:
        """Archive it as it is, or with a reason set it aside. False if it has changed meanwhile."""
        day = datetime.fromtimestamp(file.state[1] / 1e9, UTC).strftime("%Y-%m-%d")
        folder = self._archive / ("set-aside" if reason else "raw") / day / file.digest[:12]
        draft = self._archive / ".copying"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file.path, draft)
            with draft.open("rb") as copy:
                os.fsync(copy.fileno())
            if _state_of(file.path) != file.state:
                return False
            draft.replace(folder / file.path.name)
            if reason:
                why = folder.with_suffix(".txt")
                why.write_text(f"{file.path}: {reason}.\n", "utf-8", "backslashreplace")
                _log.warning("%s is set aside in %s: %s.", file.path, folder, reason)
        except OSError as error:
            if _state_of(file.path) != file.state:
                return False
            raise DeviceError(
                f"{self._archive}: can't archive {file.path.name}: {error.strerror}. "
                "Check the disk and the rights."
            ) from None
        return True

    def done(self, file: Arrived, reason: str = "") -> None:
        """Never offer it again. Any thread may call this, while no other call is running."""
        self._note(file, reason)
        self.counts["files_set_aside" if reason else "files"] += 1

    def _note(self, file: Arrived, reason: str) -> None:
        row = (os.fsencode(file.path), *file.state, file.digest, ascii(reason)[1:-1])
        self._ask("REPLACE INTO files VALUES (?, ?, ?, ?, ?)", *row)
        if (watch := self._watches.get(file.path)) and watch.state == file.state:
            watch.next_try_s = float("inf")

    def _look(self) -> None:
        began_s = time.monotonic()
        if began_s < self._look_at_s:
            return
        watches = {}
        with self._ledger() as ledger:
            for path, state in self._listing():
                watch = self._watches.get(path)
                if watch is None or watch.state != state:
                    query = "SELECT 1 FROM files WHERE (path, size, modified_ns) = (?, ?, ?)"
                    known = ledger.execute(query, (os.fsencode(path), *state)).fetchone()
                    now_s = time.monotonic()
                    watch = _Watch(state, now_s, float("inf") if known else now_s + self._settle_s)
                watches[path] = watch
        self._watches = watches
        # A huge or slow folder is listed less often.
        pause_s = max(min(_LOOK_EVERY_S, self._settle_s / 2), 20 * (time.monotonic() - began_s))
        self._look_at_s = time.monotonic() + min(pause_s, 60 * _LOOK_EVERY_S)

    def _listing(self) -> Iterator[tuple[Path, _State]]:
        readable = [folder for folder in self._folders if os.access(folder, os.R_OK | os.X_OK)]
        if not any(folder.is_dir() for folder in readable):
            raise DeviceError(
                f"{self._folders[0]}: no such folder, or it can't be read. Check the path, and "
                "that a share is mounted."
            )
        self.counts["absent_folders"] = len(self._folders) - len(readable)
        archive = self._archive.resolve()
        for folder in readable:
            for parent, inner, names in os.walk(folder.resolve()):
                inner[:] = [n for n in inner if n[0] != "." and Path(parent, n) != archive]
                for name in names:
                    folded = name.casefold()
                    wanted = fnmatchcase(folded, self._pattern) and not folded.endswith(_UNFINISHED)
                    if wanted and name[0] != "." and (state := _state_of(Path(parent, name))):
                        yield Path(parent, name), state

    def _ask(self, statement: str, *values: object) -> bool:
        with self._ledger() as ledger:
            return ledger.execute(statement, values).fetchone() is not None

    @contextmanager
    def _ledger(self) -> Iterator[sqlite3.Connection]:
        """Opened for each use, since two threads take turns with it."""
        path = self._archive / "ledger.db"
        try:
            with closing(connect(path, _LEDGER, create=True)) as ledger:
                if not ledger.execute("PRAGMA user_version").fetchone()[0]:
                    ledger.executescript(_SCHEMA)
                yield ledger
        except InputError as error:
            raise DeviceError(str(error)) from None
        except sqlite3.Error as error:
            raise DeviceError(f"{path}: {error}. Check the disk.") from None


def _state_of(path: Path) -> _State | None:
    with suppress(OSError):
        status = path.stat()
        if S_ISREG(status.st_mode):
            return status.st_size, status.st_mtime_ns
    return None
