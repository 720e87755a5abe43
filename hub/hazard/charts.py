"""The charts of activity, size and forecasts, for the report and for the hub's pages."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.hazard_settings import LEVELS, UNKNOWN
from .activity import Activity
from .b_value import BSeries, BValue, size_counts, size_step
from .figures import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    Figure,
    axis,
    dots,
    figure,
    line,
    moments,
    numbers,
    time_figure,
)
from .forecast.large_events import Backtest
from .forecast.record import TrackRecord
from .outages import Outages
from .reentry import Reentry

STATE_COLOURS = dict(zip((UNKNOWN, *LEVELS), (GREY, BLUE, "#e0b000", ORANGE, RED), strict=True))


def rate_chart(activity: Activity, outages: Outages, zone: tzinfo) -> Figure:
    trace = line("Events a day", moments(activity.end_ns, zone), activity.events_per_day, BLUE)
    return time_figure([trace], axis("Events a day", rangemode="tozero"), zone, outages)


def cumulative_chart(activity: Activity, outages: Outages, zone: tzinfo) -> Figure:
    times = moments(activity.end_ns, zone)
    traces = [line("Energy", times, activity.cumulative_energy_j, RED)]
    if activity.cumulative_volume_m3 is not None:
        volume = line("Apparent volume", times, activity.cumulative_volume_m3, BLUE, "dash")
        traces.append(volume | {"yaxis": "y2"})
    right = axis("Apparent volume (m³)", overlaying="y", side="right", showgrid=False)
    right |= {"rangemode": "tozero", "tickmode": "auto"}
    return time_figure(traces, axis("Energy (J)", rangemode="tozero"), zone, outages, yaxis2=right)


def energy_index_chart(activity: Activity, outages: Outages, zone: tzinfo) -> Figure | None:
    """None also where a catalog's energies were worked out from its moments."""
    if activity.energy_index is None or not (np.abs(activity.energy_index - 1) > 0.01).any():
        return None
    times = moments(activity.end_ns, zone)
    traces = [
        line("Energy index", times, activity.energy_index, BLUE),
        line("As expected for the moment", [times[0], times[-1]], [1, 1], INK, "dot"),
    ]
    return time_figure(
        traces, axis("Energy index", type="log", minorloglabels="complete"), zone, outages
    )


def time_of_day_chart(every: Ints, large: Ints, zone: tzinfo) -> Figure:
    traces = [
        {"type": "bar", "name": f"{name} ({counts.sum():,})", "marker": {"color": colour}}
        | {"x": list(range(24)), "y": numbers(100 * counts / counts.sum())}
        for name, counts, colour in (("All events", every, BLUE), ("Large events", large, RED))
        if counts.any()
    ]
    return figure(traces, axis(f"Hour of the day ({zone})", dtick=2), axis("Share (%)"))


def size_chart(sizes: Floats, b: BValue, size_name: str) -> Figure:
    levels, counts = size_counts(sizes)
    x, cumulative = numbers(levels), np.cumsum(counts[::-1])[::-1]
    traces = [
        dots("At or above", x, numbers(cumulative, 7), color=BLUE, size=5),
        dots("In each bin", x, numbers(np.where(counts, counts, np.nan), 7), color=GREY, size=5),
    ]
    if b.completeness is not None and b.likelihood:
        reach = min(
            levels[-1] - b.completeness + size_step(sizes), np.log10(b.events) / b.likelihood
        )
        ends = numbers([b.completeness, b.completeness + reach])
        fitted = [b.events, b.events * 10 ** (-b.likelihood * reach)]
        traces.append(line(f"b = {b.likelihood:.2f}, from completeness", ends, fitted, RED, "dash"))
    return figure(traces, axis(size_name), axis("Events", type="log", dtick=1), 320)


def b_chart(series: BSeries, outages: Outages, zone: tzinfo) -> Figure | None:
    if np.isnan(series.likelihood).all():
        return None
    times = moments(series.time_ns, zone)
    likelihood = line("Maximum likelihood ± 1 s.d.", times, series.likelihood, BLUE)
    bars = {"array": numbers(series.error), "color": "#b5cde6", "thickness": 1, "width": 0}
    traces = [
        likelihood | {"error_y": bars},
        line("Least squares", times, series.least_squares, ORANGE),
        line(
            "Its earlier mean: below is the low-b warning", times, series.earlier_mean, INK, "dot"
        ),
    ]
    return time_figure(traces, axis("b over five days"), zone, outages)


def forecast_chart(test: Backtest, outages: Outages, zone: tzinfo) -> Figure | None:
    if np.isnan(test.probability).all():
        return None
    times, hits = moments(test.start_ns, zone), moments(test.start_ns[test.happened], zone)
    traces = [
        line("Forecast", times, 100 * test.probability, BLUE),
        line("Base rate", times, 100 * test.base_rate, INK, "dot"),
        dots("A large event came", hits, [104] * len(hits), symbol="line-ns-open", color=RED),
    ]
    return time_figure(traces, axis("Probability (%)", range=[0, 109]), zone, outages)


def reliability_chart(records: dict[str, TrackRecord]) -> Figure | None:
    """Each point is a bin of forecasts, drawn larger for more periods."""
    traces = []
    for (name, record), colour in zip(records.items(), (BLUE, ORANGE, RED), strict=False):
        if bins := record.reliability:
            said = numbers([100 * each.forecast for each in bins])
            sizes = numbers([5 + 25 * (each.periods / record.periods) ** 0.5 for each in bins])
            trace = line(name, said, [100 * each.observed for each in bins], colour)
            text = [f"{each.periods} periods" for each in bins]
            traces.append(trace | {"marker": {"size": sizes}, "text": text})
    if not traces:
        return None
    traces.append(line("Perfectly reliable", [0, 100], [0, 100], INK, "dot"))
    x, y = (axis(t, range=[-4, 104]) for t in ("Forecast (%)", "A large event came (%)"))
    return figure(traces, x, y, 340)


def state_chart(times_ns: Ints, states: Sequence[str], end_ns: int, zone: tzinfo) -> Figure:
    """Each state holds from its time to the next. A lane each, so that colour is not needed."""
    changes = [row for row in range(len(states)) if not row or states[row] != states[row - 1]]
    edges = moments(np.append(times_ns[changes], end_ns), zone)
    traces = []
    for state, colour in STATE_COLOURS.items():
        runs = [run for run, row in enumerate(changes) if states[row] == state]
        x = [each for run in runs for each in (edges[run], edges[run + 1], None)] or [None]
        trace = {
            "type": "scatter",
            "mode": "lines+markers",
            "name": state,
            "x": x,
            "y": [state] * len(x),
        }
        # The marks keep a short spell visible on a long axis.
        marks = {"symbol": "line-ns-open", "size": 13, "color": colour}
        traces.append(trace | {"line": {"color": colour, "width": 18}, "marker": marks})
    lanes = axis(
        "",
        type="category",
        ticklabelstandoff=8,
        categoryarray=list(STATE_COLOURS),
        range=[-0.6, 4.6],
    )
    return time_figure(traces, lanes, zone, height=200, showlegend=False)


def reentry_chart(reentry: Reentry) -> Figure | None:
    if not reentry.observed:
        return None
    hours, rates = np.array(reentry.observed).T
    traces = [dots("Observed", numbers(hours), numbers(rates), color=BLUE, size=7)]
    if law := reentry.law:
        span = np.geomspace(hours[0], min(max(hours[-1], 2 * law.background_hours), 8760), 60)
        traces.append(line(f"Omori, p = {law.p:.2f}", numbers(span), law.rate(span), RED))
        ends = numbers(span[[0, -1]])
        traces.append(line("Twice the background", ends, [2 * law.background] * 2, INK, "dot"))
    x, y = (
        axis(title, type="log", minorloglabels="complete")
        for title in ("Hours since", "Events an hour")
    )
    return figure(traces, x, y, showlegend=True)
