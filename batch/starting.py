"""The first site, hub and node files of a mine, from its station list."""

import json
import re
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from ..core.errors import InputError
from ..core.location_settings import Speeds
from ..core.station_file import read_stations
from ..core.stations import StationList
from . import starting_texts as texts

_GUESSED_VP = 4000.0
_MOST_SOURCES = 256
_LEAST_STATIONS = 4
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Start:
    stations: int
    files: list[Path]
    to_do: list[str]


def start_site(
    station_list: Path,
    folder: Path,
    name: str | None = None,
    vp: float | None = None,
    vs: float | None = None,
    time_zone: str | None = None,
) -> Start:
    """Writes all the files or none, and replaces none. Raises `InputError`."""
    speeds, zone = _speeds(vp, vs), _zone(time_zone)
    name = " ".join((folder.resolve().name or "Mine" if name is None else name).split())
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f"--name: give the mine's name in 1 to {_LONGEST_NAME} characters.")
    if station_list.exists() and not (station_list.is_file() or station_list.is_dir()):
        raise InputError(f"{station_list}: this is a pipe or a device. Save the list as a file.")
    stations = read_stations(station_list, zone or UTC)
    west, south, _ = stations.positions.min(axis=0).round().astype(int).tolist()
    east, north, _ = (stations.positions.max(axis=0).round().astype(int) + 1).tolist()
    site = texts.SITE.format(
        name=_quoted(name),
        stations=_quoted(station_list.name),
        time_zone=f"time_zone = {_quoted(zone.key)}" if zone else '#time_zone = "Europe/Warsaw"',
        guess="" if vp else texts.GUESS,
        vp=speeds.vp,
        vs=f"{'' if vs else '#'}vs = {vs or round(speeds.s_speed_m_s):g}",
        polygon=[[west, south], [east, south], [east, north], [west, north]],
    )
    sources = "".join(
        texts.SOURCE.format(number=number, station=_quoted(station.code))
        for number, station in zip(range(_MOST_SOURCES), stations, strict=False)
    )
    contents = {"site.toml": site, "hub.toml": texts.HUB, "node.toml": texts.NODE + sources}
    files = {folder / file: text.encode() for file, text in contents.items()}
    copy = folder / station_list.name
    if copy in files:
        raise InputError(f"{station_list}: that name is needed for the settings. Rename the list.")
    if not (copy.is_file() and copy.read_bytes() == station_list.read_bytes()):
        files[copy] = station_list.read_bytes()
    _write_all(folder, files)
    return Start(len(stations), list(files), _to_do(stations, vp, zone))


def _speeds(vp: float | None, vs: float | None) -> Speeds:
    if vs is not None and vp is None:
        raise InputError("--vs needs --vp. Give both.")
    try:
        return Speeds(vp=_GUESSED_VP if vp is None else vp, vs=vs)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ")
        raise InputError(
            f"--{(*problem['loc'], 'vs')[0]}: {cause}{'.' * (cause[-1] != '?')}"
        ) from None


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError):
        raise InputError(f"--time-zone is {name!r}. Give a name such as Europe/Warsaw.") from None


def _quoted(text: str) -> str:
    """JSON spells text as TOML does, but for the character DEL."""
    return re.sub("[\x7f\ud800-\udfff]", "?", json.dumps(text, ensure_ascii=False))


def _write_all(folder: Path, files: dict[Path, bytes]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder with --out.")
    for path in files:
        if path.exists() or path.is_symlink():
            raise InputError(
                f"{path} exists, so nothing was written. Name a new folder with --out."
            )
    folder.mkdir(parents=True, exist_ok=True)
    made = []
    try:
        for path, content in files.items():
            with path.open("xb") as file:
                made.append(path)
                file.write(content)
    except BaseException:
        for path in made:
            path.unlink()
        raise


def _to_do(stations: StationList, vp: float | None, zone: ZoneInfo | None) -> list[str]:
    count = len(stations)
    unsized = sum(
        not (each.sensitivity or any(part.sensitivity for part in each.components))
        for each in stations
    )
    needed = {
        f"Add stations: locating an event takes {_LEAST_STATIONS}.": count < _LEAST_STATIONS,
        f"Add a sensitivity for {unsized} of the {count} stations. With none, events get no size "
        "and raise no alarm.": unsized,
        f"site.toml: set vp. {_GUESSED_VP:g} m/s is a guess, and locations depend on it.": not vp,
        "site.toml: set time_zone. Until then, times are shown in UTC.": not zone,
        "site.toml: draw the zones, and set the rules and the size of a large event.": True,
        "node.toml: describe each instrument. The serial ports there are guesses.": True,
        f"node.toml lists the first {_MOST_SOURCES} stations. Give the rest to other nodes.": (
            count > _MOST_SOURCES
        ),
        "hub.toml: add the mine's plans, and where to send alarms.": True,
    }
    return [step for step, is_needed in needed.items() if is_needed]
