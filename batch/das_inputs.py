"""The user's DAS files, as blocks in time order."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.fibre import Fibre
from ..core.fibre_blocks import FibreBlock
from ..core.site import load_site
from ..core.tables import Column, read_table
from ..firmware_bridge.das.clock import FibreClock
from ..firmware_bridge.das.vendor_file import FibreFile, read_file, scan_file
from ..firmware_bridge.file_index import list_files
from ..node.das.bins import FEWEST_CHANNELS
from .inputs import Progress, no_progress

_log = logging.getLogger(__name__)

_TIME = Column("time", "time", synonyms=("origin time", "event time"))


def choose_fibre(site_path: Path | None, name: str | None) -> Fibre | None:
    if site_path is None:
        if name is not None:
            raise InputError("--fibre names one of a site's fibres. Give --site as well.")
        return None
    fibres = {fibre.name: fibre for fibre in load_site(site_path).settings.fibres}
    if not fibres:
        raise InputError(f"{site_path} has no [[fibres]]. Add one, or leave out --site.")
    if name is None and len(fibres) == 1:
        (name,) = fibres
    if name not in fibres:
        raise InputError(f"{site_path}: choose one of {', '.join(fibres)} with --fibre.")
    return Fibre(fibres[name])


def read_event_times(path: Path) -> list[int]:
    table = read_table(path, [_TIME])
    if not len(table):
        raise InputError(f"{path}: it lists no events. Add some, or leave out --events.")
    return list(table.times_ns("time").tolist())


class FibreFiles:
    """A bad file is named and passed over. If all are bad, `InputError` gives the first cause."""

    def __init__(
        self, paths: Sequence[Path], fibre: Fibre | None = None, progress: Progress = no_progress
    ) -> None:
        self._fibre, self._progress = fibre, progress
        self._files: list[FibreFile] = []
        listed, skipped = list_files(paths)
        self._errors = [
            InputError(f"{path}: {reason}. Check the path.") for path, reason in skipped
        ]
        if not listed and not skipped:
            raise InputError(
                f"No files in {', '.join(map(str, paths))}. Give DAS files or folders."
            )
        for done, path in enumerate(listed):
            progress("Reading headers", done, len(listed))
            try:
                self._files.append(scan_file(path))
            except InputError as error:
                self._errors.append(error)
        self._files.sort()
        self._named = 0
        if self._files:
            self._name_errors()

    def usable(self, distances_m: Floats) -> Mask:
        return self._fibre.usable(distances_m) if self._fibre else np.ones(len(distances_m), bool)

    def blocks(self, doing: str) -> Iterator[FibreBlock]:
        clock, any_read = FibreClock("files", self._fibre.name if self._fibre else "fibre"), False
        for done, file in enumerate(list(self._files)):
            self._progress(doing, done, len(self._files))
            try:
                yield from self._blocks_of(file.path, clock)
                any_read = True
            except InputError as error:
                self._errors.append(error)
                self._files.remove(file)
            if any_read:
                self._name_errors()
        if not any_read:
            more = len(self._errors) - 1
            raise InputError(f"{self._errors[0]}" + f" {more} more can't be used." * bool(more))
        if gaps := clock.counts["gaps"]:
            _log.info("The data has %d gaps.", gaps)

    def _blocks_of(self, path: Path, clock: FibreClock) -> Iterator[FibreBlock]:
        alive, repeated = False, clock.counts["repeated_samples"]
        for block in read_file(path, clock):
            if (count := int(self.usable(block.distances_m).sum())) < FEWEST_CHANNELS:
                cure = "Check the fibre's `points`." if self._fibre else "Give more channels."
                raise InputError(
                    f"{path}: {count} channels can be used, and moveout needs {FEWEST_CHANNELS}. "
                    + cure
                )
            alive = alive or _varies(block)
            yield block
        if not alive and clock.counts["repeated_samples"] == repeated:
            raise InputError(f"{path}: every channel is constant or NaN. Check the recording.")

    def _name_errors(self) -> None:
        for error in self._errors[self._named :]:
            _log.warning("%s", error)
        self._named = len(self._errors)


def _varies(block: FibreBlock) -> bool:
    return bool(
        (np.fmax.reduce(block.samples, axis=1) > np.fmin.reduce(block.samples, axis=1)).any()
    )
