"""Daemons that stop cleanly, and children that end with their parent."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import IO

_WATCH_STDIN = "MINEQUAKE_END_WITH_STDIN"
_GRACE_S = 10.0


def start_child(
    arguments: Sequence[str],
    log: IO[bytes] | None = None,
    environment: Mapping[str, str] | None = None,
) -> subprocess.Popen[bytes]:
    """Run `minequake ARGUMENTS`. It ends when this process does, even by SIGKILL.

    Its standard input is a pipe that only this process holds open. It has its own session, so
    that Ctrl-C reaches the parent alone, which then stops its children in order.
    """
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "minequake.cli", *arguments],
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        env={**os.environ, **(environment or {}), _WATCH_STDIN: "1"},
        start_new_session=True,
    )


def stop_children(children: Iterable[subprocess.Popen[bytes]]) -> None:
    """Ask all to stop, and kill any that does not."""
    children = list(children)
    for child in children:
        child.terminate()
    for child in children:
        try:
            child.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
        if child.stdin:
            child.stdin.close()


def stop_request() -> threading.Event:
    """An event that is set on Ctrl-C, SIGTERM, SIGHUP or the parent's end. Call it once, early."""
    stop = threading.Event()

    def on_signal(*_: object) -> None:
        # A handler runs on the main thread, which may be holding the event's lock.
        threading.Thread(target=stop.set, daemon=True).start()

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, on_signal)
    if os.environ.pop(_WATCH_STDIN, None):
        threading.Thread(target=_watch_parent, args=(stop,), daemon=True).start()
    return stop


def _watch_parent(stop: threading.Event) -> None:
    while os.read(0, 1):
        pass
    stop.set()
    threading.Event().wait(_GRACE_S)
    os._exit(1)
