"""Where the sensors are, and what their counts mean."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from .arrays import Floats
from .grid import Grid
from .responses import Response
from .streams import SensorId, StreamId

SensorKind = Literal["geophone", "accelerometer"]
Direction = tuple[float, float, float]
"""A unit vector in the mine grid."""

_AXES: dict[str, Direction] = {"E": (1, 0, 0), "N": (0, 1, 0), "Z": (0, 0, 1)}
_EVER_NS = 2**63


@dataclass(frozen=True, slots=True)
class Component:
    """One channel of a sensor. What it leaves as None is as for its station."""

    letter: str
    """The last of the channel's code. Empty stands for every channel."""
    direction: Direction | None = None
    polarity: int = 1
    """1 if motion along the direction raises the counts, and -1 if it lowers them."""
    sensitivity: float | None = None
    response: Response | None = None
    sensor: SensorKind | None = None
    band: str = ""
    """The rest of the channel's code, where the list gives it."""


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
    response: Response | None = None
    components: tuple[Component, ...] = ()
    start_ns: int | None = None
    end_ns: int | None = None
    """The row holds from its start until just before its end. None is no limit."""

    @property
    def order(self) -> tuple[int, int]:
        """Start and end as numbers, by which a station's rows are sorted."""
        start_ns, end_ns = self.start_ns, self.end_ns
        return -_EVER_NS if start_ns is None else start_ns, _EVER_NS if end_ns is None else end_ns

    def holds_at(self, time_ns: int) -> bool:
        start_ns, end_ns = self.order
        return start_ns <= time_ns < end_ns

    def component(self, channel: str) -> Component:
        """All that is known of a channel, such as GPZ or just Z."""
        stream = StreamId("", "", "", channel)
        letter, band = stream.component, stream.sensor.band
        listed = [c for c in self.components if c.letter in (letter, "")]
        own = max(listed, key=lambda c: (c.letter, c.band == band), default=Component(letter))
        own = replace(own, direction=own.direction or _AXES.get(letter))
        if own.sensor:
            # A channel that is described in full borrows nothing, and lends nothing to another
            # kind of instrument, which the code's second letter names.
            other_kind = band[1:] and (band[1:] == "N") != (own.band[1:] == "N")
            return replace(own, sensitivity=None) if other_kind else own
        return replace(
            own,
            sensitivity=own.sensitivity or self.sensitivity,
            response=own.response or self.response,
            sensor=self.sensor,
        )


class StationList:
    """Each code once, with its latest row, in the order of the user's list."""

    def __init__(self, stations: Iterable[Station], grid: Grid | None = None) -> None:
        self.rows = tuple(stations)
        """With the earlier rows of stations that have changed."""
        self.grid = grid
        """What turned latitudes and longitudes into these positions, if anything did."""
        latest: dict[str, Station] = {}
        for station in self.rows:
            if station.order >= latest.get(station.code, station).order:
                latest[station.code] = station
        self._stations = tuple(latest.values())
        self._index = {station.code: row for row, station in enumerate(self._stations)}
        self._by_folded_code: dict[str, list[Station]] = {}
        for station in self._stations:
            self._by_folded_code.setdefault(_fold(station.code), []).append(station)
        places = [(s.x, s.y, s.z) for s in self._stations]
        self.positions: Floats = np.array(places, dtype=float).reshape(-1, 3)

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

    @cached_property
    def aperture_m(self) -> float:
        """The diagonal of the box that holds the stations."""
        return float(np.linalg.norm(np.ptp(self.positions, axis=0))) if self._stations else 0.0


def _fold(code: str) -> str:
    # Spreadsheets strip the zeros from 007.
    parts = code.casefold().split(".")
    return ".".join((part.lstrip("0") or "0") if part.isdecimal() else part for part in parts)
