"""Plotly figures as plain JSON values, in one style."""

from collections.abc import Iterable
from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.times import to_datetime
from ..catalog.outages import Outage

Figure = dict[str, Any]
"""`data` and `layout`, as `Plotly.newPlot` takes them."""
Trace = dict[str, Any]

INK, BLUE, ORANGE, RED, GREY = "#1c2530", "#2166ac", "#d9730d", "#b3261e", "#8a949e"
_MOST_SHADED = 150


def numbers(values: ArrayLike, digits: int = 4) -> list[float | None]:
    """Rounded to keep a page small. NaN becomes a gap."""
    listed = np.asarray(values, dtype=float).tolist()
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in listed]


def moments(times_ns: ArrayLike, zone: tzinfo) -> list[str]:
    """Plotly has no time zones, so it is given the mine's clock."""
    listed = np.asarray(times_ns).tolist()
    return [to_datetime(t).astimezone(zone).strftime("%Y-%m-%d %H:%M:%S") for t in listed]


def plain(text: str) -> str:
    """Plotly draws some HTML, and a user's text must stay text."""
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def line(name: str, x: list[Any], y: ArrayLike, colour: str, dash: str = "solid") -> Trace:
    style = {"color": colour, "width": 1.5, "dash": dash}
    values = numbers(y)
    # A line shows nothing of a value between two gaps.
    few = len(values) - values.count(None) <= 20
    mode = "lines+markers" if few and dash == "solid" else "lines"
    return {"type": "scatter", "mode": mode, "name": name, "x": x, "y": values, "line": style}


def dots(name: str, x: list[Any], y: list[Any], **marker: Any) -> Trace:
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker}


def axis(title: str, **more: Any) -> dict[str, Any]:
    style = {"gridcolor": "#e3e7eb", "zeroline": False, "automargin": True, "exponentformat": "e"}
    return {"title": {"text": title, "standoff": 8}, **style, **more}


def figure(
    traces: list[Trace], x: dict[str, Any], y: dict[str, Any], height: int = 270, **layout: Any
) -> Figure:
    style = {
        "height": height,
        "margin": {"l": 65, "r": 20, "t": 28, "b": 42},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "showlegend": len(traces) > 1,
    }
    return {"data": traces, "layout": {**style, "xaxis": x, "yaxis": y, **layout}}


def time_figure(
    traces: list[Trace],
    y: dict[str, Any],
    zone: tzinfo,
    outages: Iterable[Outage] = (),
    **more: Any,
) -> Figure:
    """The longest outages are shaded grey."""
    longest = sorted(outages, key=lambda each: each.start_ns - each.end_ns)[:_MOST_SHADED]
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    look = {"fillcolor": "#d4d8dc", "line": {"width": 0}}
    spans = (moments([each.start_ns, each.end_ns], zone) for each in longest)
    shapes = [{**band, **look, "x0": start, "x1": end} for start, end in spans]
    return figure(traces, axis(f"Time ({zone})", type="date"), y, shapes=shapes, **more)
