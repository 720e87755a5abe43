"""Another maker's system: it writes multiplexed PC-SUDS files, dated by its own clock."""

import struct
from pathlib import Path

import numpy as np

from ..core.arrays import Ints
from .clocks import Converter
from .digitizers import Digitizer

_BLOCK_SAMPLES = 250
_STATIONCOMP, _MUXDATA = 5, 6


class FileRecorder(Digitizer):
    """Each file grows block by block, under its final name, and has no time correction."""

    def __init__(self, converter: Converter, folder: Path, file_s: float = 10) -> None:
        self.folder = folder / "incoming"
        self.folder.mkdir(parents=True)
        super().__init__(converter)
        self._file_blocks = round(file_s * converter.rate_hz / _BLOCK_SAMPLES)

    @property
    def source_settings(self) -> dict[str, object]:
        archive = str(self.folder.with_name("archive"))
        return {
            "kind": "sentinel",
            "folders": [str(self.folder)],
            "archive": archive,
            "settle_s": 1,
        }

    @property
    def has_reader(self) -> bool:
        return True

    def advance(self, time_s: float) -> None:
        converter = self.converter
        while converter.ready(time_s) >= _BLOCK_SAMPLES:
            number, block = divmod(converter.taken // _BLOCK_SAMPLES, self._file_blocks)
            start_s = converter.shown_ns(converter.taken) / 1e9
            content = self._block(start_s, converter.take(_BLOCK_SAMPLES))
            with (self.folder / f"{number:08}.WVM").open("ab") as file:
                file.write(content if block else self._stations() + content)
            self._note_sent(range(converter.taken - _BLOCK_SAMPLES, converter.taken))

    def close(self) -> None:
        """It holds nothing open."""

    def _stations(self) -> bytes:
        names = [(code, c.replace("Z", "v").lower()) for code, c in self.converter.inputs]
        names += [("IRIG", "v")] * (len(self.converter.channels) - len(names))
        return b"".join(
            _tagged(_STATIONCOMP, struct.pack("<4s5sc66x", b"MQ", code.encode(), c.encode()))
            for code, c in names
        )

    def _block(self, start_s: float, counts: Ints) -> bytes:
        channels, length = counts.shape
        rate_hz = self.converter.rate_hz
        header = struct.pack(
            "<4sdhhfc3xii", b"MQ", start_s, 0, channels, rate_hz, b"2", length, length
        )
        return _tagged(_MUXDATA, header, np.ascontiguousarray(counts, "<i4").tobytes())


def _tagged(kind: int, structure: bytes, data: bytes = b"") -> bytes:
    return struct.pack("<2shii", b"S6", kind, len(structure), len(data)) + structure + data
