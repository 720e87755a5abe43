"""The control room: status, open alarms and the latest events."""

import sqlite3
import time
from typing import Any

import numpy as np
from fastapi import APIRouter, Response

from ...core.errors import InputError
from ...core.events import EventType
from ..alerts.store import AlarmStore
from ..catalog.event_index import EventFilter
from ..hazard import board
from ..hazard.history import DAY_NS, Events
from .hub_view import Hub
from .responses import json_response
from .status import hub_status

router = APIRouter()

_ALARMS_SHOWN = 3
_RECENT = 8


@router.get("/api/status")
def status(hub: Hub) -> Response:
    """Whether the mine is being monitored, and the state of each zone and node."""
    with hub.catalog() as catalog:
        return json_response(hub_status(hub, catalog, time.time_ns()))


@router.get("/view/live", include_in_schema=False)
def live(hub: Hub) -> Response:
    """Every page asks each second. Alarms that can't be read must not take the states away."""
    alarms: dict[str, Any]
    try:
        with AlarmStore.open(hub.settings.data) as store:
            newest = [alarm.as_json() for alarm in store.newest(_ALARMS_SHOWN, only_open=True)]
            problems = store.problems(time.time_ns())
            alarms = {"open": store.count_open(), "newest": newest, "problems": problems}
    except (InputError, sqlite3.Error) as error:
        alarms = {"open": None, "newest": [], "problems": [f"Alarms can't be read: {error}"]}
    with hub.catalog() as catalog:
        return json_response({**hub_status(hub, catalog, time.time_ns()), "alarms": alarms})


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
