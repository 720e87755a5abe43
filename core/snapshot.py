"""Files as they were when they were first read."""

import os
from pathlib import Path

import msgpack

from .text_files import read_bytes


class Snapshot:
    """It can be packed, so that another process reads the same, whatever is on the disk by then."""

    def __init__(self, packed: bytes = b"") -> None:
        self._contents: dict[bytes, bytes] = msgpack.unpackb(packed) if packed else {}
        self.paths: list[Path] = []
        """All that were asked for, readable or not."""

    def read_bytes(self, path: Path, *, max_bytes: int) -> bytes:
        """Raises `InputError`."""
        self.paths.append(path)
        if (name := os.fsencode(path)) not in self._contents:
            self._contents[name] = read_bytes(path, max_bytes=max_bytes)
        return self._contents[name]

    def pack(self) -> bytes:
        return bytes(msgpack.packb(self._contents))

    def changed_since(self, earlier: "Snapshot") -> list[Path]:
        before = earlier._contents.items()
        return [Path(os.fsdecode(pair[0])) for pair in self._contents.items() if pair not in before]
