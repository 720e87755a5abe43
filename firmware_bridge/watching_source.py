"""What the sources that watch folders share: one file at a time, each done only on its receipt."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from pydantic import Field

from ..core.blocks import Block
from ..core.errors import DeviceError
from .file_ledger import FileLedger
from .source import Receipt, name_of_paths
from .source_settings import CommonSettings, Name
from .watched_folders import Arrived, WatchedFolders


class WatchingSettings(CommonSettings):
    pattern: Name = "*"
    settle_s: float = Field(default=5, ge=0.05, le=3600)
    """A file is taken as complete when it has not changed for this long, and can be read."""

    @property
    @abstractmethod
    def watched(self) -> tuple[Path, ...]: ...


class WatchingSource(ABC):
    def __init__(self, settings: WatchingSettings, ledger_folder: Path) -> None:
        self.name = name_of_paths(settings.watched)
        self._folders = WatchedFolders(
            settings.watched, FileLedger(ledger_folder), settings.settle_s, settings.pattern
        )
        self._open = False
        self._feeding: Iterator[list[Block]] = iter(())
        self._receipts: list[Receipt] = []
        self._unnoted: tuple[Arrived, str] | None = None
        self._free = threading.Event()
        """Set while no file awaits its receipt."""
        self._free.set()

    def open(self) -> None:
        if self._free.is_set():
            self._folders.open()
        self._open = True

    def read(self, timeout_s: float) -> list[Block]:
        if not self._open:
            raise DeviceError(f"{self.name}: not open.")
        if not self._free.wait(timeout_s):
            return []
        self._note_done()
        if (blocks := next(self._feeding, None)) is not None or not self._free.is_set():
            return blocks or []
        if (file := self._folders.next_file()) is None:
            time.sleep(timeout_s)
            return []
        self._feeding = self._feed(file)
        return next(self._feeding, [])

    def take_receipts(self) -> list[Receipt]:
        """Those that follow the blocks read so far."""
        receipts, self._receipts = self._receipts, []
        return receipts

    def close(self) -> list[Block]:
        self._open = False
        return []

    @abstractmethod
    def _feed(self, file: Arrived) -> Iterator[list[Block]]:
        """The file's blocks. Unless it ends with `_await_receipt`, the file is offered again."""

    def _await_receipt(self, file: Arrived, clocks: Iterable[str] = (), reason: str = "") -> None:
        """`clocks` end with the file, and `reason` is why it was not sound."""
        self._unnoted = file, reason
        self._free.clear()
        self._receipts.append(Receipt(frozenset(clocks), self._confirm))

    def _confirm(self) -> None:
        with suppress(DeviceError):  # The next `read` tries again, and reports it.
            self._note_done()
        self._free.set()

    def _note_done(self) -> None:
        if self._unnoted:
            self._folders.done(*self._unnoted)
            self._unnoted = None
