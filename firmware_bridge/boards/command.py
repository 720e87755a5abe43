"""Any board with a program that writes its samples to standard output: ALSA, Comedi, a vendor's."""

import fcntl
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from ...core.blocks import Block
from ...core.errors import DeviceError
from ...core.settings import FilePath
from ..counting import SampleCount
from ..sample_format import FormatName, SampleFormat
from ..source_settings import SampledSettings
from .scans import ScanReader

_PIPE_BYTES = 1 << 20
_GRACE_S = 1.0
_COMPLAINT_BYTES = 300


class CommandSettings(SampledSettings):
    kind: Literal["command"]
    command: tuple[str, ...] = Field(min_length=1)
    """The program and its arguments. No shell reads them."""
    format: FormatName
    folder: FilePath = Field(default=Path(), validate_default=True)
    """Where it runs."""


class CommandSource:
    """A program that ends is started again, and its samples begin a new segment."""

    def __init__(self, settings: CommandSettings) -> None:
        self.name = " ".join(settings.command)
        self._settings, self._format = settings, SampleFormat.parse(settings.format)
        self._count = SampleCount(f"{self.name}:{settings.streams[0]}", settings)
        self._running: tuple[subprocess.Popen[bytes], ScanReader] | None = None
        self._complaint = b""
        self._starts = 0

    def open(self) -> None:
        self.close()
        settings = self._settings
        try:
            process = subprocess.Popen(
                settings.command,
                cwd=settings.folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise DeviceError(f"{self.name}: can't be run: {cause}. Check `command`.") from None
        assert process.stdout and process.stderr
        os.set_blocking(process.stderr.fileno(), False)
        with suppress(OSError):
            fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        scan_bytes = len(settings.channels) * self._format.size
        self._running = process, ScanReader(process.stdout.fileno(), scan_bytes, settings.rate_hz)
        self._complaint = b""
        self._starts += 1
        self._count.lose()

    def read(self, timeout_s: float) -> list[Block]:
        if self._running is None:
            raise DeviceError(f"{self.name}: it is not running.")
        process, reader = self._running
        try:
            scans = reader.read(timeout_s)
        except (EOFError, OSError):
            raise self._ending(process) from None
        self._listen(process)
        stored = scans.reshape(len(scans), len(self._settings.channels), self._format.size)
        samples = self._format.samples(stored).T[self._settings.inputs_used]
        return self._count.blocks(np.ascontiguousarray(samples))

    def close(self) -> list[Block]:
        running, self._running = self._running, None
        if running:
            with running[0] as process:
                # The whole group, in case the program is a script that started another.
                for number in (signal.SIGTERM, signal.SIGKILL):
                    with suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
                        os.killpg(process.pid, number)
                        process.wait(_GRACE_S)
        return []

    def counters(self) -> dict[str, int]:
        return {"restarts": max(self._starts - 1, 0)}

    def _listen(self, process: subprocess.Popen[bytes]) -> None:
        """A program whose complaints are not read comes to a halt."""
        if process.stderr:
            with suppress(BlockingIOError):
                said = os.read(process.stderr.fileno(), 1 << 16)
                self._complaint = (self._complaint + said)[-_COMPLAINT_BYTES:]

    def _ending(self, process: subprocess.Popen[bytes]) -> DeviceError:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_S)
        self._listen(process)
        how = "closed its output" if process.poll() is None else f"ended ({process.returncode})"
        said = " ".join(self._complaint.decode(errors="replace").split())
        return DeviceError(
            f"{self.name}: it {how}{f', saying: {said}' if said else ''}. "
            "Check the board and `command`."
        )
