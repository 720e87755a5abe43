"""An A/D board with a Linux Industrial I/O driver, read through its buffer."""

import errno
import os
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import model_validator

from ...core.blocks import Block
from ...core.errors import DeviceError
from ...core.settings import FilePath
from ..counting import SampleCount
from ..sample_format import SampleFormat
from ..source_settings import Name, SampledSettings
from .scans import BLOCK_S, ScanReader

_TIMESTAMP = "in_timestamp"
_RATE_FILES = ("sampling_frequency", "in_voltage_sampling_frequency")
_BUFFER_S = 4
_LONGEST_PAUSE_S = 0.05
"""Timestamps jitter, but by less than this."""
_CURES = {
    errno.EBUSY: "Stop the other program that uses it",
    errno.EACCES: "Let this user write to the board's files, with a udev rule",
    errno.EINVAL: "Check `inputs`, `rate_hz` and `trigger` against what the board can do",
}


class IioSettings(SampledSettings):
    kind: Literal["iio"]
    device: FilePath
    """Such as /sys/bus/iio/devices/iio:device0."""
    data: FilePath | None = None
    """By default the file of the same name in /dev."""
    inputs: tuple[Name, ...] | None = None
    """The board's name for each of `channels`. By default in_voltage0 and so on."""
    trigger: Name | None = None

    @model_validator(mode="after")
    def _one_input_each(self) -> "IioSettings":
        if self.inputs and not len(set(self.inputs)) == len(self.inputs) == len(self.channels):
            raise ValueError("give `inputs` one name of its own for each of `channels`")
        return self


@dataclass(frozen=True, slots=True)
class _Element:
    place: slice
    format: SampleFormat


class IioSource:
    def __init__(self, settings: IioSettings) -> None:
        self.name = str(settings.device)
        self._settings = settings
        self._inputs = [
            settings.inputs[number] if settings.inputs else f"in_voltage{number}"
            for number in settings.inputs_used
        ]
        self._count = SampleCount(self.name, settings)
        self._elements: dict[str, _Element] = {}
        self._opened: tuple[int, ScanReader] | None = None
        self._last_ns: int | None = None
        self._overruns = 0

    def open(self) -> None:
        self.close()
        device = self._settings.device
        try:
            if not device.is_dir():
                raise DeviceError(f"{self.name}: no such board. Check its driver and `device`.")
            # Opening first finds a board in use before its settings are touched.
            data = self._settings.data or Path("/dev") / device.resolve().name
            descriptor = os.open(data, os.O_RDONLY | os.O_NONBLOCK)
            try:
                scan_bytes = self._set_up()
            except BaseException:
                os.close(descriptor)
                raise
        except OSError as error:
            cure = _CURES.get(error.errno or 0, "Check the board and its driver")
            raise DeviceError(
                f"{self.name}: {error.filename or 'a setting'}: {error.strerror}. {cure}."
            ) from None
        self._opened = descriptor, ScanReader(descriptor, scan_bytes, self._count.rate_hz)
        self._last_ns = None
        self._count.lose()

    def read(self, timeout_s: float) -> list[Block]:
        if self._opened is None:
            raise DeviceError(f"{self.name}: the board is not open.")
        try:
            scans = self._opened[1].read(timeout_s)
        except (EOFError, OSError):
            raise DeviceError(f"{self.name}: the board was lost. Check its cable.") from None
        if not len(scans):
            return []
        wired = (self._elements[name] for name in self._inputs)
        samples = np.array([each.format.samples(scans[:, each.place]) for each in wired])
        breaks: list[int] = []
        if stamps := self._elements.get(_TIMESTAMP):
            # A full buffer discards scans, and only the timestamps show it.
            times_ns = stamps.format.numbers(scans[:, stamps.place])
            pauses_s = np.diff(times_ns, prepend=self._last_ns or times_ns[0]) * 1e-9
            longest_s = max(_LONGEST_PAUSE_S, 3 / self._count.rate_hz)
            breaks, self._last_ns = np.flatnonzero(pauses_s > longest_s).tolist(), int(times_ns[-1])
        blocks = []
        for number, (first, stop) in enumerate(pairwise([0, *breaks, len(scans)])):
            if number:
                self._overruns += 1
                self._count.lose()
            blocks += self._count.blocks(samples[:, first:stop], len(scans) - stop)
        return blocks

    def close(self) -> list[Block]:
        opened, self._opened = self._opened, None
        if opened:
            with suppress(OSError):
                (self._folders()[1] / "enable").write_text("0")
            os.close(opened[0])
        return []

    def counters(self) -> dict[str, int]:
        return {"overruns": self._overruns}

    def _folders(self) -> tuple[Path, Path]:
        """Those of the scan's elements and of the buffer's controls."""
        device = self._settings.device
        if (device / "buffer0").is_dir():
            return device / "buffer0", device / "buffer0"
        return device / "scan_elements", device / "buffer"

    def _set_up(self) -> int:
        """Start the board, and return the bytes in a scan."""
        settings, (elements, buffer) = self._settings, self._folders()
        offered = sorted(path.name.removesuffix("_en") for path in elements.glob("in_*_en"))
        if absent := [name for name in self._inputs if name not in offered]:
            raise DeviceError(
                f"{self.name}: it has no {absent[0]}. Set `inputs` from: {', '.join(offered)}."
            )
        (buffer / "enable").write_text("0")
        if settings.trigger:
            (settings.device / "trigger" / "current_trigger").write_text(settings.trigger)
        wanted = [name for name in offered if name in self._inputs or name == _TIMESTAMP]
        for name in offered:
            (elements / f"{name}_en").write_text("1" if name in wanted else "0")
        if (clock := settings.device / "current_timestamp_clock").exists():
            clock.write_text("monotonic\n")
        try:
            self._set_rate()
            scan_bytes = self._lay_out(elements, wanted)
        except ValueError as error:
            raise DeviceError(
                f"{self.name}: its driver describes it in a way that can't be read ({error}). "
                "Use a source of the kind 'command'."
            ) from None
        (buffer / "length").write_text(str(round(_BUFFER_S * self._count.rate_hz)))
        if (buffer / "watermark").exists():
            (buffer / "watermark").write_text(str(max(round(BLOCK_S * self._count.rate_hz), 1)))
        (buffer / "enable").write_text("1")
        return scan_bytes

    def _set_rate(self) -> None:
        """A board rounds the rate to one that it can make."""
        for path in (self._settings.device / name for name in _RATE_FILES):
            if path.exists():
                if float(path.read_text()) != self._settings.rate_hz:
                    path.write_text(f"{self._settings.rate_hz:g}")
                self._count.rate_hz = float(path.read_text()) or self._settings.rate_hz
                return

    def _lay_out(self, folder: Path, names: list[str]) -> int:
        """An element starts at a multiple of its size, and a scan at one of the largest."""
        self._elements, end = {}, 0
        for name in sorted(names, key=lambda name: int((folder / f"{name}_index").read_text())):
            described = (folder / f"{name}_type").read_text().strip()
            try:
                stored = SampleFormat.parse(described)
            except ValueError:
                raise ValueError(f"{name} has the type {described!r}") from None
            start = end + -end % stored.size
            end = start + stored.size
            self._elements[name] = _Element(slice(start, end), stored)
        return end + -end % max(element.format.size for element in self._elements.values())
