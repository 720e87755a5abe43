"""A temporary folder that goes away even if its owner is killed."""

import fcntl
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A sweeper process removes the folder once this process's pipe to it has closed."""
    with tempfile.TemporaryDirectory(prefix="minequake-", ignore_cleanup_errors=True) as folder:
        command = [sys.executable, "-I", "-S", __file__, folder]
        with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
            yield Path(folder)


def _sweep(folder: Path) -> None:
    sys.stdin.buffer.read()
    for path in folder.glob("*.log"):
        with path.open("rb") as log:
            fcntl.flock(log, fcntl.LOCK_EX)  # Each daemon holds its log's lock until it ends.
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _sweep(Path(sys.argv[1]))
