"""Events and their files."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response

from ...core.errors import InputError
from ...firmware_bridge.suds.writing import event_as_suds
from .event_views import event_detail
from .hub_view import Hub, find_event
from .queries import EventPage, RowId
from .responses import attachment, json_response, next_page

router = APIRouter(prefix="/api")


@router.get("/events")
def events(hub: Hub, request: Request, page: Annotated[EventPage, Query()]) -> Response:
    """A list, newest first. The Link header leads to the next page."""
    time_ns, _, event_id = (page.cursor or "").partition("_")
    wanted = page.as_filter((int(time_ns), int(event_id)) if page.cursor else None)
    with hub.catalog() as catalog:
        index = hub.indexed(catalog)
        found = index.matching(wanted)
        ids = index.newest(found, page.limit)
        rows = hub.rows.of(catalog, index.versions(ids))
    if len(found) == len(ids):
        return json_response(rows)
    return json_response(rows, next_page(request, f"{index.columns['time_ns'][ids[-1]]}_{ids[-1]}"))


@router.get("/events/{event_id}")
def event(hub: Hub, event_id: RowId) -> Response:
    """One event, with its arrivals and all its versions."""
    with hub.catalog() as catalog:
        found = find_event(catalog, event_id)
        return json_response(event_detail(found, catalog.events.versions(event_id)))


@router.get("/events/{event_id}/waveforms.mseed")
def miniseed(hub: Hub, event_id: RowId) -> Response:
    with hub.catalog() as catalog:
        path = catalog.waveform_files.path_of(find_event(catalog, event_id).id)
    try:
        # Read whole, since the hub may replace the file while it is being sent.
        content = path.read_bytes()
    except FileNotFoundError:
        raise _no_waveforms(event_id) from None
    return Response(content, 200, attachment(path.name), "application/vnd.fdsn.mseed")


@router.get("/events/{event_id}/waveforms.sud")
def suds(hub: Hub, event_id: RowId) -> Response:
    """PC-SUDS, with the origin and the picks."""
    with hub.catalog() as catalog:
        found = find_event(catalog, event_id)
        waveforms = catalog.waveform_files.read(event_id)
    if not waveforms:
        raise _no_waveforms(event_id)
    origin, grid, degrees = found.solution.origin, hub.site.grid, None
    with suppress(InputError):
        degrees = grid.to_degrees(origin.x, origin.y) if grid else None
    content = event_as_suds(found, waveforms, degrees)
    return Response(content, 200, attachment(f"{event_id}.sud"), "application/octet-stream")


@router.get("/stations")
def stations(hub: Hub) -> list[dict[str, Any]]:
    return [{"station": s.code, "x": s.x, "y": s.y, "z": s.z} for s in hub.site.stations]


def _no_waveforms(event_id: int) -> HTTPException:
    return HTTPException(404, f"Event {event_id} has no waveforms yet.")
