"""What a scenario file says. Every setting has a default."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..core.location_settings import Speed
from ..core.settings import FilePath, Settings
from .blasts import BlastSettings
from .faults.settings import Fault
from .machinery import Machine

HUB = "hub"
"""Its name as a fault's target, and among the daemons."""

MomentMagnitude = Annotated[float, Field(ge=-4, le=4)]
InstrumentKind = Literal["gcf", "frames", "command", "iio", "seedlink", "sentinel"]
Coordinate = Annotated[float, Field(ge=-10_000, le=10_000)]


class MineSettings(Settings):
    vp: Speed = 4000
    vs: Speed = 2300
    density: float = Field(default=2500, ge=500, le=8000)
    """kg/m^3."""
    quality_factor: float = Field(default=200, ge=20, le=1e9)
    """Q, of P and S alike."""
    mean_free_path_m: float = Field(default=1500, ge=100, le=1e12)
    """The distance over which all but 1/e of a wave's energy is scattered into its coda."""
    noise_m_s: float = Field(default=4e-7, ge=0, le=1e-2)
    """RMS on each channel underground. The surface has twice as much."""
    advance_m_per_day: float = Field(default=8, ge=0, le=100_000)

    @model_validator(mode="after")
    def _s_is_slower(self) -> Self:
        if self.vs >= self.vp:
            raise ValueError(f"vs ({self.vs:g}) must be below vp ({self.vp:g}). Are they swapped?")
        return self


class PlacedEvent(Settings):
    time_s: float = Field(ge=0, le=1e7)
    x: Coordinate
    y: Coordinate
    z: Coordinate
    mw: MomentMagnitude


class EventSettings(Settings):
    per_minute: float = Field(default=12, ge=0, le=600)
    regular: bool = False
    """Evenly spaced in time, in place of a Poisson process."""
    start_s: float = Field(default=4, ge=0, le=1e7)
    """Quiet time at the start, in which triggers learn the noise."""
    b_value: float = Field(default=1, ge=0.3, le=3)
    min_mw: MomentMagnitude = -1.0
    max_mw: MomentMagnitude = 2.0
    stress_drop_pa: float = Field(default=1e5, ge=1e3, le=1e8)
    """The median. Events scatter about it by a factor of 1.6."""
    placed: tuple[PlacedEvent, ...] = ()

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(
                f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g}). Lower it"
            )
        return self


class ClockSettings(Settings):
    """Of the instruments that have no GPS, and record a time code."""

    apart_s: float = Field(default=3, ge=0, le=3600)
    drift_ppm: float = Field(default=100, ge=0, le=2000)


class ReplaySettings(Settings):
    site: FilePath
    waveforms: tuple[FilePath, ...] = Field(min_length=1)
    """Files or folders."""
    events: FilePath | None = None
    """A table of the events that should be found."""


class Limits(Settings):
    """The most that a run may show, and still pass."""

    missed: int | None = Field(default=None, ge=0)
    false: int | None = Field(default=None, ge=0)
    duplicates: int | None = Field(default=None, ge=0)
    median_error_m: float | None = Field(default=None, ge=0)
    median_latency_s: float | None = Field(default=None, ge=0)
    """From the origin."""
    unrecorded_gap_s: float | None = Field(default=None, ge=0)
    unexplained_gap_s: float | None = Field(default=None, ge=0)


class Scenario(Settings):
    seed: int = Field(default=1, ge=0)
    duration_s: float = Field(default=60, gt=0, le=1e7)
    """Of mine time."""
    speed: float = Field(default=1, ge=0.1, le=100)
    """Seconds of mine time in a second of real time."""
    nodes: int = Field(default=2, ge=1, le=8)
    instruments: tuple[InstrumentKind, ...] = Field(default=("gcf",), min_length=1)
    """The first node's kind of source, the second's, and so on round again."""
    clocks: ClockSettings = ClockSettings()
    mine: MineSettings = MineSettings()
    events: EventSettings = EventSettings()
    blasts: BlastSettings = BlastSettings()
    machines: tuple[Machine, ...] = Field(default=(), max_length=20)
    fibre_rate_hz: int | None = Field(default=None, ge=250, le=4000)
    """Adds a fibre around the panel, read by the last node."""
    replay: ReplaySettings | None = None
    """Real recordings, in place of the simulated mine."""
    faults: tuple[Fault, ...] = Field(default=(), max_length=1000)
    limits: Limits = Limits()
