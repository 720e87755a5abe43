"""Finds the files that other systems have finished writing, each until it has been dealt with.

It knows nothing of what the files hold, and never changes the folders that it watches.
"""

import hashlib
import logging
import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from ..core.errors import DeviceError
from .file_ledger import FileLedger, State, state_of

_log = logging.getLogger(__name__)
_UNFINISHED = (".part", ".partial", ".tmp", ".filepart", "~")
_LOOK_EVERY_S = 1.0
_PATIENCE = 12
"""A file that can't be read gets this many settling times to become whole."""
_FILES_BETWEEN_FORGETTING = 10_000


@dataclass(frozen=True, slots=True)
class Arrived:
    path: Path
    state: State
    digest: str
    overdue: bool
    """It has been unchanged for so long that it will not get better."""


@dataclass(slots=True)
class _Watch:
    state: State
    since_s: float
    next_try_s: float
    refused: bool = False


class WatchedFolders:
    """Take a file from `next_file`, and then call `done` or, if it seems cut short, nothing.

    A file is known by its content, so a copy of one that is done is passed over. One that is not
    marked done is offered again: later, or after a restart. Failures raise `DeviceError`.
    """

    def __init__(
        self, folders: Sequence[Path], ledger: FileLedger, settle_s: float, pattern: str
    ) -> None:
        self.counts = {"files": 0, "repeated_files": 0, "files_set_aside": 0}
        self._folders, self._ledger = folders, ledger
        self._settle_s, self._pattern = settle_s, pattern.casefold()
        self._watches: dict[Path, _Watch] = {}
        """Only of the files that are not done, so that a year's files take no memory."""
        self._look_at_s = 0.0
        self._files_until_forgetting = 0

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
                with path.open("rb") as content:
                    digest = hashlib.file_digest(content, "sha256").hexdigest()
            except OSError as error:
                if not watch.refused:
                    watch.refused = True
                    _log.warning("%s can't be read: %s. Trying again.", path, error.strerror)
                continue
            if state_of(path) != watch.state:
                continue
            # A new file shows that the share is mounted, so what is missing from it has gone.
            if self._files_until_forgetting <= 0 and not self.counts["absent_folders"]:
                self._files_until_forgetting = _FILES_BETWEEN_FORGETTING
                self._ledger.forget_gone_files()
            overdue = now_s - watch.since_s >= _PATIENCE * self._settle_s
            file = Arrived(path, watch.state, digest, overdue)
            if not self._ledger.has_content(digest):
                return file
            self.counts["repeated_files"] += 1
            self._note(file, "a copy")
        return None

    def done(self, file: Arrived, reason: str = "") -> None:
        """Never offer it again. Any thread may call this, while no other call is running."""
        self._note(file, reason)
        self.counts["files_set_aside" if reason else "files"] += 1

    def _note(self, file: Arrived, reason: str) -> None:
        self._ledger.note(file.path, file.state, file.digest, reason)
        self._files_until_forgetting -= 1
        if (watch := self._watches.get(file.path)) and watch.state == file.state:
            del self._watches[file.path]

    def _look(self) -> None:
        began_s = time.monotonic()
        if began_s < self._look_at_s:
            return
        watches = {}
        for path, state in self._ledger.unknown(self._listing()):
            watch, now_s = self._watches.get(path), time.monotonic()
            if watch is None or watch.state != state:
                watch = _Watch(state, now_s, now_s + self._settle_s)
            watches[path] = watch
        self._watches = watches
        # A huge or slow folder is listed less often.
        pause_s = max(min(_LOOK_EVERY_S, self._settle_s / 2), 20 * (time.monotonic() - began_s))
        self._look_at_s = time.monotonic() + min(pause_s, 60 * _LOOK_EVERY_S)

    def _listing(self) -> Iterator[tuple[Path, State]]:
        readable = [folder for folder in self._folders if os.access(folder, os.R_OK | os.X_OK)]
        if not any(folder.is_dir() for folder in readable):
            raise DeviceError(
                f"{self._folders[0]}: no such folder, or it can't be read. Check the path, and "
                "that a share is mounted."
            )
        self.counts["absent_folders"] = len(self._folders) - len(readable)
        own = self._ledger.folder.resolve()
        for folder in readable:
            for parent, inner, names in os.walk(folder.resolve()):
                inner[:] = [n for n in inner if n[0] != "." and Path(parent, n) != own]
                for name in names:
                    path, folded = Path(parent, name), name.casefold()
                    wanted = fnmatchcase(folded, self._pattern) and not folded.endswith(_UNFINISHED)
                    if wanted and name[0] != "." and (state := state_of(path)):
                        yield path, state
