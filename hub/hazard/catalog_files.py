"""From catalog files of any kind to one clean history, with an account of how it was read."""

import gzip
import io
import logging
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.text_files import read_bytes
from ...core.times import format_time
from ..catalog.outages import Outage
from ..catalog.schema import CATALOG_FILE
from .catalog_cells import ReadOptions
from .catalog_table import FileRows, read_catalog_table
from .cleaning import Findings, far_off, mappable, ordered_once, possible_values
from .degrees import to_grid
from .history import DAY_NS, KINDS, SEISMIC, Events, History
from .outages import SILENCE_RULE, Outages, read_outages, silences
from .wording import listed

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".xml", ".qml", ".quakeml", ".gz")
_MAX_BYTES = 10**9
_YEAR_NS = 365 * DAY_NS
FAR_OUTLIERS = "Far outliers, kept in the counts but left off maps and clusters"

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Reading:
    rows: Events
    """Of every type."""
    history: History
    files: tuple[str, ...]
    used: dict[str, str]
    findings: Findings
    outage_source: str
    in_mine_grid: bool
    """False for degrees that were laid on a grid of our own."""

    @property
    def end_ns(self) -> int:
        """Just after the last event."""
        return int(self.rows.time_ns[-1]) + 1

    def require_mine_grid(self) -> None:
        if not self.in_mine_grid:
            raise InputError(
                f"{self.files[0]}: it is in degrees, and where the mine grid lies is unknown. "
                "Give --crs, or add [grid] to the site file."
            )

    def account(self) -> str:
        """How it was read, for a terminal."""
        lines = [f"Read {len(self.rows):,} events."]
        lines += [f"  {name}: {how}" for name, how in self.used.items()]
        lines += [f"  {what}: {f.count:,}" for what, f in self.findings.items() if f.count]
        return "\n".join([*lines, f"  Outages: {len(self.history.outages)}"])


def read_catalogs(paths: Sequence[Path], options: ReadOptions) -> Reading:
    """A path is a file, a folder of them, or a hub's folder. Raises `InputError`."""
    files = [file for path in paths for file in _files_in(path)]
    findings, used = Findings(), dict[str, dict[str, None]]()
    parts: list[FileRows] = []
    recorded: list[Outage] | None = None
    watched: list[Ints] = []
    for file in files:
        part, outages = _read_file(file, options)
        parts.append(part)
        if outages is not None:
            recorded = [*(recorded or ()), *outages]
            watched.append(part.events.time_ns)
        for name, how in part.used.items():
            used.setdefault(name, {})[how] = None
        for fault, (count, examples) in part.faults.items():
            findings.add(fault, count, examples)
    if not any(fault.startswith("Infinite") for fault in findings):
        findings.add("Infinite or unreadable values in the columns used", 0)
    told = {name: "; ".join(hows) for name, hows in used.items()}
    rows = possible_values(Events.joined([part.events for part in parts]), findings)
    if not len(rows):
        raise InputError(f"{files[0]}: there are no events in it. Check the export.")
    in_degrees = {
        part.in_degrees for part in parts if np.isfinite(part.events.x + part.events.y).any()
    }
    if len(in_degrees) > 1:
        raise InputError(f"{files[0]}: some files are in degrees, some in a grid. Give one kind.")
    if True in in_degrees:
        rows, told["grid"] = to_grid(rows, options.grid, findings)
    rows, by_magnitude = _with_energies(rows, options, told)
    rows = ordered_once(rows, findings)
    told |= _doubts(rows)

    if options.outages:
        given = read_outages(options.outages, options.day_first, options.time_zone)
        spans, source = (
            [*given, *(recorded or ())],
            f"Outages are those in {options.outages.name}.",
        )
    elif recorded is not None:
        spans, source = recorded, "Outages are those that the hub recorded."
        if len(files) > 1:
            spans = [*spans, *_silences_outside(rows.time_ns, watched)]
            source = f"{source} Outside its time: {SILENCE_RULE}"
    else:
        spans, source = silences(rows.time_ns), SILENCE_RULE
    history = History.of(rows, Outages(spans), by_magnitude)
    _count_the_rest(rows, history, findings)
    in_grid = True not in in_degrees or options.grid is not None
    return Reading(rows, history, tuple(f.name for f in files), told, findings, source, in_grid)


def _silences_outside(times_ns: Ints, watched: list[Ints]) -> list[Outage]:
    """Those that no hub's record accounts for. `watched` has the ordered times of each."""
    spans = [(each[0], each[-1]) for each in watched if len(each)]
    return [
        silence
        for silence in silences(times_ns)
        if not any(first <= silence.start_ns and silence.end_ns <= last for first, last in spans)
    ]


def _files_in(path: Path) -> list[Path]:
    if (path / CATALOG_FILE).is_file():
        return [path / CATALOG_FILE]
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    if not path.is_dir():
        return [path]
    held = sorted(each for each in path.iterdir() if not each.name.startswith((".", "~$")))
    if files := [each for each in held if each.suffix.lower() in _SUFFIXES and each.is_file()]:
        if rest := [each.name for each in held if each not in files]:
            _log.warning(
                "%s: passed over %s. Give any that hold events as a further CATALOG.",
                *(path, listed(rest)),
            )
        return files
    raise InputError(f"{path}: it holds no CSV, xlsx, parquet or QuakeML file. Check the path.")


def _read_file(path: Path, options: ReadOptions) -> tuple[FileRows, list[Outage] | None]:
    head = b""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(2000)
    if head.startswith(b"SQLite format 3"):
        from .stored_events import read_database

        events, outages = read_database(path)
        return FileRows(events, {"all": "a minequake catalog: UTC, metres and joules"}), outages
    if head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        from .catalog_quakeml import read_quakeml

        return read_quakeml(path), None
    content = read_bytes(path, max_bytes=_MAX_BYTES)
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(content, path)
    return read_catalog_table(path, content, options), None


def _unpacked(packed: bytes, path: Path) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(_MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: not a whole gzip file ({error}). Copy it again.") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path}: over {_MAX_BYTES // 10**9} GB when unpacked. Split it.")
    return content


def _doubts(rows: Events) -> dict[str, str]:
    """What suggests a column that was missed or misread, with the option that mends it."""
    doubts, placed = {}, rows[mappable(rows)]
    if np.isnan(rows.energy_j).all():
        doubts["size"] = "none was found. Name it with --column energy=HEADER or magnitude=HEADER"
    if not len(placed):
        doubts["position"] = "none was found. Name it with --column x=HEADER --column y=HEADER"
    elif len(placed) >= 10 and 0 < max(placed.x.std(), placed.y.std()) < 2:
        doubts["position"] = (
            "the events lie within a few metres. If x and y are km, give --length-unit km. If "
            "they are degrees, give --column longitude=HEADER --column latitude=HEADER"
        )
    if len(rows) >= 10 and len(np.unique(rows.time_ns[:1000] % DAY_NS)) <= 2:
        # Summer time gives a second midnight.
        doubts["time of day"] = "none was found. Name it with --column time=DATE+CLOCK"
    return doubts


def _with_energies(rows: Events, options: ReadOptions, told: dict[str, str]) -> tuple[Events, bool]:
    """An event with no energy gets one from its magnitude, or else from its moment."""
    magnitude = rows.magnitude
    if np.isnan(rows.energy_j).all() and np.isnan(magnitude).all():
        magnitude = (np.log10(rows.moment_nm) - 9.1) * 2 / 3
        if np.isfinite(magnitude).any():
            told["magnitude"] = "(2/3)(log10 moment - 9.1)"
    derived = np.isnan(rows.energy_j) & np.isfinite(magnitude)
    if not derived.any():
        return rows, False
    scale = options.scale
    how = f"log10 E = {scale.intercept:g} + {scale.slope:g} M, for {derived.sum():,} events"
    told["energy"] = "; ".join(filter(None, (told.get("energy"), how)))
    energy_j = np.where(derived, 10 ** (scale.intercept + scale.slope * magnitude), rows.energy_j)
    by_magnitude = bool(np.isnan(rows.energy_j).all())
    return replace(rows, energy_j=energy_j, magnitude=magnitude), by_magnitude


def _count_the_rest(rows: Events, history: History, findings: Findings) -> None:
    for kind in np.unique(rows.kind[rows.kind != SEISMIC]):
        what = f"Events of type {KINDS[kind]}, not counted toward hazard"
        findings.add_rows(what, rows, rows.kind == kind)
    events = history.events
    placed = np.isfinite(events.x) & np.isfinite(events.y)
    findings.add_rows(FAR_OUTLIERS, events, placed & ~mappable(events))
    for what, chosen in (
        ("Absurd elevations, kept", far_off(events.z)),
        ("Events with no position, kept in the whole mine only", ~placed),
        ("Events with no size, kept in the counts", np.isnan(events.energy_j)),
        ("Energies from clipped records, which are lower bounds", events.lower_bound),
    ):
        if chosen.any():
            findings.add_rows(what, events, chosen)
    apart = np.diff(rows.time_ns) > _YEAR_NS
    alone = np.append(True, apart) & np.append(apart, True)
    if 0 < alone.sum() < 0.1 * len(rows):
        findings.add_rows("Events over a year from any other, kept: check their dates", rows, alone)
    days_ns = history.midnights(int(rows.time_ns[-1]))
    empty_ns = days_ns[np.diff(np.searchsorted(rows.time_ns, days_ns), append=len(rows)) == 0]
    dates = [format_time(day_ns)[:10] for day_ns in empty_ns[:5].tolist()]
    findings.add("Empty days (UTC)", len(empty_ns), dates)
    in_outage = history.coverage(empty_ns + DAY_NS, DAY_NS, int(rows.time_ns[-1])) < 1
    findings.add("Empty days in an outage, not taken as quiet", int(in_outage.sum()))
