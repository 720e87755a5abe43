"""A table that people add to while a hub runs, such as the blast log or a face's positions."""

import shutil
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from .errors import InputError
from .whole_files import replacing

_COPIES = "last-good"

Contents = TypeVar("Contents")


class EditedTable(Generic[Contents]):
    """A bad edit leaves the contents as they were. With a hub's `data` folder, across restarts too.

    Raises `InputError` if the file is bad and no good state of it is known.
    """

    def __init__(self, path: Path, read: Callable[[Path], Contents], data: Path | None) -> None:
        self._path, self._read = path, read
        name = f"{zlib.crc32(bytes(path.resolve())):08x}{path.suffix}"
        self._copy = data and data / _COPIES / name
        self._seen = self._tried = stamp_of(path)
        self.problem = ""
        """Why the file as it now stands can't be used."""
        try:
            self.contents = read(path)
        except (InputError, OSError) as error:
            if not (self._copy and self._copy.is_file()):
                raise
            self.contents, self.problem = read(self._copy), _as_problem(error)

    def refresh(self) -> bool:
        """Says whether the file had changed, and was tried again."""
        if (stamp := stamp_of(self._path)) == self._tried:
            return False
        self._tried = stamp
        try:
            self.contents, self.problem = self._read(self._path), ""
        except (InputError, OSError) as error:
            self.problem = _as_problem(error)
        return True

    def refresh_once_settled(self) -> bool:
        """A change must stand from one call to the next, so that a half-saved file is not read."""
        before, self._seen = self._seen, stamp_of(self._path)
        return self._seen == before and self.refresh()

    def keep_copy(self) -> None:
        """For a later start to fall back on. Raises `OSError`."""
        if self._copy and not self.problem:
            with replacing(self._copy) as draft:
                shutil.copyfile(self._path, draft)
                if stamp_of(self._path) != self._tried:
                    raise OSError(f"{self._path} changed while it was being copied")


def _as_problem(error: Exception) -> str:
    return f"{error} The table from before this change stays in use."


def stamp_of(path: Path) -> tuple[int, int, int]:
    """It changes whenever the file does."""
    try:
        status = path.stat()
    except OSError:
        return (-1, -1, -1)
    return status.st_ino, status.st_ctime_ns, status.st_size
