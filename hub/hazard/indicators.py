"""The figures that rules are written on, each from events before its time alone."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Floats, Ints, Mask
from ...core.hazard_settings import Rule
from .activity import apparent_volume_m3, energy_index
from .b_value import b_series, size_range_of
from .forecast.large_events import Forecaster
from .history import DAY_NS, HOUR_NS, History
from .mine import Mine

LEAST_RANKED_DAYS = 7
_RANKED_DAYS = 365
_LEAST_UNSIZED = 3
_SIZED_WITHIN_NS = HOUR_NS // 12
"""Fewer events than that, and younger than this, may just be waiting for their waveforms."""


@dataclass(frozen=True, eq=False)
class Indicators:
    history: History
    mine: Mine
    forecasters: dict[str, Forecaster] = field(default_factory=dict)
    """By the name of the indicator."""

    def values(self, rule: Rule, times_ns: Ints) -> Floats:
        """At ordered times. NaN is unknown. Totals are of what was seen, and never scaled up."""
        history, name, window_ns = self.history, rule.indicator, window_of(rule)
        events = history.events
        if name.startswith("probability"):
            if name not in self.forecasters:
                return np.full(len(times_ns), np.nan)
            return self.forecasters[name].probability(history, times_ns)
        if name.startswith("b_"):
            b = b_series(history, times_ns, size_range_of(history, self.mine.hazard.b_range))
            return b.likelihood if name == "b_value" else b.least_squares / b.earlier_mean
        if name == "energy_index":
            return energy_index(history, times_ns, window_ns)
        if name == "largest_energy":
            bounds = np.searchsorted(events.time_ns, [times_ns - window_ns, times_ns])
            energy_j = np.append(np.nan_to_num(events.energy_j), 0)
            largest_j = np.maximum.reduceat(energy_j, bounds.T.ravel())[::2]
            return np.where(bounds[1] > bounds[0], largest_j, 0.0)
        return history.sums(self._figures(rule), times_ns, window_ns)

    def is_unsized(self, rule: Rule, times_ns: Ints) -> Mask:
        """Whether most events in the window lack the figure that the rule adds up."""
        if rule.indicator not in ("energy", "largest_energy", "apparent_volume"):
            return np.zeros(len(times_ns), bool)
        lacking = np.isnan(self._figures(rule))
        without, sized = (
            self.history.sums(m, times_ns, window_of(rule)) for m in (lacking, ~lacking)
        )
        never = self.history.sums(~lacking, times_ns, 30 * DAY_NS) == 0
        overdue = without > self.history.sums(lacking, times_ns, _SIZED_WITHIN_NS)
        return np.asarray((without > sized) & ((without >= _LEAST_UNSIZED) | overdue | never))

    def is_unwatched(self, rule: Rule, times_ns: Ints) -> Mask:
        """Whether under half of the rule's window was monitored."""
        return self.history.coverage(times_ns, window_of(rule)) < 0.5

    def thresholds(self, rule: Rule, times_ns: Ints) -> Floats:
        if not rule.above_percentile:
            return np.full(len(times_ns), rule.above or rule.below, dtype=float)
        days_ns = self.history.midnights(int(times_ns[-1]))
        if not len(days_ns):
            return np.full(len(times_ns), np.nan)
        usable = self.history.coverage(days_ns, window_of(rule)) >= 0.75
        usable &= ~self.is_unsized(rule, days_ns)
        daily = np.where(usable, self.values(rule, days_ns), np.nan)
        # Row n holds the values at the midnights before midnight n.
        earlier = sliding_window_view(np.append(np.full(_RANKED_DAYS, np.nan), daily), _RANKED_DAYS)
        days, day_of = np.unique(np.searchsorted(days_ns, times_ns), return_inverse=True)
        ranked = np.sort(earlier[days], axis=1)
        count = np.isfinite(ranked).sum(axis=1)
        rank = np.maximum(np.ceil(count * rule.above_percentile / 100).astype(int) - 1, 0)
        found = np.where(count >= LEAST_RANKED_DAYS, ranked[np.arange(len(days)), rank], np.nan)
        return found[day_of]

    def _figures(self, rule: Rule) -> Floats:
        events = self.history.events
        if rule.indicator == "apparent_volume":
            return apparent_volume_m3(events, self.mine.rigidity_pa)
        return np.ones(len(events)) if rule.indicator == "events" else events.energy_j


def window_of(rule: Rule) -> int:
    fixed = rule.indicator.startswith(("probability", "b_"))
    return DAY_NS if fixed else round(rule.hours * HOUR_NS)
