"""The figures that mines follow from day to day."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.times import to_datetime
from .history import DAY_NS, HOUR_NS, Events, History

_LEAST_FOR_TREND = 50
_LEAST_FOR_INDEX = 5
_MOST_POINTS = 2000
_QUARTER_NS = HOUR_NS // 4


@dataclass(frozen=True, eq=False)
class Activity:
    """One row a step of time. A step that was under half monitored has no rate."""

    end_ns: Ints
    step_ns: int
    events_per_day: Floats
    cumulative_energy_j: Floats
    cumulative_volume_m3: Floats | None
    energy_index: Floats | None
    """These two need moments."""


def apparent_volume_m3(events: Events, rigidity_pa: float) -> Floats:
    return events.moment_nm**2 / (2 * rigidity_pa * events.energy_j)


def log_energy_index(events: Events) -> Floats:
    """log10 of energy over that expected for the moment, by a line through the earlier events."""
    x, y = np.log10(events.moment_nm), np.log10(events.energy_j)
    known = np.isfinite(x + y)
    x, y = x[known], y[known]
    count = np.arange(len(x))
    mean_x, mean_y, mean_xx, mean_xy = (
        (np.cumsum(v) - v) / np.maximum(count, 1) for v in (x, y, x * x, x * y)
    )
    slope = (mean_xy - mean_x * mean_y) / np.maximum(mean_xx - mean_x**2, 1e-6)
    index = np.full(len(events), np.nan)
    index[known] = np.where(count >= _LEAST_FOR_TREND, y - mean_y - slope * (x - mean_x), np.nan)
    return index


def energy_index(history: History, ends_ns: Ints, window_ns: int) -> Floats:
    """The geometric mean over the window before each time."""
    index = log_energy_index(history.events)
    count = history.sums(np.isfinite(index), ends_ns, window_ns)
    mean = history.sums(index, ends_ns, window_ns) / np.maximum(count, 1)
    return np.where(count >= _LEAST_FOR_INDEX, 10**mean, np.nan)


def activity(history: History, start_ns: int, end_ns: int, rigidity_pa: float) -> Activity:
    """By the hour for up to ten days, and otherwise by the day or by several."""
    span_ns = max(end_ns - start_ns, 1)
    days = -(-span_ns // (_MOST_POINTS * DAY_NS))
    step_ns = HOUR_NS if span_ns <= 10 * DAY_NS else days * DAY_NS
    starts_ns = np.arange(start_ns // step_ns * step_ns, start_ns + span_ns, step_ns)
    ends_ns = np.minimum(starts_ns + step_ns, start_ns + span_ns)
    lengths_ns, events = ends_ns - starts_ns, history.events
    watched = history.coverage(ends_ns, lengths_ns, end_ns) * lengths_ns / step_ns
    counts = history.sums(np.ones(len(events)), ends_ns, lengths_ns)
    rate = np.where(watched >= 0.5, counts / np.maximum(watched, 0.5) * DAY_NS / step_ns, np.nan)
    volume_m3 = apparent_volume_m3(events, rigidity_pa)
    has_moments = np.isfinite(volume_m3).any()
    return Activity(
        ends_ns,
        step_ns,
        rate,
        np.cumsum(history.sums(events.energy_j, ends_ns, lengths_ns)),
        np.cumsum(history.sums(volume_m3, ends_ns, lengths_ns)) if has_moments else None,
        energy_index(history, ends_ns, max(step_ns, DAY_NS)) if has_moments else None,
    )


def by_hour_of_day(times_ns: Ints, zone: tzinfo) -> Ints:
    """How many fall in each of the 24 hours, on the mine's clocks."""
    quarters, counts = np.unique(times_ns // _QUARTER_NS, return_counts=True)
    hours = [to_datetime(each * _QUARTER_NS).astimezone(zone).hour for each in quarters.tolist()]
    return np.bincount(np.array(hours, dtype=np.int64), counts, 24).astype(np.int64)
