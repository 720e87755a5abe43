"""The site's zones, and its rules for their hazard states."""

from datetime import time
from typing import Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from .settings import FilePath, Range, Settings

Level = Literal["low", "elevated", "high", "severe"]
LEVELS: tuple[Level, ...] = ("low", "elevated", "high", "severe")
UNKNOWN = "unknown"
WHOLE_MINE = "Whole mine"

Indicator = Literal[
    "events",
    "energy",
    "largest_energy",
    "apparent_volume",
    "energy_index",
    "b_value",
    "b_ratio",
    "probability_shift",
    "probability_day",
]
_RANKED = ("events", "energy", "largest_energy", "apparent_volume")


class Rule(Settings):
    """Raises a zone to `state` while an indicator is past a threshold."""

    state: Literal["elevated", "high", "severe"]
    indicator: Indicator
    hours: float = Field(default=24, ge=0.1, le=2400)
    """The window, for all but the probabilities and b, whose windows are fixed."""
    above: PositiveFloat | None = None
    below: PositiveFloat | None = None
    above_percentile: float | None = Field(default=None, ge=1, lt=100)
    """Of the same indicator at the ends of the zone's earlier days, over a year at most."""
    margin: float = Field(default=0.2, ge=0, lt=1)
    """The share of the threshold by which the value must come back, to release the rule."""
    hold_hours: float = Field(default=4, ge=0, le=720)
    """The least time that the rule stays on after the value was last past the threshold."""

    @model_validator(mode="after")
    def _has_one_threshold(self) -> Self:
        if [self.above, self.below, self.above_percentile].count(None) != 2:
            raise ValueError("give exactly one of above, below and above_percentile")
        if self.above_percentile and self.indicator not in _RANKED:
            raise ValueError(f"above_percentile works for {', '.join(_RANKED)}. Use above or below")
        if self.indicator.startswith("probability") and (self.above or self.below or 0) >= 1:
            raise ValueError("a probability lies between 0 and 1: write 30% as 0.3")
        return self


EXAMPLE_RULES = (
    Rule(state="elevated", indicator="energy", above_percentile=75),
    Rule(state="elevated", indicator="events", above_percentile=90),
    Rule(state="high", indicator="energy", above_percentile=90),
    Rule(state="severe", indicator="energy", above_percentile=98),
)
"""They rank a day among the zone's own earlier days, so they run at any mine and suit none."""


class Responses(Settings):
    """What the site's people do in each state."""

    low: str = ""
    elevated: str = ""
    high: str = ""
    severe: str = ""
    unknown: str = ""


class Zone(Settings):
    """With neither `polygon` nor `faces`, it is the whole mine."""

    name: str = Field(min_length=1, max_length=100)
    polygon: tuple[tuple[float, float], ...] = Field(default=(), max_length=1000)
    """Corners as [x, y]. With `faces`, as [ahead of the face, left of its middle]."""
    faces: FilePath | None = None
    """A table of dates and face positions, which the zone follows."""
    elevation: Range | None = None
    large_energy_j: PositiveFloat | None = None
    rules: tuple[Rule, ...] = Field(default=(), max_length=50)
    """In place of the site's."""
    responses: Responses = Responses()
    """Each in place of the site's."""

    @model_validator(mode="after")
    def _encloses_something(self) -> Self:
        if self.polygon or self.faces:
            x, y = self.polygon[0] if self.polygon else (0, 0)
            pairs = zip(self.polygon[1:], self.polygon[2:], strict=False)
            if not any((a - x) * (d - y) != (b - y) * (c - x) for (a, b), (c, d) in pairs):
                raise ValueError("give a polygon of three or more corners that enclose an area")
        return self


class Hazard(Settings):
    """The `[hazard]` table."""

    zones: tuple[Zone, ...] = Field(default=(), max_length=100)
    rules: tuple[Rule, ...] = Field(default=(), max_length=50)
    responses: Responses = Responses()
    large_energy_j: PositiveFloat | None = None
    """What counts as a large event. Left out, it is chosen from the catalog."""
    shifts: tuple[time, ...] = Field(default=(time(6), time(14), time(22)), min_length=1)
    """When each shift starts, on the mine's clocks."""
    min_events: int = Field(default=20, ge=0)
    """A zone with fewer in the last 30 days has too little data for a state."""
    min_station_share: float = Field(default=0.7, gt=0, le=1)
    """With less of the stations delivering, the hub records an outage."""
    stale_after_s: float = Field(default=120, ge=5, le=86_400)
    exclusion_m: PositiveFloat = 50
    """The least exclusion radius around a blast or large event."""
    b_range: Range | None = None
    """Of log10 energy, for the least-squares b. Left out, it starts at completeness."""
    b_model: FilePath | None = None
    """The folder that `minequake train forecast` wrote."""

    @field_validator("shifts")
    @classmethod
    def _are_shifts(cls, starts: tuple[time, ...]) -> tuple[time, ...]:
        if len(set(starts)) < len(starts) or len(starts) > 6 or any(s.tzinfo for s in starts):
            raise ValueError('give up to six different times of day, such as "06:00"')
        return tuple(sorted(starts))

    @model_validator(mode="after")
    def _zones_are_complete(self) -> Self:
        names = [zone.name for zone in self.zones]
        for zone in self.all_zones:
            if names.count(zone.name) > 1:
                raise ValueError(f"two zones are named {zone.name!r}. Rename one")
            forecasts = any(r.indicator.startswith("probability") for r in self.rules_of(zone))
            if forecasts and not (zone.large_energy_j or self.large_energy_j):
                raise ValueError("a rule on a probability needs large_energy_j. Add it")
        return self

    @property
    def all_zones(self) -> tuple[Zone, ...]:
        return self.zones or (Zone(name=WHOLE_MINE),)

    @property
    def shift_hours(self) -> float:
        return 24 / len(self.shifts)

    def rules_of(self, zone: Zone) -> tuple[Rule, ...]:
        return zone.rules or self.rules or EXAMPLE_RULES

    def uses_examples(self, zone: Zone) -> bool:
        return not (zone.rules or self.rules)

    def response(self, zone: Zone, *states: str) -> str:
        """The site's text for each of the states. Empty if it has written none."""
        named = filter(None, states)
        texts = (getattr(zone.responses, s) or getattr(self.responses, s) for s in named)
        return " ".join(filter(None, texts))
