"""Any mine's catalog as CSV, xlsx or parquet."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.events import EventType
from ...core.grid import Grid
from ...core.site import MagnitudeScale
from ...core.tables import ENERGY, LENGTH, Column, Table, read_table
from ...core.tables.table import Field
from ...core.tables.units import Units
from .history import KINDS, Events


def _number(name: str, synonyms: str, fallbacks: str = "", units: Units | None = None) -> Column:
    names, vague = (tuple(filter(None, text.split(","))) for text in (synonyms, fallbacks))
    return Column(name, "number", names, vague, required=False, units=units)


def _axis(axis: str, synonyms: str) -> Column:
    forms = ("location {0}", "loc {0}", "local {0}", "{0} coord", "{0} coordinate", "coord {0}")
    names = [form.format(axis) for form in (*forms, "pos {0}", "source {0}", "{0} loc", "{0}坐标")]
    return _number(axis, ",".join(names), synonyms, units=LENGTH)


_TIME = Column(
    "time",
    "time",
    ("origin time", "event time", "datetime", "timestamp", "发震时刻", "发震时间", "时间"),
    ("utc", "time utc", "date and time", "event datetime", "origin", "ot", "czas", "zeit", "t"),
    hint="Or name it with --column time=HEADER.",
)
_MOMENT_UNITS = {"nm": 1.0, "dynecm": 1e-7, "dyncm": 1e-7}
COLUMNS = (
    _TIME,
    _axis("x", "easting,east,local east,eastings,utm e,utm x"),
    _axis("y", "northing,north,local north,northings,utm n,utm y"),
    _axis("z", "elevation,elev,rl"),
    _number("depth", "dep,hypocentral depth,深度", units=LENGTH),
    _number("latitude", "lat,lat deg,latitude deg,纬度"),
    _number("longitude", "lon,long,lng,lon deg,longitude deg,经度"),
    _number("error_z", "z error,err z,errz,depth error,vertical error,sigma z", units=LENGTH),
    _number(
        "energy",
        "energy total,total energy,radiated energy,seismic energy,能量,energia,energie",
        "total radiated energy,e,es,er",
        units={**ENERGY, "erg": 1e-7, "ergs": 1e-7},
    ),
    _number("log_energy", "log e,lg e,log10 e,log10 energy,lg energy,能级"),
    _number(
        "magnitude",
        "mag,震级,magnituda,magnitud",
        "ml,local magnitude,mag local,local mag,magnitude local,mw,moment magnitude,"
        "magnitude moment,moment mag,mn,md,m",
    ),
    _number("moment", "m0,moment total,seismic moment,scalar moment", units=_MOMENT_UNITS),
    Column("type", "text", ("event type", "class", "classification"), required=False),
    Column("method", "text", ("location method", "algorithm", "定位算法"), required=False),
)
_EVENT_KEY = Column("event", "text", ("event id", "id", "evid", "first arrival", "最早到时"))
_TYPE_WORDS = {
    EventType.BLAST: r"blast|explosion|\bshot\b|爆破|放炮",
    EventType.NOISE: r"noise|orepass|ore pass|electrical|噪",
    EventType.OUTSIDE: r"^outside$|regional|teleseism",
    EventType.RETRACTED: r"retracted|rejected|not existing|deleted",
}
_AMBIGUOUS_DATE = re.compile("day or its month first|order is unknown|in another order")
_MOST_BAD_SHARE = 0.2


@dataclass(frozen=True)
class ReadOptions:
    """Each overrides what the file would otherwise be taken to mean."""

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    time_zone: tzinfo | None = None
    day_first: bool | None = None
    length_unit: str | None = None
    energy_unit: str | None = None
    scale: MagnitudeScale = field(default_factory=MagnitudeScale)
    grid: Grid | None = None
    """Where the mine grid lies, for a catalog in degrees."""
    sheet: str | None = None
    outages: Path | None = None


@dataclass(frozen=True, eq=False)
class FileRows:
    events: Events
    used: dict[str, str]
    """Where each figure came from, in words."""
    in_degrees: bool = False
    """x is longitude and y latitude."""
    faults: dict[str, tuple[int, tuple[str, ...]]] = field(default_factory=dict)
    """How many rows had each kind of fault, with examples."""


def kind_of(word: str) -> int:
    """A type that is not known to be something else counts as seismic."""
    word = re.sub(r"\b(non|not?)[ -]blast", "", word.casefold())
    named = (kind for kind, words in _TYPE_WORDS.items() if re.search(words, word))
    return KINDS.index(next(named, EventType.SEISMIC))


def read_catalog_table(path: Path, options: ReadOptions) -> FileRows:
    """A row is left out only if it has no time. Any other bad cell is read as blank."""
    reader = _Reader(path, options)
    if reader.has_east_and_north():
        reader = _Reader(
            path, replace(options, columns={**options.columns, "x": ("e",), "y": ("n",)})
        )
        if reader.table.fields["energy"].headers == reader.table.fields["x"].headers:
            blank = Field(np.full(len(reader.table), np.nan), np.zeros(len(reader.table), bool), ())
            reader.table = replace(reader.table, fields={**reader.table.fields, "energy": blank})
    table, values = reader.table, reader.numbers
    degrees = "x" not in table or "latitude" in options.columns
    degrees = degrees and "latitude" in table and "longitude" in table
    east, north = ("longitude", "latitude") if degrees else ("x", "y")
    columns = {"x": values(east), "y": values(north), "error_z": values("error_z")}
    if "z" in table and "depth" not in options.columns:
        columns["z"] = values("z")
    else:
        columns["z"] = -values("depth")
        unstated = "depth" in table and not (table.fields["depth"].unit or options.length_unit)
        if degrees and unstated and not (np.abs(columns["z"]) > 50).any():
            columns["z"] *= 1000
            reader.used["depth"] = f"'{table.fields['depth'].headers[0]}', taken as km"
    sizes = [name for name in ("energy", "log_energy", "magnitude") if name in options.columns]
    if "energy" in table and sizes[:1] in ([], ["energy"]):
        columns["energy_j"] = values("energy")
    elif sizes != ["magnitude"]:
        columns["energy_j"] = 10 ** np.minimum(values("log_energy"), 99)
    columns |= {"magnitude": values("magnitude"), "moment_nm": values("moment")}
    events = Events.of(table.times_ns("time"), **columns)
    if "type" in table:
        words = table.texts("type")
        kinds = {word: kind_of(word) for word in set(words)}
        events = replace(events, kind=np.array([kinds[word] for word in words], dtype=np.int64))
        reader.used["type"] = f"'{table.fields['type'].headers[0]}'"
    return FileRows(events, reader.used, degrees, reader.faults)


class _FirstTimeRound(tzinfo):
    """Takes the hour that the clocks repeat as the first of the two, so no event is lost to it."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone

    def utcoffset(self, moment: datetime | None) -> timedelta | None:
        return self._zone.utcoffset(moment and moment.replace(tzinfo=self._zone, fold=0))

    def dst(self, moment: datetime | None) -> None:
        return None

    def tzname(self, moment: datetime | None) -> str:
        return str(self._zone)


class _Reader:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options = path, options
        self.faults: dict[str, tuple[int, tuple[str, ...]]] = {}
        try:
            self.table = self._whole()
        except InputError as error:
            self._refuse_several_solutions()
            if _AMBIGUOUS_DATE.search(str(error)):
                raise InputError(f"{error} Or give --day-first or --month-first.") from None
            if "could each be" in str(error):
                raise InputError(f"{error} Or choose with --column NAME=HEADER.") from None
            raise
        if len(set(self.table.texts("method"))) > 1:
            self._refuse_several_solutions()
        time = self.table.fields["time"]
        stated = re.search(r"(?i)utc|gmt|^[-+]\d", time.unit)
        zone = time.unit if stated else options.time_zone or "UTC"
        headers = " + ".join(f"'{header}'" for header in time.headers)
        self.used = {"time": f"{headers}, in {zone} unless a time states its offset"}

    def has_east_and_north(self) -> bool:
        """Alone, E is an energy. Beside N and with no other position, it is an easting."""
        if "x" in self.table or "latitude" in self.table or "energy" in self._options.columns:
            return False
        with suppress(InputError):
            return bool(self._read(*(Column(name, "number", units=LENGTH) for name in "en")))
        return False

    def numbers(self, name: str) -> Floats:
        found = self.table.fields[name]
        if not found.headers:
            return found.values
        units = next(column.units for column in COLUMNS if column.name == name) or {}
        options, unit, factor = self._options, found.unit, 1.0
        given = {"energy": options.energy_unit}.get(
            name, options.length_unit if "ft" in units else ""
        )
        if given:
            stated = units.get(unit.casefold(), 1.0)
            unit, factor = given, units[given.casefold()] / stated
        assumed = {"energy": "J", "moment": "N m"}.get(name, "m" if units else "")
        how = f", in {unit}" if unit else f", taken as {assumed}" if assumed else ""
        self.used[name] = f"'{found.headers[0]}'{how}"
        return np.asarray(found.values * factor)

    def _read(self, *columns: Column, skip: bool = True) -> Table:
        options, names = self._options, {column.name for column in columns}
        return read_table(
            self._path,
            columns,
            headers={name: given for name, given in options.columns.items() if name in names},
            day_first=options.day_first,
            zone=options.time_zone and _FirstTimeRound(options.time_zone),
            sheet=options.sheet,
            skip_bad_rows=skip,
        )

    def _whole(self) -> Table:
        table = self._read(*COLUMNS)
        if not table.bad_row_count:
            return table
        timed = self._read(_TIME, *COLUMNS[-2:])
        self._note("Rows left out, with no readable time or the wrong number of cells", timed)
        fields = {}
        for column in COLUMNS[1:-2]:
            values = np.full(len(timed), np.nan)
            if column.name in table:
                part = self._read(replace(_TIME, kind="text", required=False), column)
                rows: Ints = np.flatnonzero(np.isin(timed.row_numbers, part.row_numbers))
                values[rows] = part.numbers(column.name)[
                    np.isin(part.row_numbers, timed.row_numbers)
                ]
                if len(rows) < len(timed):
                    part = replace(part, bad_row_count=len(timed) - len(rows))
                    self._note(
                        f"Infinite or unreadable values of {column.name}, read as blank", part
                    )
            fields[column.name] = replace(
                table.fields[column.name], values=values, filled=np.isfinite(values)
            )
        return replace(timed, fields={**timed.fields, **fields})

    def _note(self, fault: str, table: Table) -> None:
        count, examples = table.bad_row_count, table.bad_row_examples
        for example in examples:
            if _AMBIGUOUS_DATE.search(example) or "or a decimal" in example:
                raise InputError(example)
        understood = all("is infinite" in example for example in examples)
        if count > max(5, _MOST_BAD_SHARE * (len(table) + count)) and not understood:
            raise InputError(f"{examples[0]} There are {count:,} such rows, too many to pass over.")
        if count:
            self.faults[fault] = count, examples

    def _refuse_several_solutions(self) -> None:
        table = None
        with suppress(InputError):
            table = self._read(_EVENT_KEY, replace(COLUMNS[-1], required=True))
        if table:
            keys, methods = table.texts("event"), table.texts("method")
            if len(set(zip(keys, methods, strict=True))) >= 1.2 * len(set(keys)):
                raise InputError(
                    f"{table.name}: its {len(keys):,} rows are {len(set(keys)):,} events, each "
                    f"located by several methods (column '{table.fields['method'].headers[0]}'). "
                    "Export one row an event, under headers that are all different."
                )
