"""What the maps draw: the mine, and the events that a filter leaves."""

import io
import time
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Response

from ...core.arrays import Ints
from ...core.event_table import write_events
from ..catalog.event_index import GRADES, TYPES, EventIndex
from ..hazard.history import HOUR_NS
from .hub_view import Hub
from .plans import is_far_off, with_elevations, working_level_m
from .queries import EventQuery, end_of_all
from .responses import attachment, json_response

router = APIRouter(prefix="/view", include_in_schema=False)

_LARGEST, _NEWEST = 4000, 1000
"""Of more than both together, only these are drawn."""
_BINS = 120


@router.get("/mine")
def mine(hub: Hub) -> Response:
    now_ns, level_m = time.time_ns(), working_level_m(hub.site)
    lines: list[Any] = []
    problems, laid_flat = list(hub.plan_problems), False
    for path, drawn in hub.plans.items():
        placed, flat = with_elevations(drawn, hub.network.site)
        if placed and is_far_off(placed, hub.network.site):
            name = Path(path).name
            problems.append(
                f"{name} lies far from the stations. Save it in the mine grid's metres."
            )
        lines += [np.round(line, 1).ravel().tolist() for line in placed]
        laid_flat |= flat
    zones = [
        {"name": name, "corners": corners.tolist(), "elevation": outline.zone.elevation}
        for name, outline in hub.outlines.items()
        for corners in outline.refreshed().polygons_at(now_ns)
    ]
    fibres = [
        {"name": fibre.name, "points": [(p.x, p.y, p.z, p.distance_m) for p in fibre.points]}
        for fibre in hub.site.settings.fibres
    ]
    standing = hub.site.at(now_ns).stations or hub.site.stations
    return json_response(
        {
            "stations": [{"code": s.code, "at": (s.x, s.y, s.z)} for s in standing],
            **{"plans": lines, "zones": zones, "fibres": fibres},
            **{"level": level_m, "laid_flat": laid_flat, "problems": problems},
        }
    )


@router.get("/map")
def map_events(hub: Hub, query: Annotated[EventQuery, Query()]) -> Response:
    """Columns, oldest first, with times in milliseconds."""
    with hub.catalog() as catalog:
        index = hub.indexed(catalog)
        found = index.matching(query.as_filter())
        ids, columns = _shown(index, found)[::-1], index.columns
        ringed = hub.rows.of(catalog, index.versions(ids[columns["on_fibre"][ids]]))
    events = {
        name: np.round(columns[name][ids], 2).tolist() for name in ("x", "y", "z", "magnitude")
    }
    events |= {"id": ids.tolist(), "time": (columns["time_ns"][ids] // 10**6).tolist()}
    events["type"] = np.array(TYPES)[columns["type"][ids]].tolist()
    events["grade"] = np.array(GRADES)[columns["grade"][ids]].tolist()
    if rings := {row["id"]: row for row in ringed}:
        for name in ("fibre", "along_fibre_m", "from_fibre_m"):
            events[name] = [rings.get(event_id, {}).get(name) for event_id in events["id"]]
    return json_response({"events": events, "matching": len(found)})


@router.get("/timeline")
def timeline(hub: Hub, query: Annotated[EventQuery, Query()]) -> Response:
    """Counts under the time slider. An open end is now, and an open start the first event."""
    with hub.catalog() as catalog:
        index = hub.indexed(catalog)
    ids = index.matching(query.as_filter())
    times_ns, now_ns = index.columns["time_ns"][ids], time.time_ns()
    if query.start is None:
        end_ns = query.end or end_of_all(times_ns, now_ns)
        start_ns = int(times_ns.min()) if len(ids) else end_ns - HOUR_NS
    else:
        start_ns, end_ns = query.start, query.end or int(times_ns.max(initial=now_ns)) + 10**6
    times_ms, start_ms, end_ms = times_ns // 10**6, start_ns // 10**6, end_ns // 10**6
    span_ms = max(end_ms - start_ms, 1)
    counts = np.bincount(((times_ms - start_ms) * _BINS // span_ms).clip(0, _BINS - 1), None, _BINS)
    return json_response({"start": end_ms - span_ms, "end": end_ms, "counts": counts.tolist()})


@router.get("/map.csv")
def map_csv(hub: Hub, query: Annotated[EventQuery, Query()]) -> Response:
    text = io.StringIO()
    with hub.catalog() as catalog:
        index = hub.indexed(catalog)
        ids = _shown(index, index.matching(query.as_filter()))[::-1]
        write_events(catalog.events.at_versions(index.versions(ids)), text)
    return Response(text.getvalue(), 200, attachment("events.csv"), "text/csv")


def _shown(index: EventIndex, ids: Ints) -> Ints:
    if len(ids) > _LARGEST + _NEWEST:
        ids = np.union1d(index.largest(ids, _LARGEST), index.newest(ids, _NEWEST))
    return index.newest(ids, len(ids))
