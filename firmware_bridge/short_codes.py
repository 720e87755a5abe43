"""Codes that fit a file format's fixed fields, and never give two channels one name."""

import re
import zlib
from dataclasses import dataclass, replace

import numpy as np

from ..core.streams import StreamId

_DIGEST = 3


@dataclass(frozen=True, slots=True)
class Widths:
    network: int
    station: int
    location: int
    channel: int
    separator: str = ""
    """What the format puts between the codes, and so none may hold."""


SEED = Widths(2, 5, 2, 3)


class ShortCodes:
    """A station's short code comes from its own letters, so it is the same in every run."""

    def __init__(self, widths: Widths) -> None:
        self.given: dict[StreamId, StreamId] = {}
        self._widths = widths
        self._owners: dict[StreamId, StreamId] = {}
        self._stations: dict[str, str] = {}

    def of(self, stream: StreamId) -> StreamId:
        if stream not in self.given:
            widths, channel = self._widths, self._plain(stream.channel)
            if len(channel) > widths.channel:
                band = self._plain(stream.sensor.band)[: widths.channel - 1]
                channel = band + self._plain(stream.component)
                channel = "IRG"[: widths.channel] if stream.is_time_code else channel
            short = StreamId(
                self._plain(stream.network)[: widths.network],
                self._station(stream.station, stream.station),
                self._plain(stream.location)[: widths.location],
                channel,
            )
            if short in self._owners:
                short = replace(short, station=self._station(str(stream.sensor), stream.station))
            if short in self._owners:
                short = replace(short, station=self._station(str(stream), stream.station))
            self._owners[short], self.given[stream] = stream, short
        return self.given[stream]

    def _station(self, owner: str, code: str) -> str:
        width, attempt = self._widths.station, 0
        short = code if 0 < len(code) <= width and self._plain(code) == code == owner else ""
        while not short or self._stations.setdefault(short, owner) != owner:
            digest = zlib.crc32(f"{owner}{attempt}".encode(errors="replace")) % 36**_DIGEST
            short = self._plain(code)[: width - _DIGEST].upper() + np.base_repr(digest, 36).zfill(
                _DIGEST
            )
            attempt += 1
        return short

    def _plain(self, code: str) -> str:
        return re.sub(r"[^A-Za-z0-9_-]", "", code).replace(self._widths.separator, "")
