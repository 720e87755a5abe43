"""The one interface of every driver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ..core.blocks import Block


class Source(Protocol):
    """An instrument or a set of files. One thread calls all of its methods.

    Making one touches no device. After `DeviceError` the caller closes it, waits and opens it
    again; its blocks then carry on with later sample numbers or a new segment.
    """

    name: str
    """For people: a port, an address or a path."""

    def open(self) -> None:
        """Raises `DeviceError` if the device is absent or busy."""

    def read(self, timeout_s: float) -> list[Block] | None:
        """What has arrived, waiting about `timeout_s` at most. None means it has ended for good.

        Damaged input is skipped and counted. Raises `DeviceError` if the device is lost.
        """

    def close(self) -> list[Block]:
        """Let go of the device, and return the samples still held. Safe to call at any time."""

    def counters(self) -> dict[str, int]:
        """Running totals for the health report, such as `damaged_blocks`."""


@dataclass(frozen=True, slots=True)
class Receipt:
    """Follows the last block of a file."""

    clocks: frozenset[str]
    """Nothing more of their segments will come."""
    confirm: Callable[[], None]
    """To be called, from any thread, once the file's results are in the spool."""


def name_of_paths(paths: Sequence[Path]) -> str:
    return f"{paths[0]}" + (f" and {len(paths) - 1} more" if paths[1:] else "")
