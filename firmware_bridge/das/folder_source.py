"""Feeds a node the files that an interrogator writes to a folder, each one once."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from pydantic import Field

from ...core.blocks import Block
from ...core.errors import DeviceError, InputError
from ...core.fibre_settings import FibreName
from ...core.settings import FilePath
from ..watched_folders import Arrived
from ..watching_source import WatchingSettings, WatchingSource
from .clock import FibreClock
from .vendor_file import read_file, require_dascore

_log = logging.getLogger(__name__)


class DasFolderSettings(WatchingSettings):
    kind: Literal["das-folder"]
    folder: FilePath
    fibre: FibreName
    """The name of one of the site's `[[fibres]]`."""
    ledger: FilePath = Field(default=Path("das-ledger"), validate_default=True)
    """A folder for the record of which files are done. The files are neither copied nor moved."""

    @property
    def watched(self) -> tuple[Path, ...]:
        return (self.folder,)


class DasFolderSource(WatchingSource):
    """Files that follow on in time are one segment, so an event across two is found whole.

    Some formats can be read while they still grow. The clock then drops what it has had before.
    """

    def __init__(self, settings: DasFolderSettings) -> None:
        super().__init__(settings, settings.ledger / settings.fibre)
        self._clock = FibreClock(self.name, settings.fibre)

    def open(self) -> None:
        try:
            require_dascore()
        except InputError as error:
            raise DeviceError(f"{self.name}: {error}.") from None
        super().open()

    def counters(self) -> dict[str, int]:
        return {**self._folders.counts, **self._clock.counts}

    def _feed(self, file: Arrived) -> Iterator[list[Block]]:
        try:
            for block in read_file(file.path, self._clock):
                yield [block]
        except InputError as error:
            if file.overdue:
                _log.warning("%s It is passed over.", error)
                self._folders.done(file, str(error))
        else:
            self._await_receipt(file)
