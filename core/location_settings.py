"""The site's settings for finding where events are."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from .settings import Range, Settings


def _check_speed(speed_m_s: float) -> float:
    if 0 < speed_m_s < 20:
        raise ValueError(f"speeds are in m/s, not km/s. Write {speed_m_s * 1000:g}")
    if not 100 <= speed_m_s <= 10_000:
        raise ValueError("give a speed between 100 and 10000 m/s")
    return speed_m_s


Speed = Annotated[float, AfterValidator(_check_speed)]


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


class Search(Settings):
    """The volume in which sources are sought. Each side defaults from the network's size."""

    x: Range | None = None
    y: Range | None = None
    z: Range | None = None
    min_stations: int | None = Field(default=None, ge=4)
