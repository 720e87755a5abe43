"""What is expected of a zone, with the track record that says how far to trust it."""

from dataclasses import dataclass

from .b_value import BValue
from .forecast.b_forecast import BForecast
from .forecast.record import TrackRecord


@dataclass(frozen=True)
class Chance:
    """Of at least one large event within `hours` from now."""

    hours: float
    probability: float | None = None
    base_rate: float | None = None
    record: TrackRecord | None = None
    reason: str = ""
    """Why there is no probability."""


@dataclass(frozen=True)
class Outlook:
    zone: str
    time_ns: int
    large_energy_j: float | None
    large_is_chosen: bool
    """From the catalog, since the site has set none."""
    shift: Chance
    day: Chance
    b: BValue
    """Of the last five days."""
    b_mean: float | None
    """Of the least-squares b on earlier days."""
    b_forecast: BForecast

    @property
    def low_b(self) -> bool | None:
        """The warning of Hou, Yang and Xia. Alone it is a weak one."""
        if self.b.least_squares is None or self.b_mean is None:
            return None
        return self.b.least_squares < self.b_mean
