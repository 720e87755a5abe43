"""Feeds a node the files that an interrogator writes to a folder, each one once."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import Field

from ...core.blocks import Block
from ...core.errors import DeviceError, InputError
from ...core.fibre_blocks import FibreBlock
from ...core.fibre_settings import FibreName
from ...core.settings import FilePath
from ..source import Receipt
from ..source_settings import CommonSettings, Name
from ..watched_folders import Arrived, WatchedFolders
from .clock import FibreClock
from .vendor_file import read_file, require_dascore

_log = logging.getLogger(__name__)
_REMEMBERED_FILES = 100


class DasFolderSettings(CommonSettings):
    kind: Literal["das-folder"]
    folder: FilePath
    fibre: FibreName
    """The name of one of the site's `[[fibres]]`."""
    ledger: FilePath = Field(default=Path("das-ledger"), validate_default=True)
    """A folder for the record of which files are done. The files are neither copied nor moved."""
    pattern: Name = "*"
    settle_s: float = Field(default=5, ge=0.05, le=3600)
    """A file is read when it has not changed for this long."""


class DasFolderSource:
    """Files that follow on in time are one segment, so an event across two is found whole."""

    def __init__(self, settings: DasFolderSettings) -> None:
        self.name = str(settings.folder)
        self._ledger = settings.ledger / settings.fibre
        self._folders = WatchedFolders(
            [settings.folder], self._ledger, settings.settle_s, settings.pattern
        )
        self._clock = FibreClock(self.name, settings.fibre)
        self._open = False
        self._reading: tuple[Arrived, Iterator[FibreBlock]] | None = None
        self._fed_until_ns: dict[Path, int] = {}
        self._receipts: list[Receipt] = []
        self._unnoted: Arrived | None = None
        self._free = threading.Event()
        """Set while no file awaits its receipt."""
        self._free.set()

    def open(self) -> None:
        try:
            require_dascore()
            self._ledger.mkdir(parents=True, exist_ok=True)
        except (InputError, OSError) as error:
            raise DeviceError(f"{self.name}: {error}.") from None
        if self._free.is_set():
            self._folders.open()
        self._open = True

    def read(self, timeout_s: float) -> list[Block]:
        if not self._open:
            raise DeviceError(f"{self.name}: not open.")
        if not self._free.wait(timeout_s):
            return []
        self._note_done()
        if self._reading is None:
            if (file := self._folders.next_file()) is None:
                time.sleep(timeout_s)
                return []
            self._reading = file, read_file(file.path, self._clock)
        return self._next_blocks(*self._reading)

    def take_receipts(self) -> list[Receipt]:
        receipts, self._receipts = self._receipts, []
        return receipts

    def close(self) -> list[Block]:
        self._open = False
        return []

    def counters(self) -> dict[str, int]:
        return {**self._folders.counts, **self._clock.counts}

    def _next_blocks(self, file: Arrived, blocks: Iterator[FibreBlock]) -> list[Block]:
        try:
            block = next(blocks, None)
        except InputError as error:
            self._reading = None
            if file.overdue:
                _log.warning("%s It is passed over.", error)
                self._folders.done(file, str(error))
            return []
        if block is not None:
            return self._unfed(file.path, block)
        self._reading, self._unnoted = None, file
        self._free.clear()
        self._receipts.append(Receipt(frozenset(), self._confirm))
        return []

    def _unfed(self, path: Path, block: FibreBlock) -> list[Block]:
        """Some formats can be read while they still grow, and are then offered again."""
        fed_ns = self._fed_until_ns.pop(path, block.stamp.time_ns)
        self._fed_until_ns[path] = max(fed_ns, block.time_of(block.end_sample))
        if len(self._fed_until_ns) > _REMEMBERED_FILES:
            del self._fed_until_ns[next(iter(self._fed_until_ns))]
        fed = max(0, round((fed_ns - block.stamp.time_ns) * 1e-9 * block.rate_hz))
        if fed >= block.samples.shape[1]:
            return []
        first = block.first_sample + fed
        stamp = replace(block.stamp, time_ns=block.time_of(first))
        return [replace(block, first_sample=first, samples=block.samples[:, fed:], stamp=stamp)]

    def _confirm(self) -> None:
        with suppress(DeviceError):  # The next `read` tries again, and reports it.
            self._note_done()
        self._free.set()

    def _note_done(self) -> None:
        if self._unnoted:
            self._folders.done(self._unnoted)
            self._unnoted = None
