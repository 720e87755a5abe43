"""The coordinates of a report's two drawings. They are plain SVG, so mail and paper show them."""

import math
from datetime import tzinfo
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.site import Site
from ...core.times import to_datetime
from ..hazard.history import HOUR_NS
from .facts import Facts

WIDTH = 800
_BARS_LEFT, _BARS_HEIGHT = 10, 110
_PLAN_HEIGHT, _PLAN_MARGIN = 420, 30
_MOST_DRAWN = 1500


def hourly_bars(facts: Facts, zone: tzinfo) -> dict[str, Any]:
    period = facts.period
    starts_ns = np.arange(period.start_ns, period.end_ns, HOUR_NS)
    hours = (facts.events.time_ns - period.start_ns) // HOUR_NS
    counts = np.bincount(hours, minlength=len(starts_ns))

    def x_of(time_ns: int) -> float:
        share = (time_ns - period.start_ns) / (len(starts_ns) * HOUR_NS)
        return round(_BARS_LEFT + share * (WIDTH - 2 * _BARS_LEFT), 1)

    return {
        "width": x_of(period.start_ns + HOUR_NS) - _BARS_LEFT,
        "bars": [
            {
                "x": x_of(start_ns),
                "height": round(_BARS_HEIGHT * count / max(int(counts.max()), 1), 1),
                "count": count if start_ns < facts.until_ns else "",
                "label": f"{to_datetime(start_ns).astimezone(zone):%H:%M}",
            }
            for start_ns, count in zip(starts_ns.tolist(), counts.tolist(), strict=True)
        ],
        "outages": [(x_of(each.start_ns), x_of(each.end_ns)) for each in facts.outages],
    }


def plan(facts: Facts, site: Site) -> dict[str, Any]:
    """Stations, zones and the largest events, at one scale in x and y."""
    stations = list(site.at(facts.period.start_ns).stations) or list(site.stations)
    events = facts.events[np.argsort(-np.nan_to_num(facts.events.energy_j))[:_MOST_DRAWN]]
    sources, sensors = np.column_stack([events.x, events.y]), [(s.x, s.y) for s in stations]
    outlines = [(zone.name, corners) for zone in facts.zones for corners in zone.polygons]
    points = np.vstack([sensors, sources, *(corners for _, corners in outlines)])
    room = np.array([WIDTH, _PLAN_HEIGHT]) - 2 * _PLAN_MARGIN
    scale = float((room / np.maximum(np.ptp(points, axis=0), 10)).min())
    middle = (points.min(axis=0) + points.max(axis=0)) / 2

    def drawn(places: Floats) -> Any:
        return np.round((places - middle) * [scale, -scale] + room / 2 + _PLAN_MARGIN, 1).tolist()

    radii = np.clip(1.5 * np.log10(np.nan_to_num(events.energy_j) + 1), 2, 16).round(1)
    bar_m = 10 ** math.floor(math.log10(WIDTH / 4 / scale))
    return {
        "height": _PLAN_HEIGHT,
        "stations": list(zip([s.code for s in stations], drawn(np.array(sensors)), strict=True)),
        "zones": [(name, drawn(corners)) for name, corners in outlines],
        "events": list(zip(drawn(sources), radii.tolist(), strict=True)),
        "bar": (bar_m, round(bar_m * scale, 1)),
    }
