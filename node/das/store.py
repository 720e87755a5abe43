"""Full data is kept only around detections, in a folder that can't outgrow its limit."""

import logging
import shutil
from collections import deque
from pathlib import Path

from ...core.fibre_blocks import FibreBlock
from ...core.times import to_datetime
from ...firmware_bridge.das.kept_file import SUFFIX, write_kept_file
from .detector import Step

_log = logging.getLogger(__name__)

_MARGIN_S = 0.25
_LEAVE_FREE_BYTES = 1_000_000_000
"""For the spool, whose picks matter more."""


class Keeper:
    """Chooses the samples to keep, each only once, and counts the saving."""

    def __init__(self) -> None:
        self.seen_bytes = self.kept_bytes = 0
        self._next = 0

    def look(self, step: Step) -> list[FibreBlock]:
        run = step.run
        margin = round(_MARGIN_S * run.rate_hz)
        spans = [(d.time_ns, d.duration_s * run.rate_hz) for d in step.ended]
        if (event := step.finder.open) and not event.doubtful:
            spans.append((event.time_ns, event.end - event.start))
        blocks = []
        for time_ns, length in spans:
            start = event.start if event and time_ns == event.time_ns else run.sample_at(time_ns)
            first = max(int(start) - margin, self._next, run.raw.start)
            stop = min(int(start + length) + margin, run.done)
            if first < stop:
                blocks.append(run.block(first, stop))
                self._next = stop
        self._next = 0 if step.last else self._next
        self.seen_bytes += len(run.usable) * run.latest.shape[1] * run.latest.itemsize
        self.kept_bytes += sum(block.samples.nbytes for block in blocks)
        return blocks

    @property
    def saving(self) -> float | None:
        """How many times smaller the kept data is. None until some is kept."""
        return self.seen_bytes / self.kept_bytes if self.kept_bytes else None


class FibreStore:
    """The oldest files make room for new ones. `minequake das detect` reads them."""

    def __init__(self, folder: Path, most_bytes: float = 20e9) -> None:
        self._folder, self._most_bytes = folder, most_bytes
        found = sorted(folder.glob(f"*{SUFFIX}")) if folder.is_dir() else []
        self._files = deque((path, path.stat().st_size) for path in found)
        self._bytes = sum(size for _, size in self._files)
        self.problem = ""

    def write(self, block: FibreBlock) -> None:
        """A failure is put in `problem`, and stops nothing."""
        name = f"{to_datetime(block.stamp.time_ns):%Y%m%dT%H%M%S.%f}Z_{block.fibre}{SUFFIX}"
        path, size = self._folder / name, block.samples.nbytes
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            while self._files and not self._has_room(size):
                oldest, freed = self._files.popleft()
                oldest.unlink(missing_ok=True)
                self._bytes -= freed
            if not self._has_room(size):
                raise OSError(0, "no room")
            write_kept_file(path, block)
            self._files.append((path, path.stat().st_size))
            self._bytes += self._files[-1][1]
            self.problem = ""
        except OSError as error:
            problem = f"fibre data can't be kept in {self._folder}: {error.strerror}"
            if problem != self.problem:
                _log.error("%s. Detection goes on.", problem)
            self.problem = problem

    def _has_room(self, size: int) -> bool:
        free = shutil.disk_usage(self._folder).free
        return self._bytes + size <= self._most_bytes and free - size >= _LEAVE_FREE_BYTES
