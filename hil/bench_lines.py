"""Lines that leave this machine: a real serial port, and a TCP port like a serial server's."""

import os
import socket
from contextlib import suppress

import serial

from ..core.errors import InputError
from .lines import Line


class SerialPort(Line):
    """A cable can't tell whether anyone listens. While it is unplugged, it is only silent."""

    def __init__(self, device: str, baud: int) -> None:
        super().__init__()
        self.address = device
        try:
            self._port = serial.Serial(device, baud, timeout=0, exclusive=True)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{device} can't be opened at {baud} baud ({error}). Check the name after "
                "--serial, and that this user is in the port's group."
            ) from None
        self.plug()

    def plug(self) -> None:
        self._end = os.dup(self._port.fileno())

    def close(self) -> None:
        super().close()
        self._port.close()


class TcpPort(Line):
    """The bare bytes, to one reader at a time. A new reader takes over from the last."""

    def __init__(self, host: str, port: int) -> None:
        super().__init__()
        self._listener = socket.create_server((host, port))
        self._listener.setblocking(False)
        self._place = (host, self._listener.getsockname()[1])
        self.address = "socket://{}:{}".format(*self._place)
        self._plugged = True

    @property
    def reading_command(self) -> list[str]:
        return ["bash", "-c", "exec cat </dev/tcp/{}/{}".format(*self._place)]

    @property
    def has_reader(self) -> bool:
        with suppress(BlockingIOError, ConnectionError), self._listener.accept()[0] as reader:
            super().unplug()
            if self._plugged:
                reader.setblocking(False)
                reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._end = reader.detach()
            return False  # So that the instrument starts afresh, and not inside a frame.
        return super().has_reader

    def plug(self) -> None:
        self._plugged = True

    def unplug(self) -> None:
        self._plugged = False
        super().unplug()

    def close(self) -> None:
        super().close()
        self._listener.close()
