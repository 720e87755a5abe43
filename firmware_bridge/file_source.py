"""Plays waveform files to a node, as if they came from an instrument."""

import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from pydantic import Field

from ..core.blocks import Block
from ..core.errors import DeviceError
from ..core.settings import FilePath
from ..core.times import NS_PER_S
from .assembler import Assembler
from .file_index import FileIndex, Problem, scan_files
from .source import name_of_paths
from .source_settings import CommonSettings
from .traces import within

_log = logging.getLogger(__name__)
_CHUNK_NS = 20 * NS_PER_S
_PACED_STEP_NS = NS_PER_S // 10


class FileSettings(CommonSettings):
    kind: Literal["files"]
    paths: tuple[FilePath, ...] = Field(min_length=1)
    """Waveform files, and folders of them."""
    speed: float = Field(default=1.0, ge=0)
    """Seconds of data played in a second. 0 is as fast as possible."""


class FileSource:
    """Times with no data are passed over. Opened again, it goes on from where it was."""

    def __init__(self, settings: FileSettings) -> None:
        self.name = name_of_paths(settings.paths)
        self._settings = settings
        self._assembler = Assembler(f"{self.name}:")
        self._steps: Iterator[tuple[int, list[Block]]] | None = None
        self._due_s: float | None = None
        self._bad_files: set[Path] = set()

    def open(self) -> None:
        if self._steps is None:
            index = scan_files(self._settings.paths)
            self._report(index.skipped)
            if not index.files:
                cause = "{}: {}".format(*index.skipped[0]) if index.skipped else "it is empty"
                raise DeviceError(f"{self.name}: no waveforms ({cause}). Check `paths`.")
            self._steps = self._play(index)
        self._due_s = time.monotonic()

    def read(self, timeout_s: float) -> list[Block] | None:
        if self._steps is None or self._due_s is None:
            raise DeviceError(f"{self.name}: not open.")
        early_s = self._due_s - time.monotonic()
        time.sleep(max(min(early_s, timeout_s), 0))
        if early_s > timeout_s:
            return []
        step = next(self._steps, None)
        if step is None:
            return None
        duration_ns, blocks = step
        if self._settings.speed:
            self._due_s += duration_ns / NS_PER_S / self._settings.speed
        return blocks

    def close(self) -> list[Block]:
        self._due_s = None
        return self._assembler.flush()

    def counters(self) -> dict[str, int]:
        return {"bad_files": len(self._bad_files), **self._assembler.counters()}

    def _play(self, index: FileIndex) -> Iterator[tuple[int, list[Block]]]:
        """Each step's duration and blocks."""
        step_ns = _PACED_STEP_NS if self._settings.speed else NS_PER_S
        for span_start, span_end in index.spans():
            for chunk_start in range(span_start, span_end, _CHUNK_NS):
                chunk_end = min(chunk_start + _CHUNK_NS, span_end)
                traces, problems = index.read(chunk_start, chunk_end)
                self._report(problems)
                for start in range(chunk_start, chunk_end, step_ns):
                    end = min(start + step_ns, chunk_end)
                    blocks = self._assembler.add(within(traces, start, end))
                    yield end - start, blocks + self._assembler.flush(start)
            yield 0, self._assembler.flush()

    def _report(self, problems: list[Problem]) -> None:
        for path, reason in problems:
            if path not in self._bad_files:
                self._bad_files.add(path)
                _log.warning("%s: %s.", path, reason)
