"""The user's station list."""

import logging
import re
import unicodedata
from datetime import UTC, tzinfo
from pathlib import Path
from typing import get_args

import numpy as np

from .arrays import Floats
from .errors import InputError
from .grid import Grid
from .station_codes import STATION, check_codes, distinct_codes
from .station_details import DETAIL_COLUMNS, with_details
from .stations import SensorKind, Station, StationList
from .stationxml import is_xml, read_stationxml
from .tables import LENGTH, Column, Table, read_table
from .tables.cells import NO_VALUE
from .text_files import Reader, read_bytes

_MAX_BYTES = 100_000_000
_MAX_STATIONS = 100_000
_MAX_COORDINATE_M = 1e8
_GRID = "Positions are metres in the mine grid: convert latitude and longitude, or use StationXML."
_SENSOR_HEADERS = ("sensor", "sensor type", "sensor kind", "type", "kind")
_SENSITIVITY = {
    f"{counts}/{length}/{time}": factor
    for counts in ("counts", "count")
    for length, factor in (("m", 1.0), ("mm", 1e3), ("um", 1e6), ("μm", 1e6), ("nm", 1e9))
    for time in ("s", "s2", "s/s")
}


def _axis(letter: str, *names: str) -> tuple[str, ...]:
    before = ("coord", "location", "local", "mine", "grid", "utm", "pos", "position", "station")
    after = ("coord", "coordinate", "pos", "position", "local", "utm")
    return (
        *names,
        *(f"{word} {name}" for word in before for name in (letter, *names)),
        *(f"{name} {word}" for word in after for name in (letter, *names)),
    )


_COLUMNS = (
    STATION,
    Column("x", "number", _axis("x", "east", "easting"), ("e",), units=LENGTH, hint=_GRID),
    Column("y", "number", _axis("y", "north", "northing"), ("n",), units=LENGTH, hint=_GRID),
    Column(
        "z",
        "number",
        _axis("z", "elevation", "elev", "rl", "altitude"),
        ("height", "alt", "up"),
        required=False,
        units=LENGTH,
    ),
    Column("depth", "number", ("sensor depth",), required=False, units=LENGTH),
    Column(
        "surface",
        "number",
        ("surface elevation", "collar elevation", "ground elevation", "collar rl", "collar z"),
        required=False,
        units=LENGTH,
    ),
    Column("sensitivity", "number", ("sens",), required=False, units=_SENSITIVITY),
    *(Column(name, "text", required=False) for name in _SENSOR_HEADERS),
    Column("underground", "flag", ("is underground", "ug"), required=False),
    Column("network", "text", ("network code", "net"), required=False),
    Column("location", "text", ("location code", "loc"), required=False),
    *DETAIL_COLUMNS,
)

_log = logging.getLogger(__name__)


def read_stations(
    path: Path, zone: tzinfo = UTC, grid: Grid | None = None, read: Reader = read_bytes
) -> StationList:
    """Read a table or a StationXML file. `zone` is that of a table's dates. Raises `InputError`."""
    content = read(path, max_bytes=_MAX_BYTES)
    if is_xml(content):
        return read_stationxml(content, path, grid)
    table = read_table(path, _COLUMNS, content=content, zone=zone)
    if not len(table):
        raise InputError(f"{table.name}: no stations below the header. Add a row for each.")
    if len(table) > _MAX_STATIONS:
        raise table.error(_MAX_STATIONS, f"over {_MAX_STATIONS:,} stations. Is it the right file?")
    table.check_length_units("x", "y", "z", "depth", "surface")
    positions = np.column_stack((table.numbers("x"), table.numbers("y"), _elevations(table)))
    _check_positions(table, positions)
    rows = zip(
        _codes(table),
        positions.tolist(),
        _sensitivities(table),
        _sensors(table),
        table.flags("underground", default=True).tolist(),
        strict=True,
    )
    plain = [
        Station(code, x, y, z, sensitivity, sensor, underground)
        for code, (x, y, z), sensitivity, sensor, underground in rows
    ]
    return StationList(with_details(table, plain))


def _codes(table: Table) -> list[str]:
    if {code.lower() for code in table.texts("station")} <= set(get_args(SensorKind)):
        raise InputError(f"{table.name}: found no codes. Give each in a column 'station'.")
    # A column `location` often holds a place such as "north drift", which is no code.
    locations = [
        text if re.fullmatch(r"\w{1,2}|(?=.*\d)\w{3,8}", text) else ""
        for text in table.texts("location")
    ]
    sensors = zip(table.texts("network"), check_codes(table), locations, strict=True)
    return distinct_codes(list(sensors))


def _elevations(table: Table) -> Floats:
    depths = table.numbers("depth")
    if table.filled("z").any() or ("z" in table and "depth" not in table):
        header = table.fields["z"].headers[0]
        plain = re.match(r"z(?![a-z])", header.lower()) or "surface" in table
        if np.nan_to_num(depths).any() and not plain:
            raise InputError(
                f"{table.name}: beside a depth, {header!r} may be that of the sensor or of the "
                "surface above it. Head it 'z' for the sensor, or 'surface elevation'."
            )
        elevations = table.numbers("z")
    elif "depth" in table:
        if np.any(depths < 0) and not np.any(depths > 0):
            raise InputError(
                f"{table.name}: no depth is above zero, so they may be elevations. "
                "Give depths as positive downwards, or head the column 'z'."
            )
        elevations = (table.numbers("surface") if "surface" in table else 0.0) - depths
    else:
        raise InputError(f"{table.name}: found no column 'z'. Add each sensor's elevation as 'z'.")
    for row in np.flatnonzero(np.isnan(elevations))[:1]:
        raise table.error(row, "no elevation or depth. Fill it in, or remove the row.")
    return elevations


def _check_positions(table: Table, positions: Floats) -> None:
    for row in np.flatnonzero((np.abs(positions) > _MAX_COORDINATE_M).any(axis=1))[:1]:
        raise table.error(row, "a coordinate is over 100,000 km. Check its unit and decimal mark.")
    plan = positions[:, :2]
    sizes = np.sort(np.abs(plan).max(axis=0))
    in_range = sizes[0] <= 90 and 1 < sizes[1] <= 360
    finer_than_cm = np.abs(plan - plan.round(2)).max() > 1e-9
    extent = np.ptp(plan, axis=0).max()
    if in_range and extent > 0 and extent < (2 if finer_than_cm else 0.2):
        raise table.error(0, f"x and y ({plan[0, 0]:g}, {plan[0, 1]:g}) look like degrees. {_GRID}")


def _sensitivities(table: Table) -> list[float | None]:
    values = table.numbers("sensitivity")
    for row in np.flatnonzero(values <= 0)[:1]:
        raise table.error(
            row,
            f"the sensitivity is {values[row]:g}. Give counts per m/s (per m/s^2 for an "
            "accelerometer) above zero, or leave it blank.",
        )
    return [None if np.isnan(value) else value for value in values.tolist()]


def _sensors(table: Table) -> list[SensorKind]:
    # Such a header may also stand over codes or model numbers, so the cells decide.
    names = [
        name
        for name in _SENSOR_HEADERS
        if table.filled(name).any() and table.texts(name) != table.texts("station")
    ]
    telling = [name for name in names if any(map(_sensor_kind, table.texts(name)))]
    if not telling and "sensor" not in names:
        for name in names:
            _log.warning("%s: %r names no kind of sensor, so all are geophones.", table.name, name)
        return ["geophone"] * len(table)
    texts = table.texts(telling[0] if telling else "sensor")
    for row, text in enumerate(texts):
        if not _sensor_kind(text) and text.lower() not in NO_VALUE:
            raise table.error(row, f"the sensor is {text[:40]!r}. Write geophone or accelerometer.")
    return [_sensor_kind(text) or "geophone" for text in texts]


def _sensor_kind(text: str) -> SensorKind | None:
    text = unicodedata.normalize("NFKD", text).lower().replace("\u0301", "")
    if re.search(r"\bacc(\b|el)|\bmems\b", text):
        return "accelerometer"
    return "geophone" if re.search(r"\b(geo|vel|seismom|broadband)", text) else None
