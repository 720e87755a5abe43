"""Stations, their history and their responses from FDSN StationXML."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from .errors import InputError
from .grid import Grid
from .station_codes import distinct_codes
from .station_rows import direction_of, join_components
from .stations import Component, Station, StationList
from .stationxml_response import number, read_calibration
from .streams import StreamId
from .tables import parse_time
from .tables.time_text import FIRST_YEAR, LAST_YEAR
from .text_files import decode_text

_DEEPEST_M = 13_000
_UNDERGROUND_BELOW_M = 10
_log = logging.getLogger(__name__)

_Note = Callable[[str], None]


@dataclass(frozen=True)
class _Entry:
    """One channel in one epoch, or a station that lists no channels."""

    channel: Element
    station: Element
    place: str

    @property
    def stream(self) -> StreamId:
        code = self.channel.get("code", "") if self.channel is not self.station else ""
        return StreamId("", "", "", code.strip())

    def value(self, tag: str, limit: float, default: str = "") -> float:
        text = self.channel.findtext(f"{{*}}{tag}") or self.station.findtext(f"{{*}}{tag}")
        value = number(text or default)
        if not abs(value) <= limit:
            raise InputError(f"{self.place}: the {tag} is {(text or '')[:40]!r}. Give its value.")
        return value

    def time_ns(self, name: str) -> int | None:
        text = (self.channel.get(name) or self.station.get(name) or "").strip()
        # Years such as 2599 stand for no end.
        if not text or (text[:4].isdecimal() and not FIRST_YEAR <= int(text[:4]) <= LAST_YEAR):
            return None
        try:
            return parse_time(text)
        except InputError as error:
            raise InputError(f"{self.place}: the {name} {error}") from None


def is_xml(content: bytes) -> bool:
    start = content[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith((b"<?xml", b"<!", b"<FDSN"))


def read_stationxml(content: bytes, path: Path, grid: Grid | None = None) -> StationList:
    """Without a grid, x and y are metres east and north of the file's first entry."""
    sensors = _entries(_parse(content, path), path)
    codes = distinct_codes(list(sensors))
    if len(set(codes)) < len(codes):
        codes = [".".join(sensor) for sensor in sensors]
    first = next(iter(sensors.values()))[0]
    grid = grid or Grid(
        latitude=float(np.clip(first.value("Latitude", 90), -89, 89)),
        longitude=first.value("Longitude", 360) % 360,
    )
    notes: dict[str, dict[str, None]] = defaultdict(dict)
    rows: list[Station] = []
    for code, entries in zip(codes, sensors.values(), strict=True):
        note = partial(lambda code, text: notes[text].setdefault(code), code)
        moving = [e for e in entries if e.stream.sensor.feels_motion] or entries
        channels: dict[str, list[Station]] = defaultdict(list)
        for entry in moving:
            channels[entry.stream.channel].append(_row(code, entry, grid, note))
        own = [row for epochs in channels.values() for row in _without_overlaps(epochs, note)]
        if not all(row.sensitivity for row in own):
            note("no sensitivity in counts to ground motion, so not used for size")
        rows += own
    for text, named in notes.items():
        _log.warning("%s: %s: %s.", path, text, ", ".join(named))
    if not rows:
        raise InputError(f"{path}: every entry ends before it starts. Mend the dates.")
    return StationList(join_components(rows), grid)


def _parse(content: bytes, path: Path) -> Element:
    text = decode_text(content, path).lstrip()
    if "<!ENTITY" in text:
        raise InputError(f"{path}: StationXML declares no entities, but this does. Remove them.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}. Export it again.") from None
    if not root.tag.endswith("FDSNStationXML"):
        raise InputError(f"{path}: XML, but not FDSN StationXML. Convert it, or give a CSV list.")
    return root


def _entries(root: Element, path: Path) -> dict[tuple[str, str, str], list[_Entry]]:
    entries = defaultdict(list)
    for network in root.iterfind("{*}Network"):
        for station in network.iterfind("{*}Station"):
            code = station.get("code", "").strip()
            if not code:
                raise InputError(f"{path}: a Station has no code. Give it one.")
            for channel in station.findall("{*}Channel") or [station]:
                location = channel.get("locationCode", "").strip(" -")
                entry = _Entry(channel, station, f"{path}, station {code!r}")
                entries[network.get("code", "").strip(), code, location].append(entry)
    if not entries:
        raise InputError(f"{path}: no stations. Export it again at channel or response level.")
    return entries


def _row(code: str, entry: _Entry, grid: Grid, note: _Note) -> Station:
    degrees = entry.value("Latitude", 90), entry.value("Longitude", 360)
    x, y = grid.from_degrees(*degrees)
    if not math.isfinite(x + y):
        raise InputError(f"{entry.place}: it is off the map of the site's [grid]. Check both.")
    depth_m = entry.value("Depth", math.inf, "0")
    if not -100 <= depth_m <= _DEEPEST_M or depth_m in (999, 9999):
        note(f"the depth {depth_m:g} m is a placeholder, so 0 is used")
        depth_m = 0.0
    z = entry.value("Elevation", _DEEPEST_M) - depth_m + grid.sea_level_z

    stream = entry.stream
    azimuth, dip = (number(entry.channel.findtext(f"{{*}}{tag}")) for tag in ("Azimuth", "Dip"))
    component = Component(stream.component, band=stream.sensor.band)
    if stream.component == "Z" and dip == 0:
        note("a vertical channel has a dip of 0, so it is taken to point up")
    elif abs(dip) == 90 or math.isfinite(azimuth + dip):
        east, north, up = direction_of(np.nan_to_num(azimuth), dip) @ grid.true_axes(*degrees)
        component = replace(component, direction=(float(east), float(north), float(up)))
    elif stream.channel:
        note("no azimuth and dip, so directions are taken from the channel codes")

    accelerometer = stream.sensor.is_accelerometer
    if found := read_calibration(entry.channel, note):
        accelerometer = found.accelerometer
        component = replace(
            component,
            polarity=1 if found.sensitivity > 0 else -1,
            sensitivity=abs(found.sensitivity),
            response=found.response,
        )
    component = replace(component, sensor="accelerometer" if accelerometer else "geophone")
    return Station(
        *(code, x, y, z, component.sensitivity, component.sensor or "geophone"),
        underground=depth_m > _UNDERGROUND_BELOW_M,
        components=(component,) if stream.channel else (),
        start_ns=entry.time_ns("startDate"),
        end_ns=entry.time_ns("endDate"),
    )


def _without_overlaps(epochs: list[Station], note: _Note) -> Iterator[Station]:
    """Of one channel. A later start wins, then an entry with a sensitivity, then the last."""
    epochs = sorted(epochs, key=lambda row: (row.order[0], row.sensitivity is not None))
    for row, following in zip(epochs, [*epochs[1:], None], strict=True):
        if row.order[1] <= row.order[0]:
            note("an entry ends before it starts, so it is left out")
        elif following is None or row.order[1] <= following.order[0]:
            yield row
        else:
            note("listed more than once, so the latest entry is used")
            if following.order[0] > row.order[0]:
                yield replace(row, end_ns=following.start_ns)
            if following.order[1] < row.order[1] and following is epochs[-1]:
                yield replace(row, start_ns=following.end_ns)
