"""Faults of one running process. Each function gives back what undoes it."""

import os
import resource
import signal
import subprocess
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

_ROOM_FOR_LOG_BYTES = 32_000


def freeze(pid: int) -> Callable[[], object]:
    """SIGSTOP, which leaves the process's children running."""
    # A stopped daemon can't see its parent die, so a shell wakes it when its own input closes.
    waker = subprocess.Popen(
        ["sh", "-c", f"read line; kill -CONT {pid}"], stdin=subprocess.PIPE, start_new_session=True
    )
    os.kill(pid, signal.SIGSTOP)
    return waker.communicate


def fill_disk(pid: int, log: Path) -> Callable[[], object]:
    """Make the writes of a process and its children fail, beyond the first few pages of a file."""
    usual, hard = resource.prlimit(pid, resource.RLIMIT_FSIZE)

    def limit_files(size_bytes: int) -> None:
        for member in _family(pid):
            with suppress(ProcessLookupError):
                resource.prlimit(member, resource.RLIMIT_FSIZE, (size_bytes, hard))

    limit_files(log.stat().st_size + _ROOM_FOR_LOG_BYTES)
    return lambda: limit_files(usual)


def _family(pid: int) -> Iterator[int]:
    yield pid
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):
            if int(stat.read_bytes().rpartition(b")")[2].split()[1]) == pid:
                yield from _family(int(stat.parent.name))
