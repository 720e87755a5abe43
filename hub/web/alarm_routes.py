"""Listing alarms, and acknowledging them."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from ..alerts.store import AlarmStore
from .guard import author_of
from .hub_view import Hub
from .queries import Comment, RowId, Strict
from .responses import json_response, next_page

router = APIRouter(prefix="/api/alarms")


class AlarmPage(Strict):
    limit: int = Field(default=100, ge=1, le=1000)
    cursor: int = Field(default=2**63 - 1, ge=1, lt=2**63)
    open: bool = False
    """Only those that nobody has acknowledged."""


class Acknowledgement(Strict):
    comment: Comment = ""
    name: str = Field(default="", max_length=200)


@router.get("")
def alarms(hub: Hub, request: Request, page: Annotated[AlarmPage, Query()]) -> Response:
    """A list, newest first. The Link header leads to the next page."""
    with AlarmStore.open(hub.settings.data) as store:
        found = store.newest(page.limit + 1, only_open=page.open, before=page.cursor)
    link = next_page(request, str(found[-2].id)) if len(found) > page.limit else None
    return json_response([alarm.as_json() for alarm in found[: page.limit]], link)


@router.post("/{alarm_id}/acknowledge")
def acknowledge(hub: Hub, request: Request, alarm_id: RowId, given: Acknowledgement) -> Response:
    """The first acknowledgement stands."""
    who = author_of(request, given.name)
    with AlarmStore.open(hub.settings.data) as store:
        alarm = store.acknowledge(alarm_id, who, given.comment)
    if not alarm:
        raise HTTPException(404, f"There is no alarm {alarm_id}.")
    if (alarm.acknowledged_by, alarm.comment) != (who, given.comment):
        raise HTTPException(409, f"{alarm.acknowledged_by} has already acknowledged this alarm.")
    return json_response(alarm.as_json())
