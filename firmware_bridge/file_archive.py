"""A sentinel's copies of the files that it has read, by day, within a size."""

import logging
import shutil
from datetime import UTC, datetime
from pathlib import Path

from ..core.whole_files import replacing
from .capped_folder import CappedFolder
from .watched_folders import Arrived

_log = logging.getLogger(__name__)
_DAY_FOLDER = r"^(?:raw|set-aside)/(\d{4}-\d\d-\d\d)/"


class FileArchive:
    """A copy that can't be made is counted, and stops no detection."""

    def __init__(self, folder: Path, most_bytes: float) -> None:
        self.uncopied = 0
        self._folder = folder
        self._cap = CappedFolder(folder, most_bytes, "archive_gb", "*/{}/**/*", _DAY_FOLDER)
        self._problem: str | None = None

    def keep(self, file: Arrived, reason: str) -> None:
        """As it is, or with a reason set aside."""
        size, modified_ns = file.state
        day = datetime.fromtimestamp(modified_ns / 1e9, UTC).strftime("%Y-%m-%d")
        folder = self._folder / ("set-aside" if reason else "raw") / day / file.digest[:12]
        if reason:
            _log.warning("%s is set aside: %s.", file.path, reason)
        try:
            with self._cap.room_for(size, day), replacing(folder / file.path.name) as draft:
                shutil.copyfile(file.path, draft)
            if reason:
                why = folder.with_suffix(".txt")
                why.write_text(f"{file.path}: {reason}.\n", "utf-8", "backslashreplace")
            self._problem = None
        except OSError as error:
            self.uncopied += 1
            if error.strerror != self._problem:
                _log.error(
                    "%s can't be copied to %s: %s. Detection goes on.",
                    *(file.path, self._folder, error.strerror),
                )
            self._problem = error.strerror
