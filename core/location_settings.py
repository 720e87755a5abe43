"""The site's settings for finding where events are."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from .settings import FilePath, Range, Settings


def _check_speed(speed_m_s: float) -> float:
    if 0 < speed_m_s < 20:
        raise ValueError(f"speeds are in m/s, not km/s. Write {speed_m_s * 1000:g}")
    if not 100 <= speed_m_s <= 10_000:
        raise ValueError("give a speed between 100 and 10000 m/s")
    return speed_m_s


Speed = Annotated[float, AfterValidator(_check_speed)]


class Speeds(Settings):
    vp: Speed
    vs: Speed | None = None

    @model_validator(mode="after")
    def _s_is_slower(self) -> Self:
        if self.vs is not None and self.vs >= self.vp:
            raise ValueError(f"vs ({self.vs:g}) must be below vp ({self.vp:g}). Are they swapped?")
        return self

    @property
    def s_speed_m_s(self) -> float:
        """`vs`, or that of a Poisson solid."""
        return self.vs or float(self.vp / 3**0.5)


class Layer(Speeds):
    top: float
    """The elevation below which these speeds hold."""


class Velocity(Speeds):
    """`vp` and `vs` hold everywhere, or above the first layer. With a grid they are typical."""

    error: float = Field(default=0.03, ge=0, le=0.2)
    """The share by which a predicted travel time may be off: one standard deviation."""
    layers: tuple[Layer, ...] = Field(default=(), max_length=200)
    grid: FilePath | None = None
    delays_ms: dict[str, Annotated[float, Field(ge=-1000, le=1000)]] = Field(default_factory=dict)
    """By station: how much later than the model P arrives there."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.layers and self.grid:
            raise ValueError("give `layers` or a `grid`, not both")
        if any(upper.top <= lower.top for upper, lower in pairwise(self.layers)):
            raise ValueError(
                "list the layers from the highest down; `top` is an elevation, not a depth"
            )
        return self


Method = Literal["gradient", "simplex", "direct"]


class Search(Settings):
    """How sources are sought. Each side of the volume defaults from the network's size."""

    x: Range | None = None
    y: Range | None = None
    z: Range | None = None
    min_stations: int | None = Field(default=None, ge=4)
    method: Method = "gradient"
    use_s: bool = False
    pick_error_ms: float | None = Field(default=None, ge=0.01, le=100)
    """The least standard error of a pick."""
    seam_z: float | None = None
    """The elevation given to an event whose own the network can't resolve."""
