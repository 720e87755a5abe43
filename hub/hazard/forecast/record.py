"""How a forecast of large events has fared."""

from dataclasses import dataclass, field

Interval = tuple[float, float]


@dataclass(frozen=True)
class ReliabilityBin:
    forecast: float
    observed: float
    periods: int


@dataclass(frozen=True)
class TrackRecord:
    """Intervals hold 95% of a circular block bootstrap, in blocks of 14 days."""

    periods: int
    positives: int
    brier: float | None = None
    base_brier: float | None = None
    """Of the base rate as it was known before each period."""
    hindsight_brier: float | None = None
    """Of the scored periods' own share of positives, which nobody knew beforehand."""
    roc_area: float | None = None
    roc_interval: Interval | None = None
    baselines: dict[str, float] = field(default_factory=dict)
    """The ROC area of each simple warning."""
    gain: float | None = None
    """In ROC area, over the best of them."""
    gain_interval: Interval | None = None
    reliability: tuple[ReliabilityBin, ...] = ()
    reason: str = ""
    """Why a score is missing."""

    @property
    def verdict(self) -> str:
        if self.roc_area is None or self.brier is None or self.base_brier is None:
            return f"Untested: {self.reason}."
        if self.brier >= self.base_brier or self.roc_area <= 0.5:
            return "It has done no better than the base rate here. Use the base rate."
        if not self.roc_interval or self.roc_interval[0] <= 0.5:
            return "It has done better than the base rate, but that may be chance."
        if self.gain_interval and self.gain_interval[0] > 0:
            return "It has beaten the base rate and every simple warning."
        return "It has beaten the base rate, but not clearly the best simple warning."
