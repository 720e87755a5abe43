"""The `minequake` command as a user runs it."""

import csv
import io
import subprocess
import sys
import time
from contextlib import contextmanager

from minequake.core.processes import start_child, stop_children

COMMAND = [sys.executable, "-m", "minequake.cli"]


def minequake(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def refusal(*arguments):
    """The one message of a command that must fail."""
    result = minequake(*arguments, timeout=120)
    assert result.returncode != 0
    assert "Traceback" not in result.stderr
    assert result.stderr.count("Error:") == 1
    return result.stderr


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@contextmanager
def daemon(*arguments):
    child = start_child([str(argument) for argument in arguments])
    try:
        yield child
    finally:
        stop_children([child])


def eventually(look, timeout_s=90):
    """The first true thing that `look` returns."""
    deadline = time.monotonic() + timeout_s
    while not (seen := look()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return seen
