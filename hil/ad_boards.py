"""Virtual A/D boards: one behind a recording program, and one with a Linux IIO driver."""

from pathlib import Path

import numpy as np

from ..core.arrays import Ints
from .clocks import Converter
from .pipes import Pipe, StreamingInstrument


class PipedBoard(StreamingInstrument):
    """Its program is `cat`, and gives what `arecord -t raw -f S24_3LE` would."""

    def __init__(self, converter: Converter, folder: Path) -> None:
        self._pipe = Pipe(folder / "board")
        super().__init__(converter, self._pipe)

    @property
    def source_settings(self) -> dict[str, object]:
        command = ["cat", str(self._pipe.path)]
        return {**self._sampled("command"), "command": command, "format": "S24_3LE"}

    def _encode(self, first: int, counts: Ints) -> bytes:
        words = np.ascontiguousarray(counts.T, "<i4").view(np.uint8).reshape(-1, 4)
        return words[:, :3].tobytes()


class IioBoard(StreamingInstrument):
    """A folder like the kernel's, and a pipe for the device. It sends the enabled inputs."""

    def __init__(self, converter: Converter, folder: Path) -> None:
        self._device, self._pipe = folder / "iio:device0", Pipe(folder / "iio-data")
        super().__init__(converter, self._pipe)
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
        return {**self._sampled("iio"), "device": str(self._device), "data": str(self._pipe.path)}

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
