"""The user's waveform files, and the chunks of time to work through."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.times import NS_PER_S, to_ns
from ..firmware_bridge.file_index import FileIndex, scan_files
from .recorded_sensors import pickable

_log = logging.getLogger(__name__)

_CHUNK_SAMPLES = 30_000_000
_CHUNK_S = (30, 1800)

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much is done and the total."""


def no_progress(what: str, done: int, total: int) -> None:
    pass


@dataclass(frozen=True)
class Chunk:
    """Owns the results from `start_ns` up to `end_ns`, and reads a margin either side."""

    start_ns: int
    end_ns: int
    margin_ns: int

    def owns(self, time_ns: int) -> bool:
        return self.start_ns <= time_ns < self.end_ns

    @property
    def read_span_ns(self) -> tuple[int, int]:
        return self.start_ns - self.margin_ns, self.end_ns + self.margin_ns


class Problems:
    """Names each troubled file once, however many chunks meet it."""

    def __init__(self) -> None:
        self.files: set[Path] = set()

    def report(self, problems: Iterable[tuple[Path, str]]) -> None:
        for path, reason in problems:
            if path.absolute() not in self.files:
                self.files.add(path.absolute())
                _log.warning("%s: %s", path, reason)


def index_files(
    paths: Sequence[Path],
    problems: Problems,
    progress: Progress,
    wanted: Callable[[Path], bool] = bool,
) -> FileIndex:
    index = scan_files(paths, lambda done, total: progress("Reading headers", done, total), wanted)
    if not index.sensors():
        if len(index.skipped) == 1:
            raise InputError("{}: {}".format(*index.skipped[0]))
        problems.report(index.skipped)
        raise InputError(
            f"No waveforms in {', '.join(map(str, paths))}. Give miniSEED, SAC, GCF or other "
            "waveform files, or folders of them."
        )
    problems.report(index.skipped)
    return pickable(index)


def plan_chunks(index: FileIndex, margin_s: float) -> list[Chunk]:
    """Chunks small enough for memory. They depend on the data alone, and skip its gaps."""
    rates_hz = {extent.stream: extent.rate_hz for extent in index.extents()}
    length_s = np.clip(_CHUNK_SAMPLES / sum(rates_hz.values()), *_CHUNK_S)
    length_ns = int(max(length_s, 4 * margin_s)) * NS_PER_S
    margin_ns = to_ns(margin_s)
    runs: list[list[int]] = []
    for start_ns, end_ns in index.spans():
        if runs and start_ns - runs[-1][1] <= 2 * margin_ns:
            runs[-1][1] = end_ns
        else:
            runs.append([start_ns, end_ns])
    return [
        Chunk(first_ns, min(first_ns + length_ns, end_ns), margin_ns)
        for start_ns, end_ns in runs
        for first_ns in range(start_ns, end_ns, length_ns)
    ]


def part_for(index: FileIndex, chunk: Chunk) -> FileIndex:
    """The files that a chunk reads, under paths that hold in a worker's own folder too."""
    files = index.during(*chunk.read_span_ns)
    return FileIndex([replace(file, path=file.path.absolute()) for file in files])
