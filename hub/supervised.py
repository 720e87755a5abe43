"""A hub's child process, which is started again whenever it ends or its work stands still."""

import logging
import time

from ..core.processes import start_child, stop_children
from ..core.watchdog import Pulse

_log = logging.getLogger(__name__)

_RESTART_AFTER_S = 2.0


class Supervised:
    """The child must feed a `Watchdog` at least every `patience_s`, from its start on."""

    def __init__(self, arguments: list[str], patience_s: float, parcel: bytes = b"") -> None:
        self._arguments, self._patience_s, self._parcel = arguments, patience_s, parcel
        self._killed: bool
        self._start()

    def keep_running(self) -> None:
        """Call often."""
        name = " ".join(self._arguments[:2])
        if self._process.poll() is None:
            if self._pulse.is_lost() and not self._killed:
                _log.error("`minequake %s` has hung for %g s. Killing it.", name, self._patience_s)
                # No waiting for it: one that is stuck in the kernel would stop ingest too.
                self._process.kill()
                self._killed = True
        elif time.monotonic() - self._started > _RESTART_AFTER_S:
            _log.error("`minequake %s` ended. Starting it again.", name)
            self.close()
            self._start()

    def close(self) -> None:
        stop_children([self._process])
        self._pulse.close()

    def _start(self) -> None:
        self._pulse = Pulse(self._patience_s)
        self._process = start_child(
            self._arguments, environment=self._pulse.environment, parcel=self._parcel
        )
        self._started, self._killed = time.monotonic(), False
