"""A zone's charts for a period, its outlook, and re-entry."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from ..catalog.catalog import Catalog
from ..catalog.outages import Outage
from ..hazard import board, charts
from ..hazard.figures import Figure
from ..hazard.hazard_map import hazard_map
from ..hazard.history import History
from ..hazard.map_charts import map_chart
from ..hazard.mine import Mine
from ..hazard.outlook import Chance, Outlook
from ..hazard.reentry import Reentry
from ..hazard.sight import current_sight
from ..hazard.stored_events import StoredEvents
from ..hazard.trends import trend_charts
from ..hazard.watch import DOWN_AFTER_NS, HUB_DOWN, LAST_WATCHED
from ..hazard.wording import MONITORING_IS_OUT
from ..hazard.zones import Outline
from .hub_view import Hub, HubView
from .queries import Period, Strict, end_of_all, refusal
from .responses import json_response, optional_time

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
        self.turn = asyncio.Lock()

    def now(self, catalog: Catalog) -> History:
        self._stored.refresh(catalog)
        now_ns = time.time_ns()
        watched_ns = catalog.recall(LAST_WATCHED, now_ns)
        down = [Outage(watched_ns, now_ns, HUB_DOWN)] * (now_ns - watched_ns > DOWN_AFTER_NS)
        return self._stored.history(catalog, now_ns, down)


@router.get("/api/hazard")
def outlook(hub: Hub, query: Annotated[ZoneQuery, Query()]) -> Response:
    """A zone's outlook, and re-entry for the whole mine. Each is null while it is not known."""
    return _now(hub, query, _reentry)


@router.get("/view/outlook", include_in_schema=False)
def charted_outlook(hub: Hub, query: Annotated[ZoneQuery, Query()]) -> Response:
    return _now(hub, query, lambda each: {**_reentry(each), "chart": charts.reentry_chart(each)})


@router.get("/view/hazard", include_in_schema=False)
async def period_charts(
    hub: Hub, request: Request, query: Annotated[ChartQuery, Query()]
) -> Response:
    histories: Histories = request.app.state.histories
    async with histories.turn:
        # A page that was left while it waited must not hold up the next.
        if await request.is_disconnected():
            return Response(status_code=204)
        return await asyncio.wrap_future(histories.worker.submit(_charts, hub, histories, query))


def _now(hub: HubView, query: ZoneQuery, row_of: Callable[[Reentry], dict[str, Any]]) -> Response:
    name, now_ns = _outline(hub, query).zone.name, time.time_ns()
    with hub.catalog() as catalog:
        blind = bool(current_sight(catalog, now_ns).problem)
        found = board.current_outlook(catalog, name, now_ns)
        reentries = board.current_reentries(catalog, now_ns)
    rows = [row_of(each.unwatched() if blind else each) for each in reentries or ()]
    answer = {"zone": name, "outlook": found and _outlook(found, blind)}
    return json_response({**answer, "reentries": None if reentries is None else rows})


def _charts(hub: HubView, histories: Histories, query: ChartQuery) -> Response:
    outline, mine = _outline(hub, query).refreshed(), Mine.of(hub.site.settings)
    name, now_ns = outline.zone.name, time.time_ns()
    with hub.catalog() as catalog:
        history = outline.part_of(histories.now(catalog))
        end_ns = min(query.end or now_ns, now_ns)
        if query.start is None and query.end is None:
            end_ns = end_of_all(history.events.time_ns, now_ns)
        start_ns = min(max(query.start or 0, history.start_ns), end_ns - 1)
        states = board.states_until(catalog, mine.hazard, outline.zone, start_ns, end_ns)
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
    figures |= trend_charts(history, mine, start_ns, end_ns, large_j)
    span = {"start": optional_time(start_ns), "end": optional_time(end_ns)}
    return json_response({**span, "events": len(events), "figures": figures})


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
            "reason": MONITORING_IS_OUT if blind else of.reason,
            "track_record": of.record and of.record.verdict,
        }

    return {
        "large_energy_j": found.large_energy_j,
        "shift": chance(found.shift),
        "day": chance(found.day),
        "b": asdict(found.b),
        "low_b": found.low_b,
    }


def _reentry(found: Reentry) -> dict[str, Any]:
    kept = ("is_blast", "x", "y", "energy_j", "radius_m", "events", "basis", "reason")
    return {
        "event_id": found.event_id or None,
        "time": optional_time(found.time_ns),
        **{name: getattr(found, name) for name in kept},
        "wait_until": optional_time(found.wait_until_ns),
    }
