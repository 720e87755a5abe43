"""The control room: status, zones, alarms and the latest events."""

import time
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from ...core.events import EventType
from ...core.times import format_time
from ..alerts.store import AlarmStore
from ..catalog.event_index import EventFilter, revision
from ..hazard import board
from ..hazard.history import DAY_NS, Events
from .event_routes import json_response
from .guard import author_of
from .hub_view import Hub
from .queries import Comment, RowId, Strict, next_page
from .status import delivering, monitoring, node_status, zone_states

router = APIRouter()

_ALARMS_SHOWN = 5
_RECENT = 8


class AlarmPage(Strict):
    limit: int = Field(default=100, ge=1, le=1000)
    cursor: int = Field(default=2**63 - 1, ge=1, lt=2**63)
    open: bool = False
    """Only those that nobody has acknowledged."""


class Acknowledgement(Strict):
    comment: Comment = ""
    name: str = Field(default="", max_length=200)


@router.get("/api/status")
def status(hub: Hub) -> dict[str, Any]:
    with hub.catalog() as catalog:
        nodes, now_ns = catalog.nodes.all(), time.time_ns()
        watch = monitoring(catalog, nodes, now_ns)
        heard = delivering(nodes, now_ns)
        codes = hub.in_service(now_ns)
        return {
            "site": hub.site.settings.name,
            "time": format_time(now_ns),
            "monitoring": watch,
            "zones": zone_states(hub, catalog, watch, now_ns),
            "nodes": [node_status(node, now_ns) for node in nodes],
            "stations": len(codes),
            "stations_down": [code for code in codes if code not in heard],
            "set_aside": catalog.receipts.set_aside_count(),
            "revision": revision(catalog.connection),
        }


@router.get("/view/live", include_in_schema=False)
def live(hub: Hub) -> Response:
    """Every page asks each second."""
    with AlarmStore.open(hub.settings.data) as store:
        alarms = {
            "open": store.count_open(),
            "newest": [alarm.as_json() for alarm in store.newest(_ALARMS_SHOWN, only_open=True)],
            "problems": store.problems(time.time_ns()),
        }
    return json_response({**status(hub), "alarms": alarms})


@router.get("/view/latest", include_in_schema=False)
def latest(hub: Hub) -> Response:
    """Significant is large, as the hazard outlooks take it. Failing that, it is the largest."""
    now_ns, hazard = time.time_ns(), hub.site.settings.hazard
    with hub.catalog() as catalog:
        outlooks = (board.current_outlook(catalog, zone, now_ns) for zone in hub.outlines)
        sizes_j = [zone.large_energy_j for zone in hazard.zones] + [hazard.large_energy_j]
        if not any(sizes_j):
            sizes_j = [outlook.large_energy_j for outlook in outlooks if outlook]
        large_j = hub.settings.alarms.large_energy_j or min(filter(None, sizes_j), default=None)
        index, seismic = hub.indexed(catalog), (EventType.SEISMIC,)
        chosen = index.newest(index.matching(EventFilter(min_energy_j=large_j, types=seismic)), 1)
        if not (large_j and len(chosen)):
            month = EventFilter(now_ns - 30 * DAY_NS, types=seismic)
            large_j, chosen = None, index.largest(index.matching(month), 1)
        event = next(iter(hub.rows.of(catalog, index.versions(chosen))), None)
        recent = hub.rows.of(
            catalog, index.versions(index.newest(index.matching(EventFilter()), _RECENT))
        )
    chosen = chosen[~index.columns["on_fibre"][chosen]]
    places = {axis: index.columns[axis][chosen] for axis in "xyz"}
    one = Events.of(index.columns["time_ns"][chosen], **places)
    zones = [n for n, o in hub.outlines.items() if o.zone.polygon and np.any(o.holds(one))]
    return json_response({"event": event, "zones": zones, "large_j": large_j, "recent": recent})


@router.get("/api/alarms")
def alarms(hub: Hub, request: Request, page: Annotated[AlarmPage, Query()]) -> Response:
    """A list, newest first. The Link header leads to the next page."""
    with AlarmStore.open(hub.settings.data) as store:
        found = store.newest(page.limit + 1, only_open=page.open, before=page.cursor)
    link = next_page(request, str(found[-2].id)) if len(found) > page.limit else None
    return json_response([alarm.as_json() for alarm in found[: page.limit]], link)


@router.post("/api/alarms/{alarm_id}/acknowledge")
def acknowledge(
    hub: Hub, request: Request, alarm_id: RowId, given: Acknowledgement
) -> dict[str, Any]:
    """The first acknowledgement stands."""
    who = author_of(request, given.name)
    with AlarmStore.open(hub.settings.data) as store:
        alarm = store.acknowledge(alarm_id, who, given.comment)
    if not alarm:
        raise HTTPException(404, f"There is no alarm {alarm_id}.")
    if (alarm.acknowledged_by, alarm.comment) != (who, given.comment):
        raise HTTPException(409, f"{alarm.acknowledged_by} has already acknowledged this alarm.")
    return alarm.as_json()
