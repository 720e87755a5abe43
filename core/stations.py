"""Where the sensors are, and what their counts mean."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .arrays import Floats
from .streams import SensorId

SensorKind = Literal["geophone", "accelerometer"]


@dataclass(frozen=True, slots=True)
class Station:
    """Metres in the mine grid: x east, y north, z elevation (up)."""

    code: str
    x: float
    y: float
    z: float
    sensitivity: float | None = None
    """Counts per m/s, or per m/s^2 for an accelerometer."""
    sensor: SensorKind = "geophone"
    underground: bool = True


class StationList:
    """Stations with distinct codes, in the order of the user's list."""

    def __init__(self, stations: Iterable[Station]) -> None:
        self._stations = tuple(stations)
        self._index = {station.code: row for row, station in enumerate(self._stations)}
        self._by_folded_code: dict[str, list[Station]] = {}
        for station in self._stations:
            self._by_folded_code.setdefault(_fold(station.code), []).append(station)
        self.positions: Floats = np.array([(s.x, s.y, s.z) for s in self._stations], dtype=float)

    def __iter__(self) -> Iterator[Station]:
        return iter(self._stations)

    def __len__(self) -> int:
        return len(self._stations)

    def __contains__(self, code: object) -> bool:
        return code in self._index

    def __getitem__(self, code: str) -> Station:
        return self._stations[self._index[code]]

    def row_of(self, code: str) -> int:
        """The station's row in `positions`."""
        return self._index[code]

    def named(self, code: str) -> Station | None:
        """The station of that code, or the only one that differs in case or leading zeros."""
        if code in self._index:
            return self[code]
        alike = self._by_folded_code.get(_fold(code), [])
        return alike[0] if len(alike) == 1 else None

    def of_sensor(self, sensor: SensorId) -> Station | None:
        """The station whose code names this sensor most fully."""
        network, station, location = sensor.network, sensor.station, sensor.location
        codes = (
            str(sensor),
            f"{network}.{station}.{location}",
            f"{station}.{location}",
            f"{network}.{station}",
            station,
        )
        return next(filter(None, map(self.named, codes)), None)

    @property
    def aperture_m(self) -> float:
        """The diagonal of the box that holds the stations."""
        return float(np.linalg.norm(np.ptp(self.positions, axis=0)))


def _fold(code: str) -> str:
    # Spreadsheets strip the zeros from 007.
    parts = code.casefold().split(".")
    return ".".join((part.lstrip("0") or "0") if part.isdecimal() else part for part in parts)
