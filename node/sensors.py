"""Which rows of a block make up each sensor, and which station that is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..core.streams import SensorId, StreamId

StationOf = Callable[[SensorId], str | None]
"""The station code for a sensor's results, or None to leave the sensor out."""


@dataclass(frozen=True)
class Sensor:
    station: str
    rows: list[int]
    streams: tuple[StreamId, ...]

    @cached_property
    def vertical(self) -> int | None:
        """Its place among the sensor's own components."""
        components = [stream.component for stream in self.streams]
        return components.index("Z") if "Z" in components else None


def group_sensors(streams: Sequence[StreamId], station_of: StationOf) -> list[Sensor]:
    rows_of: dict[SensorId, list[int]] = {}
    for row, stream in enumerate(streams):
        if not stream.is_time_code:
            rows_of.setdefault(stream.sensor, []).append(row)
    return [
        Sensor(station, rows, tuple(streams[row] for row in rows))
        for sensor, rows in rows_of.items()
        if (station := station_of(sensor))
    ]
