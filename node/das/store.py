"""Full data is kept only around detections, in a folder that can't outgrow its limit."""

import logging
from pathlib import Path

from ...core.fibre_blocks import FibreBlock
from ...core.times import to_datetime
from ...firmware_bridge.capped_folder import CappedFolder
from ...firmware_bridge.das.kept_file import SUFFIX, write_kept_file
from .detector import Step

_log = logging.getLogger(__name__)

_MARGIN_S = 0.25
_MINUTE = r"^(\d{8}T\d{4})"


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


class KeptFiles:
    """The oldest make room for new ones. `minequake das detect` reads them."""

    def __init__(self, folder: Path, most_bytes: float) -> None:
        self._folder = folder
        self._cap = CappedFolder(folder, most_bytes, "fibre_data_gb", f"{{}}??.*{SUFFIX}", _MINUTE)
        self.problem = ""

    def write(self, block: FibreBlock) -> None:
        """A failure is put in `problem`, and stops nothing."""
        minute = f"{to_datetime(block.stamp.time_ns):%Y%m%dT%H%M}"
        try:
            with self._cap.room_for(block.samples.nbytes, minute):
                write_kept_file(self._folder, block)
            self.problem = ""
        except OSError as error:
            problem = f"fibre data can't be kept in {self._folder}: {error.strerror}"
            if problem != self.problem:
                _log.error("%s. Detection goes on.", problem)
            self.problem = problem
