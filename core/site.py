"""A mine as `site.toml` describes it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from .settings import FilePath, Settings, load_settings
from .station_file import read_stations
from .stations import StationList


def _check_speed(speed_m_s: float) -> float:
    if 0 < speed_m_s < 20:
        raise ValueError(f"speeds are in m/s, not km/s. Write {speed_m_s * 1000:g}")
    if not 100 <= speed_m_s <= 10_000:
        raise ValueError("give a speed between 100 and 10000 m/s")
    return speed_m_s


def _check_range(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("give the lower limit first, then a higher one")
    return limits


Speed = Annotated[float, AfterValidator(_check_speed)]
Range = Annotated[tuple[float, float], AfterValidator(_check_range)]


class Velocity(Settings):
    vp: Speed
    vs: Speed | None = None
    error: float = Field(default=0.03, ge=0, le=0.2)
    """The share by which a predicted travel time may be off: one standard deviation."""

    @model_validator(mode="after")
    def _s_is_slower(self) -> Self:
        if self.vs is not None and self.vs >= self.vp:
            raise ValueError(f"vs ({self.vs:g}) must be below vp ({self.vp:g}). Are they swapped?")
        return self

    @property
    def s_speed_m_s(self) -> float:
        """`vs`, or that of a Poisson solid."""
        return self.vs or float(self.vp / 3**0.5)


class Rock(Settings):
    density: float = Field(default=2700, ge=500, le=8000)
    """kg/m^3."""
    attenuation_per_m: float = Field(default=0, ge=0, le=0.05)


class MagnitudeScale(Settings):
    """log10 of the energy in joules = intercept + slope x magnitude."""

    intercept: float = 1.8
    slope: PositiveFloat = 1.9


class Search(Settings):
    """The volume in which sources are sought. Each side defaults from the network's size."""

    x: Range | None = None
    y: Range | None = None
    z: Range | None = None
    min_stations: int | None = Field(default=None, ge=4)


class Trigger(Settings):
    """A time scale that is left out defaults from the network's size and the sample rate."""

    band_hz: Range | None = None
    sta_s: float | None = Field(default=None, gt=0, le=10)
    lta_s: float | None = Field(default=None, gt=0, le=120)
    on: float = Field(default=4.5, gt=1)
    off: PositiveFloat = 2.0
    before_s: float | None = Field(default=None, gt=0, le=10)
    after_s: float | None = Field(default=None, gt=0, le=60)
    bridge_samples: int = Field(default=5, ge=0, le=100)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.off >= self.on:
            raise ValueError(f"off ({self.off:g}) must be below on ({self.on:g}). Swap them")
        if self.sta_s and self.lta_s and self.lta_s < 3 * self.sta_s:
            raise ValueError("make lta_s at least three times sta_s")
        if self.band_hz and self.band_hz[0] <= 0:
            raise ValueError("band_hz must start above 0")
        return self


class SiteSettings(Settings):
    name: str = Field(min_length=1, max_length=200)
    stations: FilePath
    simulated: bool = False
    """Marks every page as showing simulated data."""
    velocity: Velocity
    rock: Rock = Rock()
    magnitude: MagnitudeScale = MagnitudeScale()
    search: Search = Search()
    trigger: Trigger = Trigger()


@dataclass(frozen=True)
class Site:
    settings: SiteSettings
    stations: StationList

    @property
    def crossing_s(self) -> float:
        """How long P takes to cross the network. Time scales default from it."""
        return self.stations.aperture_m / self.settings.velocity.vp


def load_site(path: Path | str) -> Site:
    """Read a site file and its station list. Raises `InputError`."""
    settings = load_settings(Path(path), SiteSettings)
    return Site(settings, read_stations(settings.stations))
