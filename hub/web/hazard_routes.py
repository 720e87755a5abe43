"""A zone's charts for a period, its outlook, and re-entry."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from ..catalog.catalog import Catalog
from ..hazard import board, charts
from ..hazard.activity import activity, by_hour_of_day
from ..hazard.b_value import b_series, estimate_b, size_range_of
from ..hazard.figures import Figure
from ..hazard.hazard_map import hazard_map
from ..hazard.history import DAY_NS, History
from ..hazard.map_charts import map_chart
from ..hazard.mine import Mine
from ..hazard.outages import Outages
from ..hazard.outlook import Chance, Outlook
from ..hazard.reentry import Reentry
from ..hazard.stored_events import StoredEvents, stored_outages
from ..hazard.watch import FIRST_WATCHED
from ..hazard.zones import Outline
from .event_routes import json_response
from .hub_view import Hub, HubView
from .queries import Period, Strict, end_of_all, refusal
from .status import monitoring, optional_time

router = APIRouter()


class ZoneQuery(Strict):
    zone: str | None = None
    """Left out, it is the first."""


class ChartQuery(Period, ZoneQuery):
    pass


class Histories:
    """The catalog as the hazard methods take it. Use it from its `worker` alone.

    Charts copy whole columns, and each thread that has done so would keep that much memory.
    """

    def __init__(self) -> None:
        self._stored, self.worker = StoredEvents(), ThreadPoolExecutor(1)

    def now(self, catalog: Catalog) -> History:
        self._stored.refresh(catalog)
        rows = self._stored.rows
        history = History.of(rows, Outages(stored_outages(catalog, rows) or ()))
        start_ns = min([catalog.recall(FIRST_WATCHED, time.time_ns()), *rows.time_ns[:1]])
        return replace(history, start_ns=int(start_ns))


@router.get("/api/hazard")
def outlook(hub: Hub, query: Annotated[ZoneQuery, Query()]) -> Response:
    """A zone's outlook, and re-entry for the whole mine. Each is null while it is not known."""
    name, now_ns = _outline(hub, query).zone.name, time.time_ns()
    with hub.catalog() as catalog:
        blind = monitoring(catalog, catalog.nodes.all(), now_ns)["state"] == "blind"
        found = board.current_outlook(catalog, name, now_ns)
        reentries = board.current_reentries(catalog, now_ns)
    return json_response(
        {
            "zone": name,
            "outlook": found and _outlook(found, blind),
            "reentries": reentries and [_reentry(each, blind) for each in reentries],
        }
    )


@router.get("/view/hazard", include_in_schema=False)
async def period_charts(
    hub: Hub, request: Request, query: Annotated[ChartQuery, Query()]
) -> Response:
    histories: Histories = request.app.state.histories
    return await asyncio.wrap_future(histories.worker.submit(_charts, hub, histories, query))


def _charts(hub: HubView, histories: Histories, query: ChartQuery) -> Response:
    outline, mine = _outline(hub, query).refreshed(), Mine.of(hub.site.settings)
    name, now_ns = outline.zone.name, time.time_ns()
    with hub.catalog() as catalog:
        history = outline.part_of(histories.now(catalog))
        end_ns = min(query.end or now_ns, now_ns)
        if query.start is None and query.end is None:
            end_ns = end_of_all(history.events.time_ns, now_ns)
        start_ns = min(max(query.start or 0, history.start_ns), end_ns - 1)
        states = board.state_history(catalog, name, start_ns, end_ns)
        known = board.current_outlook(catalog, name, now_ns)
    large_j = known.large_energy_j if known else None
    figures: dict[str, Figure | None] = {}
    if states:
        times_ns = np.maximum([state.time_ns for state in states], start_ns)
        names = [state.state for state in states]
        figures["states"] = charts.state_chart(times_ns, names, end_ns, mine.time_zone)
    events = history.events.between(start_ns, end_ns)
    if heat := hazard_map(events, large_j):
        plans = [line[:, :2] for lines in hub.plans.values() for line in lines]
        figures["map"] = map_chart(heat, plans, {name: outline.polygons_at(end_ns)}, mine.time_zone)
    if len(events):
        figures |= _trends(history, mine, start_ns, end_ns, large_j)
    span = {"start": optional_time(start_ns), "end": optional_time(end_ns)}
    return json_response({**span, "events": len(events), "figures": figures})


def _trends(
    history: History, mine: Mine, start_ns: int, end_ns: int, large_j: float | None
) -> dict[str, Figure | None]:
    within = [o for o in history.outages if o.end_ns > start_ns and o.start_ns < end_ns]
    cut = (
        replace(o, start_ns=max(o.start_ns, start_ns), end_ns=min(o.end_ns, end_ns)) for o in within
    )
    shown = (Outages(cut), mine.time_zone)
    part = replace(history, events=history.events.between(start_ns, end_ns))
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


def _outline(hub: HubView, query: ZoneQuery) -> Outline:
    name = next(iter(hub.outlines)) if query.zone is None else query.zone
    if name not in hub.outlines:
        raise refusal("zone", f"give one of: {', '.join(hub.outlines)}")
    return hub.outlines[name]


def _outlook(found: Outlook, blind: bool) -> dict[str, Any]:
    def chance(of: Chance) -> dict[str, Any]:
        return {
            "hours": of.hours,
            "probability": None if blind else of.probability,
            "base_rate": of.base_rate,
            "reason": "monitoring is out" if blind else of.reason,
            "track_record": of.record and of.record.verdict,
        }

    return {
        "large_energy_j": found.large_energy_j,
        "shift": chance(found.shift),
        "day": chance(found.day),
        "b": asdict(found.b),
        "low_b": found.low_b,
    }


def _reentry(found: Reentry, blind: bool) -> dict[str, Any]:
    if blind:
        found = replace(found, law=None, basis="", reason="monitoring is out")
    kept = ("is_blast", "x", "y", "energy_j", "radius_m", "events", "basis", "reason")
    return {
        "event_id": found.event_id or None,
        "time": optional_time(found.time_ns),
        **{name: getattr(found, name) for name in kept},
        "wait_until": optional_time(found.wait_until_ns),
        "chart": charts.reentry_chart(found),
    }
