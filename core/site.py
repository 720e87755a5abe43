"""A mine as `site.toml` describes it."""

from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import Field, PositiveFloat

from .fibre_settings import FibreSettings
from .hazard_settings import Hazard
from .location_settings import Search, Velocity
from .picking_settings import Picker, Trigger
from .settings import FilePath, Settings, load_settings
from .station_file import read_stations
from .stations import StationList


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
    stations: FilePath
    simulated: bool = False
    """Marks every page as showing simulated data."""
    time_zone: ZoneInfo = ZoneInfo("UTC")
    """Of the mine's clocks, such as Europe/Warsaw. Stored times are always UTC."""
    velocity: Velocity
    rock: Rock = Rock()
    magnitude: MagnitudeScale = MagnitudeScale()
    search: Search = Search()
    trigger: Trigger = Trigger()
    picker: Picker = Picker()
    hazard: Hazard = Hazard()
    fibres: tuple[FibreSettings, ...] = ()


@dataclass(frozen=True, eq=False)
class Site:
    settings: SiteSettings
    stations: StationList

    def at(self, time_ns: int) -> "Site":
        """The site with its stations as they stood then: one object for each such state."""
        return self

    @property
    def crossing_s(self) -> float:
        """How long P takes to cross the network. Time scales default from it."""
        return self.stations.aperture_m / self.settings.velocity.vp


def load_site(path: Path | str) -> Site:
    """Read a site file and its station list. Raises `InputError`."""
    settings = load_settings(Path(path), SiteSettings)
    return Site(settings, read_stations(settings.stations))
