"""Feeds a node the waveform files that other systems put in folders, each one once."""

import logging
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Literal

from pydantic import Field, model_validator

from ..core.blocks import Block, Trace
from ..core.errors import DeviceError, InputError
from ..core.settings import FilePath
from .assembler import blocks_of
from .irig.frames import ControlBits
from .irig.recordings import retimed
from .source import Receipt
from .source_settings import CommonSettings, Name
from .watched_folders import Arrived, WatchedFolders
from .waveform_file import read_file

_log = logging.getLogger(__name__)
_LARGEST_BYTES = 256_000_000


class SentinelSettings(CommonSettings):
    kind: Literal["sentinel"]
    folders: tuple[FilePath, ...] = Field(min_length=1)
    archive: FilePath
    """For copies of the files, and the record of which are done."""
    pattern: Name = "*"
    settle_s: float = Field(default=5, ge=0.05, le=3600)
    """A file is taken as complete when it has not changed for this long, and can be read."""
    control_bits: ControlBits | None = None

    @model_validator(mode="after")
    def _apart(self) -> "SentinelSettings":
        if any(folder.resolve().is_relative_to(self.archive.resolve()) for folder in self.folders):
            raise ValueError("give `archive` a folder of its own, which holds no watched one")
        return self


class Sentinel:
    """One file at a time, each by itself, so a file that is fed again gives the same picks."""

    def __init__(self, settings: SentinelSettings) -> None:
        more = len(settings.folders) - 1
        self.name = f"{settings.folders[0]}" + (f" and {more} more" if more else "")
        self._control_bits = settings.control_bits
        self._folders = WatchedFolders(
            settings.folders, settings.archive, settings.settle_s, settings.pattern
        )
        self._open = False
        self._numbers = count()
        self._receipts: list[Receipt] = []
        self._free = threading.Event()
        """Set while no file awaits its receipt."""
        self._free.set()
        self._unnoted: tuple[Arrived, str] | None = None
        self._unread_codes = 0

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
        file = self._folders.next_file()
        if file is None:
            time.sleep(timeout_s)
            return []
        traces, reason = self._traces_of(file)
        if (reason and not file.overdue) or not self._folders.keep(file, reason):
            return []
        blocks = self._blocks_of(traces)
        self._unnoted = file, reason
        self._free.clear()
        self._receipts.append(Receipt(frozenset(block.clock for block in blocks), self._confirm))
        return blocks

    def take_receipts(self) -> list[Receipt]:
        receipts, self._receipts = self._receipts, []
        return receipts

    def close(self) -> list[Block]:
        self._open = False
        return []

    def counters(self) -> dict[str, int]:
        return {**self._folders.counts, "unread_time_codes": self._unread_codes}

    def _confirm(self) -> None:
        with suppress(DeviceError):  # The next `read` tries again, and reports it.
            self._note_done()
        self._free.set()

    def _note_done(self) -> None:
        if self._unnoted:
            self._folders.done(*self._unnoted)
            self._unnoted = None

    def _traces_of(self, file: Arrived) -> tuple[list[Trace], str]:
        """What is sound, and why the rest is not."""
        if file.state[0] > _LARGEST_BYTES:
            return [], f"it is over {_LARGEST_BYTES / 1e6:g} MB. Have shorter files written"
        try:
            contents = read_file(file.path, control_bits=self._control_bits)
        except InputError as error:
            return [], str(error)
        traces = contents.traces
        if any(trace.stream.is_time_code for trace in traces):
            if corrected := retimed(traces, self._control_bits):
                traces = corrected
            elif not contents.damage:
                self._unread_codes += 1
                _log.warning("%s: its time code can't be read, so its own time is used.", file.path)
        return traces, contents.damage or ("" if traces else "it holds no samples")

    def _blocks_of(self, traces: list[Trace]) -> list[Block]:
        numbers: defaultdict[int, int] = defaultdict(lambda: next(self._numbers))
        return [
            replace(block, clock=f"{self.name}:{block.clock}", segment=numbers[block.segment])
            for block in blocks_of(traces)
        ]
