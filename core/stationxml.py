"""Station positions and sensitivities from FDSN StationXML."""

import logging
import math
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from .arrays import Floats
from .errors import InputError
from .station_codes import distinct_codes
from .stations import SensorKind, Station, StationList
from .text_files import decode_text

# WGS 84.
_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_DEEPEST_M = 13_000
_UNDERGROUND_BELOW_M = 10
_GROUND_MOTION = re.compile(r"([CMUN]?)M/S(?:EC)?(\*\*2|\^2|2|/S(?:EC)?)?")
_PER_METRE = {"": 1.0, "C": 1e2, "M": 1e3, "U": 1e6, "N": 1e9}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Entry:
    """One channel in one epoch, or a station that lists no channels."""

    latitude: float
    longitude: float
    elevation_m: float
    depth_m: float
    sensitivity: float | None
    sensor: SensorKind
    channel: str
    start: str
    end: str


def is_xml(content: bytes) -> bool:
    start = content[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith((b"<?xml", b"<!", b"<FDSN"))


def read_stationxml(content: bytes, path: Path) -> StationList:
    """Metres east and north of the first station; z is elevation less depth."""
    entries: dict[tuple[str, str, str], list[_Entry]] = defaultdict(list)
    for network in _parse(content, path).iterfind("{*}Network"):
        for station in network.iterfind("{*}Station"):
            code = station.get("code", "").strip()
            if not code:
                raise InputError(f"{path}: a Station has no code. Give it one.")
            for channel in station.findall("{*}Channel") or [station]:
                location = channel.get("locationCode", "").strip(" -")
                entry = _entry(channel, station, f"{path}, station {code!r}")
                entries[network.get("code", "").strip(), code, location].append(entry)
    if not entries:
        raise InputError(f"{path}: no stations. Export it again at channel or response level.")
    codes = distinct_codes(list(entries))
    if len(set(codes)) < len(codes):
        codes = [".".join(sensor) for sensor in entries]
    notes: dict[str, list[str]] = defaultdict(list)
    chosen = [_choose(*pair, notes) for pair in zip(codes, entries.values(), strict=True)]
    stations = []
    for code, (entry, sensitivity) in zip(codes, chosen, strict=True):
        depth_m = entry.depth_m
        if not -100 <= depth_m <= _DEEPEST_M or depth_m in (999, 9999):
            notes[f"the depth {depth_m:g} m is a placeholder, so 0 is used"].append(code)
            depth_m = 0.0
        x, y = _east_north(entry, chosen[0][0])
        z, underground = entry.elevation_m - depth_m, depth_m > _UNDERGROUND_BELOW_M
        stations.append(Station(code, x, y, z, sensitivity, entry.sensor, underground))
    for note, named in notes.items():
        _log.warning("%s: %s: %s.", path, note, ", ".join(named))
    return StationList(stations)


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


def _entry(channel: Element, station: Element, place: str) -> _Entry:
    def number(tag: str, limit: float, default: str = "") -> float:
        text = channel.findtext(f"{{*}}{tag}") or station.findtext(f"{{*}}{tag}") or default
        value = _number(text)
        if not abs(value) <= limit:
            raise InputError(f"{place}: the {tag} is {text[:40]!r}. Give its true value.")
        return value

    overall = "{*}Response/{*}InstrumentSensitivity/{*}"
    unit = channel.findtext(overall + "InputUnits/{*}Name", "").upper().replace(" ", "")
    counted = "COUNT" in channel.findtext(overall + "OutputUnits/{*}Name", "COUNT").upper()
    # A negative value marks reversed wiring.
    value = abs(_number(channel.findtext(overall + "Value", "")))
    motion = _GROUND_MOTION.fullmatch(unit)
    code = channel.get("code", "") if channel is not station else ""
    accelerometer = motion[2] if motion else code[1:2] == "N"
    return _Entry(
        number("Latitude", 90),
        number("Longitude", 360),
        number("Elevation", _DEEPEST_M),
        number("Depth", math.inf, "0"),
        value * _PER_METRE[motion[1]] if motion and counted and 0 < value < math.inf else None,
        "accelerometer" if accelerometer else "geophone",
        code,
        channel.get("startDate", ""),
        channel.get("endDate", "9999"),
    )


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _choose(
    code: str, entries: list[_Entry], notes: dict[str, list[str]]
) -> tuple[_Entry, float | None]:
    """The entry that places a sensor, and the sensitivity if its channels agree on one."""
    if len({entry.channel for entry in entries}) < len(entries):
        notes["listed more than once, so the latest entry is used"].append(code)
    latest = max(entries, key=lambda e: (e.sensitivity is not None, e.end, e.start))
    # Mass positions and other health channels are no guide to the sensor's gain.
    current = [
        entry
        for entry in entries
        if entry.sensitivity and entry.end > latest.start and entry.channel[1:2] != "M"
    ]
    gains = [entry.sensitivity or 0.0 for entry in current]
    if not gains:
        notes["no sensitivity in counts per m/s or m/s^2, so not used for size"].append(code)
        return latest, None
    if max(gains) > 1.1 * min(gains) or len({entry.sensor for entry in current}) > 1:
        notes["channels differ in sensitivity or kind, so not used for size"].append(code)
        return latest, None
    return latest, float(np.median(gains))


def _east_north(entry: _Entry, origin: _Entry) -> tuple[float, float]:
    """The place on the plane that touches the ellipsoid below the origin, at its elevation."""
    dx, dy, dz = _earth_centred(entry, origin.elevation_m) - _earth_centred(
        origin, origin.elevation_m
    )
    latitude, longitude = math.radians(origin.latitude), math.radians(origin.longitude)
    outwards = math.cos(longitude) * dx + math.sin(longitude) * dy
    east = math.cos(longitude) * dy - math.sin(longitude) * dx
    return float(east), float(math.cos(latitude) * dz - math.sin(latitude) * outwards)


def _earth_centred(entry: _Entry, height_m: float) -> Floats:
    latitude, longitude = math.radians(entry.latitude), math.radians(entry.longitude)
    normal_m = _EQUATOR_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
    from_axis_m = (normal_m + height_m) * math.cos(latitude)
    along_axis_m = (normal_m * (1 - _ECCENTRICITY_SQUARED) + height_m) * math.sin(latitude)
    return np.array(
        [from_axis_m * math.cos(longitude), from_axis_m * math.sin(longitude), along_axis_m]
    )
