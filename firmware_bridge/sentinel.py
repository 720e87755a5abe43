"""Feeds a node the waveform files that other systems put in folders, each one once."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Literal

from pydantic import Field, model_validator

from ..core.blocks import Block, Trace
from ..core.errors import InputError
from ..core.settings import FilePath
from ..core.times import TimeQuality, to_ns
from .assembler import blocks_of
from .file_archive import FileArchive
from .file_ledger import state_of
from .irig.frames import ControlBits
from .irig.recordings import retimed
from .watched_folders import Arrived
from .watching_source import WatchingSettings, WatchingSource
from .waveform_file import read_file

_log = logging.getLogger(__name__)
_LARGEST_BYTES = 256_000_000
_BLOCK_VALUES = 2_000_000
"""While a node works on a block it sends no heartbeat and does not feed its watchdog."""


class SentinelSettings(WatchingSettings):
    kind: Literal["sentinel"]
    folders: tuple[FilePath, ...] = Field(min_length=1)
    archive: FilePath
    """For copies of the files, and the record of which are done."""
    archive_gb: float = Field(default=20, gt=0, le=1e6)
    """The oldest days' copies are deleted to stay under this."""
    control_bits: ControlBits | None = None

    @property
    def watched(self) -> tuple[Path, ...]:
        return self.folders

    @model_validator(mode="after")
    def _apart(self) -> "SentinelSettings":
        if any(folder.resolve().is_relative_to(self.archive.resolve()) for folder in self.folders):
            raise ValueError("give `archive` a folder of its own, which holds no watched one")
        return self


class Sentinel(WatchingSource):
    """Each file is picked by itself, so a file that is fed again gives the same picks."""

    def __init__(self, settings: SentinelSettings) -> None:
        super().__init__(settings, settings.archive)
        self._archive = FileArchive(settings.archive, settings.archive_gb * 1e9)
        self._control_bits = settings.control_bits
        self._numbers = count()
        self._unread_codes = 0

    def counters(self) -> dict[str, int]:
        own = {"unread_time_codes": self._unread_codes, "uncopied_files": self._archive.uncopied}
        return {**self._folders.counts, **own}

    def _feed(self, file: Arrived) -> Iterator[list[Block]]:
        traces, reason = self._traces_of(file)
        if (reason and not file.overdue) or state_of(file.path) != file.state:
            return
        self._archive.keep(file, reason)
        blocks = self._blocks_of(traces)
        yield blocks
        self._await_receipt(file, (block.clock for block in blocks), reason)

    def _traces_of(self, file: Arrived) -> tuple[list[Trace], str]:
        """What is sound, and why the rest is not."""
        if file.state[0] > _LARGEST_BYTES:
            return [], f"it is over {_LARGEST_BYTES / 1e6:g} MB. Have shorter files written"
        try:
            contents = read_file(file.path, control_bits=self._control_bits)
        except InputError as error:
            return [], str(error)
        traces = contents.traces
        # Correcting a file twice would lose the flags of stretches too short to decode again.
        if any(t.stream.is_time_code and t.quality is TimeQuality.STATED for t in traces):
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
            for whole in blocks_of(traces)
            for block in _pieces(whole)
        ]


def _pieces(block: Block) -> Iterator[Block]:
    assert block.stamp
    length = _BLOCK_VALUES // len(block.samples)
    for first in range(0, block.samples.shape[1], length):
        yield replace(
            block,
            first_sample=block.first_sample + first,
            samples=block.samples[:, first : first + length],
            stamp=replace(block.stamp, time_ns=block.stamp.time_ns + to_ns(first / block.rate_hz)),
        )
