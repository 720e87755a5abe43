"""A mine as `site.toml` describes it."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import Field, PositiveFloat

from .blasting import Blasting, Extent, LoggedBlast, read_blast_log
from .errors import InputError
from .fibre import channel_groups
from .fibre_settings import Fibres
from .grid import Grid
from .hazard_settings import Hazard
from .location_settings import Search, Velocity
from .picking_settings import Picker, Trigger
from .settings import FilePath, Settings, load_settings
from .station_file import read_stations
from .stations import StationList
from .text_files import Reader, read_bytes

_USUAL_MIN_STATIONS, _FEWEST_STATIONS = 6, 4


class Rock(Settings):
    density: float = Field(default=2700, ge=500, le=8000)
    """kg/m^3."""
    attenuation_per_m: float = Field(default=0, ge=0, le=0.05)


class MagnitudeScale(Settings):
    """log10 of the energy in joules = intercept + slope x magnitude."""

    intercept: float = 1.8
    slope: PositiveFloat = 1.9


class SiteSettings(Settings):
    name: str = Field(min_length=1, max_length=200)
    stations: FilePath | None = None
    """Only a site with fibres can do without."""
    simulated: bool = False
    """Marks every page as showing simulated data."""
    time_zone: ZoneInfo = ZoneInfo("UTC")
    """Of the mine's clocks, such as Europe/Warsaw. Stored times are always UTC."""
    velocity: Velocity
    rock: Rock = Rock()
    magnitude: MagnitudeScale = MagnitudeScale()
    grid: Grid | None = None
    extent: Extent = Extent()
    blasting: Blasting = Blasting()
    search: Search = Search()
    trigger: Trigger = Trigger()
    picker: Picker = Picker()
    hazard: Hazard = Hazard()
    fibres: Fibres = ()


@dataclass(frozen=True, eq=False)
class Site:
    settings: SiteSettings
    stations: StationList
    """Every code, with its latest row. For an event, use `at`."""
    blasts: tuple[LoggedBlast, ...] = ()
    whole: "Site | None" = field(default=None, repr=False)
    """The site with all its history, if this is one state of it."""

    @cached_property
    def changes_ns(self) -> tuple[int, ...]:
        """The times at which a row of the station list starts or ends, in order."""
        rows = (self.whole or self).stations.rows
        return tuple(sorted({t for r in rows for t in (r.start_ns, r.end_ns) if t is not None}))

    def at(self, time_ns: int) -> "Site":
        """The site with its stations as they stood then: one object for each such state."""
        if self.whole:
            return self.whole.at(time_ns)
        if not self.changes_ns:
            return self
        span = bisect_right(self.changes_ns, time_ns)
        if span not in self._by_span:
            held = tuple(row for row in self.stations.rows if row.holds_at(time_ns))
            same = (site for site in self._by_span.values() if site.stations.rows == held)
            self._by_span[span] = next(same, None) or replace(
                self, stations=StationList(held, self.stations.grid), whole=self
            )
        return self._by_span[span]

    def with_fibres(self) -> "Site":
        """With each fibre's groups of channels among the stations, as location needs them."""
        groups = channel_groups(self.settings.fibres)
        if all(code in self.stations for code in groups):
            return self
        rows = (*self.stations.rows, *(group.station for group in groups.values()))
        return replace(self, stations=StationList(rows, self.stations.grid))

    @cached_property
    def _by_span(self) -> dict[int, "Site"]:
        return {}

    @property
    def grid(self) -> Grid | None:
        """Where the mine lies on the Earth, if the site file or StationXML says."""
        return self.settings.grid or self.stations.grid

    @property
    def crossing_s(self) -> float:
        """How long P takes to cross the network. Time scales default from it."""
        return self.stations.aperture_m / self.settings.velocity.vp

    @property
    def min_stations(self) -> int:
        """For an event."""
        usual = max(min(_USUAL_MIN_STATIONS, len(self.stations)), _FEWEST_STATIONS)
        return self.settings.search.min_stations or usual

    @cached_property
    def pick_error_s(self) -> float:
        # Larger networks record lower frequencies, so their onsets are less sharp.
        usual_ms = min(max(3 * self.crossing_s, 0.3), 10)
        return (self.settings.search.pick_error_ms or usual_ms) / 1000

    @cached_property
    def worst_clock_error_s(self) -> float:
        """Beyond it, a pick can be used only with others of the same clock."""
        return 25 * self.pick_error_s


def load_site(path: Path | str) -> Site:
    """Read a site file and its station list. Raises `InputError`."""
    site = load_without_blasts(Path(path))
    log = site.settings.blasting.log
    return replace(site, blasts=read_blast_log(log, site.settings.time_zone)) if log else site


def load_without_blasts(path: Path, read: Reader = read_bytes) -> Site:
    """For the daemons, whose start a slip in the day's blast log must not stop."""
    settings = load_settings(path, SiteSettings, read)
    groups = channel_groups(settings.fibres)
    if settings.stations:
        stations = read_stations(settings.stations, settings.time_zone, settings.grid, read)
        for code in groups.keys() & {station.code for station in stations}:
            raise InputError(
                f"{settings.stations}: {code} is a stretch of fibre. Rename the station."
            )
    elif groups:
        stations = StationList(group.station for group in groups.values())
    else:
        raise InputError(f"{path}: the setting 'stations' is missing. Add it.")
    return Site(settings, stations)
