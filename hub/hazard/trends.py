"""The charts of a period's activity and sizes, which the report and the hub's page both show."""

from dataclasses import replace

import numpy as np

from . import charts
from .activity import activity, by_hour_of_day
from .b_value import b_series, estimate_b, size_range_of
from .figures import Figure
from .history import DAY_NS, History
from .mine import Mine
from .outages import Outages


def trend_charts(
    history: History, mine: Mine, start_ns: int, end_ns: int, large_j: float | None
) -> dict[str, Figure | None]:
    """By name. There are none for a period with no events."""
    part = replace(history, events=history.events.between(start_ns, end_ns))
    if not len(part.events):
        return {}
    cut = (
        replace(each, start_ns=max(each.start_ns, start_ns), end_ns=min(each.end_ns, end_ns))
        for each in history.outages
        if each.end_ns > start_ns and each.start_ns < end_ns
    )
    shown = (Outages(cut), mine.time_zone)
    daily = activity(history, start_ns, end_ns, mine.rigidity_pa)
    times_ns = part.events.time_ns
    large_ns = times_ns[part.events.energy_j >= (large_j or np.inf)]
    every, large = (by_hour_of_day(each, mine.time_zone) for each in (times_ns, large_ns))
    figures = {
        "rate": charts.rate_chart(daily, *shown),
        "energy_index": charts.energy_index_chart(daily, *shown),
        "time_of_day": charts.time_of_day_chart(every, large, mine.time_zone),
    }
    if daily.cumulative_energy_j[-1] > 0:
        size_range = size_range_of(history, mine.hazard.b_range)
        days_ns = np.append(np.arange(start_ns // DAY_NS + 1, end_ns // DAY_NS) * DAY_NS, end_ns)
        b = estimate_b(part.sizes, size_range)
        figures["cumulative"] = charts.cumulative_chart(daily, *shown)
        figures["sizes"] = charts.size_chart(part.sizes, b, history.size_name)
        figures["b"] = charts.b_chart(b_series(history, days_ns, size_range), *shown)
    return figures
