"""A folder that deletes its oldest files to stay under a size, and never fills its disk."""

import errno
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SPARE_BYTES, _SPARE_SHARE = 1e9, 0.05
"""Whichever is less is left free for the spool, whose picks matter more."""


class CappedFolder:
    """Files go in lots, such as days, whose names sort by age.

    A lot's files match the glob `pattern`, with its name in place of `{}`. The regular
    expression `lot_name` captures it from a file's path within the folder. Other files are neither
    counted nor touched. `setting` is the user's name for the limit.
    """

    def __init__(
        self, folder: Path, most_bytes: float, setting: str, pattern: str, lot_name: str
    ) -> None:
        self._folder, self._most_bytes = folder, most_bytes
        self._too_small = f"it has reached its size limit. Raise `{setting}`"
        self._pattern, self._lot_name = pattern, re.compile(lot_name)
        self._bytes: Counter[str] | None = None

    @contextmanager
    def room_for(self, size: int, lot: str) -> Iterator[None]:
        """Around the writing of so many bytes to a lot, which is spared. Raises `OSError`."""
        with suppress(FileExistsError):
            self._folder.mkdir(parents=True)
        sizes = self._bytes = self._measured() if self._bytes is None else self._bytes
        while True:
            disk = shutil.disk_usage(self._folder)
            over_cap = sizes.total() + size - self._most_bytes
            over_disk = size + min(_SPARE_BYTES, _SPARE_SHARE * disk.total) - disk.free
            if max(over_cap, over_disk) <= 0:
                break
            # Late data must not push out the only newer lot.
            others = sorted(sizes.keys() - {lot})
            others = [] if len(others) == 1 and others[0] > lot else others
            if sum(sizes[other] for other in others) < max(over_cap, over_disk):
                cause = self._too_small if over_cap > 0 else "the disk is nearly full"
                raise OSError(errno.ENOSPC, cause)
            self._delete(others[0])
            del sizes[others[0]]
        yield
        sizes[lot] += size

    def _measured(self) -> Counter[str]:
        sizes: Counter[str] = Counter()
        for path, lot in self._files("*"):
            with suppress(OSError):
                sizes[lot] += path.stat().st_size
        return sizes

    def _delete(self, lot: str) -> None:
        for path in [path for path, its_lot in self._files(lot) if its_lot == lot]:
            path.unlink(missing_ok=True)
            with suppress(OSError):  # Up to the first folder that is not empty.
                for parent in path.relative_to(self._folder).parents[:-1]:
                    (self._folder / parent).rmdir()

    def _files(self, lot: str) -> Iterator[tuple[Path, str]]:
        for path in self._folder.glob(self._pattern.format(lot)):
            found = self._lot_name.search(path.relative_to(self._folder).as_posix())
            if found and path.is_file():
                yield path, found[1]
