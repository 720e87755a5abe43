"""Virtual A/D boards: one behind a recording program, and one with a Linux IIO driver."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Ints
from .clocks import Converter
from .digitizers import BareDigitizer
from .lines import Pipe


class CommandBoard(BareDigitizer):
    """Its program gives what `arecord -t raw` would, in S24_3LE or FLOAT_LE."""

    @property
    def source_settings(self) -> dict[str, object]:
        stored = "S24_3LE" if self.converter.bits else "FLOAT_LE"
        return {**self._sampled("command"), "command": self.line.reading_command, "format": stored}

    def _encode(self, first: int, counts: NDArray[Any]) -> bytes:
        if not self.converter.bits:
            return np.ascontiguousarray(counts.T, "<f4").tobytes()
        words = np.ascontiguousarray(counts.T, "<i4").view(np.uint8).reshape(-1, 4)
        return words[:, :3].tobytes()


class PipedBoard(CommandBoard):
    def __init__(self, converter: Converter, folder: Path) -> None:
        super().__init__(converter, Pipe(folder / "board"))


class IioBoard(BareDigitizer):
    """A folder like the kernel's, and a pipe for the device. It sends the enabled inputs."""

    def __init__(self, converter: Converter, folder: Path) -> None:
        super().__init__(converter, Pipe(folder / "iio-data"))
        self._device = folder / "iio:device0"
        files = {"sampling_frequency": "100", "current_timestamp_clock": "realtime"}
        files |= {f"buffer/{name}": "0" for name in ("enable", "length", "watermark")}
        types = {f"in_voltage{n}": "be:s24/32>>8" for n in range(len(converter.channels))}
        for index, (name, stored) in enumerate({**types, "in_timestamp": "le:s64/64>>0"}.items()):
            facts = {"en": "0", "index": str(index), "type": stored}
            files |= {f"scan_elements/{name}_{key}": value for key, value in facts.items()}
        for name, value in files.items():
            (self._device / name).parent.mkdir(parents=True, exist_ok=True)
            (self._device / name).write_text(f"{value}\n")

    @property
    def source_settings(self) -> dict[str, object]:
        return {**self._sampled("iio"), "device": str(self._device), "data": self.line.address}

    @property
    def has_reader(self) -> bool:
        return super().has_reader and self._is_set("buffer/enable")

    def _is_set(self, name: str) -> bool:
        return (self._device / name).read_text().strip() == "1"

    def _encode(self, first: int, counts: Ints) -> bytes:
        rows = [n for n in range(len(counts)) if self._is_set(f"scan_elements/in_voltage{n}_en")]
        # The byte below the sample holds status bits.
        words = np.ascontiguousarray(counts[rows].T << 8 | 0xA5, ">i4")
        if not self._is_set("scan_elements/in_timestamp_en"):
            return words.tobytes()
        true_rate_hz = self.converter.rate_hz * self.converter.clock.pace
        times_ns = ((first + np.arange(len(words))) / true_rate_hz * 1e9).astype("<i8")
        padding = np.zeros((len(words), 4 * (len(rows) % 2)), np.uint8)
        return np.hstack(
            (words.view(np.uint8), padding, times_ns[:, None].view(np.uint8))
        ).tobytes()
