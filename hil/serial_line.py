"""The instrument's end of a serial cable: a raw pty that never blocks."""

import os
import select
import tty


class SerialLine:
    def __init__(self) -> None:
        self._end, far_end = os.openpty()
        tty.setraw(far_end)
        self.port = os.ttyname(far_end)
        """The device that a node opens."""
        # With our copy closed, a hang-up means that nobody has the port open.
        os.close(far_end)
        os.set_blocking(self._end, False)
        self._poll = select.poll()
        self._poll.register(self._end, select.POLLHUP)

    @property
    def has_reader(self) -> bool:
        return not self._poll.poll(0)

    def write(self, data: bytes) -> int:
        """Send what the line will take now, and say how many bytes that was."""
        try:
            return os.write(self._end, data)
        except OSError:  # Full, or the reader has just gone.
            return 0

    def read(self) -> bytes:
        try:
            return os.read(self._end, 65_536)
        except OSError:  # Empty, or no reader.
            return b""

    def close(self) -> None:
        os.close(self._end)
