"""An instrument's end of its cable. Nothing here ever blocks."""

import os
import select
import tty
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

import numpy as np

_READ_BYTES = 65_536


class Line(ABC):
    address: str
    """What a node opens."""

    def __init__(self) -> None:
        self._end: int | None = None
        """None while it is unplugged."""
        self._corruption: tuple[float, np.random.Generator] | None = None

    @abstractmethod
    def plug(self) -> None: ...

    def unplug(self) -> None:
        end, self._end = self._end, None
        if end is not None:
            os.close(end)

    @property
    def has_reader(self) -> bool:
        if self._end is None:
            return False
        ending = select.poll()
        ending.register(self._end, select.POLLHUP)
        return not ending.poll(0)

    @property
    def reading_command(self) -> list[str]:
        """A program that copies the line to its standard output."""
        return ["cat", self.address]

    def corrupt(self, share: float, random: np.random.Generator) -> None:
        """From now on, change this share of the bytes that are written."""
        self._corruption = (share, random) if share else None

    def write(self, data: bytes) -> int:
        """Send what the line will take now, and say how many bytes that was."""
        if self._corruption:
            share, random = self._corruption
            flips = random.integers(1, 256, len(data), np.uint8)
            flips[random.random(len(data)) >= share] = 0
            data = (np.frombuffer(data, np.uint8) ^ flips).tobytes()
        try:
            return 0 if self._end is None else os.write(self._end, data)
        except OSError:  # Full, or the reader has just gone.
            return 0

    def read(self) -> bytes:
        try:
            return b"" if self._end is None else os.read(self._end, _READ_BYTES)
        except OSError:  # Empty, or no reader.
            return b""

    def discard(self) -> None:  # noqa: B027
        """Throw away what a reader that has gone left behind, if the next one would get it."""

    def close(self) -> None:
        self.unplug()


class Pty(Line):
    """A raw serial port. Through a `link` it keeps its name when it is plugged in again."""

    def __init__(self, link: Path | None = None) -> None:
        super().__init__()
        self._link = link
        self.plug()

    def plug(self) -> None:
        self._end, far_end = os.openpty()
        tty.setraw(far_end)
        self.address = os.ttyname(far_end)
        # With our copy closed, a hang-up means that nobody has the port open.
        os.close(far_end)
        os.set_blocking(self._end, False)
        if self._link:
            self._link.parent.mkdir(parents=True, exist_ok=True)
            self._link.symlink_to(self.address)
            self.address = str(self._link)

    def unplug(self) -> None:
        if self._link:
            self._link.unlink(missing_ok=True)
        super().unplug()


class Pipe(Line):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.address, self._path = str(path), path
        path.parent.mkdir(parents=True, exist_ok=True)
        self.plug()

    def plug(self) -> None:
        # A reader that finds no writer would see the end of the data at once.
        hidden = self._path.with_name(f".{self._path.name}")
        os.mkfifo(hidden)
        brief_reader = os.open(hidden, os.O_RDONLY | os.O_NONBLOCK)
        self._end = os.open(hidden, os.O_WRONLY | os.O_NONBLOCK)
        os.close(brief_reader)
        hidden.rename(self._path)

    def unplug(self) -> None:
        self._path.unlink(missing_ok=True)
        super().unplug()

    def discard(self) -> None:
        with suppress(FileNotFoundError), suppress(BlockingIOError):
            reader = os.open(self._path, os.O_RDONLY | os.O_NONBLOCK)
            try:
                os.read(reader, 1 << 20)
            finally:
                os.close(reader)
