"""How far a node has worked, so that after a kill or a power cut it knows what it has missed."""

import os
from contextlib import suppress
from pathlib import Path


class Bookmark:
    """It is the date of an empty file, which costs the disk next to nothing."""

    def __init__(self, spool: Path) -> None:
        self._path = spool.with_name(f".{spool.name}.bookmark")
        self.last_run_ns = self._path.stat().st_mtime_ns if self._path.exists() else None

    def move_to(self, time_ns: int) -> None:
        with suppress(OSError):
            if not self._path.exists():
                self._path.touch()
            os.utime(self._path, ns=(time_ns, time_ns))
