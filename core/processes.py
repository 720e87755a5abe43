"""Daemons that stop cleanly, and children that end with their parent."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import IO

_WATCH_STDIN = "MINEQUAKE_END_WITH_STDIN"
_PARCEL_BYTES = "MINEQUAKE_PARCEL_BYTES"
_GRACE_S = 10.0


def start_child(
    arguments: Sequence[str],
    log: IO[bytes] | None = None,
    environment: Mapping[str, str] | None = None,
    parcel: bytes = b"",
) -> subprocess.Popen[bytes]:
    """Run `minequake ARGUMENTS`. It ends when this process does, even by SIGKILL.

    Its standard input is a pipe that only this process holds open. It has its own session, so
    that Ctrl-C reaches the parent alone, which then stops its children in order. It gets the
    `parcel` from `take_parcel`.
    """
    own = {_WATCH_STDIN: "1", _PARCEL_BYTES: str(len(parcel))}
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", "minequake.cli", *arguments],
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        env={**os.environ, **(environment or {}), **own},
        start_new_session=True,
    )
    if parcel and child.stdin:
        # A pipe holds little, and the parent must not wait for a child that is slow or hung.
        pipe = os.dup(child.stdin.fileno())
        threading.Thread(target=_send, args=(pipe, parcel), daemon=True).start()
    return child


def _send(pipe: int, parcel: bytes) -> None:
    with suppress(BrokenPipeError), open(pipe, "wb") as stream:
        stream.write(parcel)


def take_parcel() -> bytes:
    """What the parent gave to `start_child`, if anything. Call it before `stop_request`."""
    length = int(os.environ.pop(_PARCEL_BYTES, 0))
    parcel = sys.stdin.buffer.read(length) if length else b""
    if len(parcel) < length:
        raise SystemExit(1)  # The parent has ended.
    return parcel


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
