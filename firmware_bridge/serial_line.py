"""A serial port whose failures are `DeviceError`s that name the cure."""

import errno
import termios
from contextlib import suppress

import serial

from ..core.errors import DeviceError

_POLL_S = 0.05
_MAX_READ_BYTES = 65_536
_FULL_BUFFER_BYTES = 4000
_FAILURES = (OSError, termios.error)
_BUSY = "the port is busy. Stop the other program that uses it"
_ABSENT = "no such port. Check the cable and the name"
_CAUSES = {
    errno.EAGAIN: _BUSY,
    errno.EBUSY: _BUSY,
    errno.ENOENT: _ABSENT,
    errno.ENODEV: _ABSENT,
    errno.ENXIO: _ABSENT,
    errno.EACCES: "permission denied. Add this user to the port's group, usually dialout",
}


class SerialLine:
    """8 data bits, no parity, 1 stop bit and no flow control, on a device or a pyserial URL."""

    def __init__(self, address: str, baud: int, waits: bool = True) -> None:
        """A line that `waits` is for `read`, and one that does not for `drain`."""
        self._waits = waits
        self._rfc2217 = address.lower().startswith("rfc2217:")
        self._address = address
        self._baud = baud
        self._port: serial.Serial | None = None

    def open(self) -> None:
        self.close()
        # pyserial's RFC 2217 client refuses a write timeout, and reads a single byte with no wait.
        write_timeout = None if self._rfc2217 else _POLL_S
        try:
            self._port = serial.serial_for_url(
                self._address,
                self._baud,
                timeout=_POLL_S if self._waits or self._rfc2217 else 0,
                write_timeout=write_timeout,
                exclusive=True,
            )
        except (*_FAILURES, ValueError) as error:
            cause = _CAUSES.get(getattr(error, "errno", None) or 0)
            cause = cause or f"can't be opened as a serial port ({error}). Check `port` and `baud`"
            raise DeviceError(f"{self._address}: {cause}.") from None

    def read(self, wanted_bytes: int) -> bytes:
        """All that has arrived, after waiting up to `_POLL_S` for `wanted_bytes`."""
        if self._port is None:
            raise DeviceError(f"{self._address}: the port is not open.")
        try:
            return self._port.read(min(max(wanted_bytes, self._port.in_waiting), _MAX_READ_BYTES))
        except _FAILURES as error:
            raise DeviceError(
                f"{self._address}: the port was lost ({error}). Check the cable."
            ) from None

    def drain(self) -> bytes:
        """All that has arrived."""
        wanted_bytes = 1 if self._rfc2217 else _MAX_READ_BYTES
        received = more = self.read(wanted_bytes)
        with suppress(DeviceError):  # It shows again at the next call.
            while len(more) >= _FULL_BUFFER_BYTES and len(received) < _MAX_READ_BYTES:
                more = self.read(wanted_bytes)
                received += more
        return received

    def write(self, message: bytes) -> bool:
        """Whether it went out. A lost port shows at the next read, so nothing in hand is lost."""
        try:
            return self._port is not None and self._port.write(message) == len(message)
        except _FAILURES:
            return False

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(*_FAILURES):
                port.close()
