"""Which of the files' channels are used, and the station that each sensor stands for."""

import logging
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ..core.errors import InputError
from ..core.site import Site
from ..core.station_codes import distinct_codes
from ..core.stations import Station
from ..core.streams import SensorId, StreamId
from ..core.times import NS_PER_S
from ..firmware_bridge.assembler import same_rate
from ..firmware_bridge.file_index import FileIndex, spans_of
from ..firmware_bridge.waveform_file import Extent
from ..node.scales import MAX_RATE_HZ, MIN_RATE_HZ

_log = logging.getLogger(__name__)
_MOST_NAMED = 6
_SHARED_NS = NS_PER_S // 10
"""One sensor may run on for this long after another has replaced it."""

_Extents = Mapping[SensorId, Sequence[Extent]]


def pickable(index: FileIndex) -> FileIndex:
    """Without health channels, and without components that can't lie beside their vertical."""
    kept: set[StreamId] = set()
    unfit: list[StreamId] = []
    apart: list[StreamId] = []
    for extents in _by_sensor(index).values():
        rates_hz: dict[StreamId, set[float]] = defaultdict(set)
        for extent in extents:
            if MIN_RATE_HZ <= extent.rate_hz <= MAX_RATE_HZ:
                rates_hz[extent.stream].add(extent.rate_hz)
        unfit += {extent.stream for extent in extents} - rates_hz.keys()
        order = sorted(rates_hz, key=lambda s: (s.component != "Z", -max(rates_hz[s])))
        for stream in order:
            if any(same_rate(a, b) for a in rates_hz[stream] for b in rates_hz[order[0]]):
                kept.add(stream)
            else:
                apart.append(stream)
    limits = f"picking needs {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} samples/s"
    if not kept:
        raise InputError(f"No channel can be used, because {limits}: {_named(unfit)}.")
    if unfit:
        _log.warning("Skipped, because %s: %s.", limits, _named(unfit))
    if apart:
        _log.warning("Skipped, because the vertical has another rate: %s.", _named(apart))
    return index.select(kept.__contains__)


def own_codes(index: FileIndex) -> dict[SensorId, str]:
    """Without a station list: each sensor's station code, with as much more as tells it apart."""
    extents = _by_sensor(index)
    places: dict[tuple[str, str, str], list[SensorId]] = defaultdict(list)
    for sensor in extents:
        places[sensor.network, sensor.station, sensor.location].append(sensor)
    codes: dict[SensorId, str] = {}
    for code, sensors in zip(distinct_codes(list(places)), places.values(), strict=True):
        codes |= {sensor: str(sensor) for sensor in sensors}
        codes |= dict.fromkeys(_one_at_a_time(sensors, extents, None), code)
    return codes


def listed_codes(index: FileIndex, site: Site) -> dict[SensorId, str]:
    """The station of each sensor. One that is unlisted, or shares a row, is named and left out."""
    extents = _by_sensor(index)
    claims: dict[str, list[SensorId]] = defaultdict(list)
    unlisted = set()
    for sensor in extents:
        if station := site.stations.of_sensor(sensor):
            claims[station.code].append(sensor)
        else:
            unlisted.add(sensor.station)
    names, listing = ", ".join(sorted(unlisted)), site.settings.stations
    if not claims:
        raise InputError(f"None of the files' stations ({names:.200}) is in {listing}. Add them.")
    if unlisted:
        _log.warning("Skipped, because they are not in %s: %s.", listing, names)
    codes = {
        sensor: code
        for code, sensors in claims.items()
        for sensor in _one_at_a_time(sensors, extents, site.stations[code])
    }
    if rivals := [
        sensor for sensors in claims.values() for sensor in sensors if sensor not in codes
    ]:
        _log.warning(
            "Skipped, because a better sensor has the same row of %s: %s. To use both, give each "
            "a row under its full name.",
            *(listing, _named(rivals)),
        )
    return codes


def _by_sensor(index: FileIndex) -> _Extents:
    by_stream: dict[StreamId, list[Extent]] = defaultdict(list)
    for extent in index.extents():
        by_stream[extent.stream].append(extent)
    by_sensor: dict[SensorId, list[Extent]] = defaultdict(list)
    for stream in sorted(by_stream):
        if not stream.is_time_code:
            by_sensor[stream.sensor] += by_stream[stream]
    return by_sensor


def _one_at_a_time(
    sensors: list[SensorId], extents: _Extents, listed: Station | None
) -> list[SensorId]:
    """The best of a station's sensors, and any that recorded only while better ones did not."""

    def merit(sensor: SensorId) -> tuple[bool, bool, float]:
        # The list's sensitivity is for one kind of sensor.
        kind = listed.component(f"{sensor.band}Z").sensor if listed else None
        as_listed = kind is None or (kind == "accelerometer") == sensor.is_accelerometer
        rates_hz = {extent.stream: extent.rate_hz for extent in extents[sensor]}
        return sensor.feels_motion, as_listed, sum(rates_hz.values())

    kept: list[SensorId] = []
    taken: list[tuple[int, int]] = []
    for sensor in sorted(sensors, key=merit, reverse=True):
        spans = spans_of(extents[sensor])
        if not any(_overlaps(span, taken) for span in spans):
            kept.append(sensor)
            for span in spans:
                insort(taken, span)
    return kept


def _overlaps(span: tuple[int, int], taken: list[tuple[int, int]]) -> bool:
    before = bisect_left(taken, (span[1] - _SHARED_NS,))
    return before > 0 and taken[before - 1][1] > span[0] + _SHARED_NS


def _named(things: Iterable[StreamId | SensorId]) -> str:
    names = sorted(map(str, things))
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
