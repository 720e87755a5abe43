"""Trying out a review, and saving it."""

from dataclasses import replace

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field

from ...core.errors import InputError
from ...core.events import Event, EventType, Solution
from ...core.picks import Code, Phase
from ...core.times import format_time
from ..catalog.catalog import Catalog
from ..review import Mark, reworked, save_review
from .event_views import arrival_rows, event_detail, event_json
from .guard import author_of, require_reviewer
from .hub_view import Hub, find_event
from .queries import Comment, RowId, Strict, Time, refusal
from .responses import json_response
from .waveforms import predictions, records, waterfall

router = APIRouter()


class GivenPick(Strict):
    station: Code
    phase: Phase
    time: Time
    use: bool = True


class Trial(Strict):
    picks: list[GivenPick] | None = Field(default=None, max_length=2000)
    """All of them. Left out, the picks and the location stay."""


class Review(Trial):
    version: int = Field(ge=1)
    """The one that was reviewed."""
    type: EventType | None = None
    comment: Comment = ""
    name: str = Field(default="", max_length=200)


@router.get("/view/events/{event_id}", include_in_schema=False)
def desk(hub: Hub, event_id: RowId) -> Response:
    with hub.catalog() as catalog:
        event = find_event(catalog, event_id)
        detail = event_detail(event, catalog.events.versions(event_id))
        waveforms = catalog.waveform_files.read(event_id)
        snippets = catalog.fibres.snippets_of(event.solution.origin)
    origin = event.solution.origin
    # The page counts from the origin time as its text gives it.
    zero_ns = (origin.time_ns + 500) // 1000 * 1000
    extras = {"predicted": predictions(hub.network, origin), "records": records(waveforms, zero_ns)}
    waterfalls = [waterfall(snippet, zero_ns) for snippet in snippets]
    return json_response({**detail, **extras, "waterfalls": waterfalls})


@router.post("/view/events/{event_id}/trial", include_in_schema=False)
def trial(hub: Hub, request: Request, event_id: RowId, given: Trial) -> Response:
    """Picks that give no location are a usual step of editing, and no error."""
    require_reviewer(request)
    with hub.catalog() as catalog:
        event = find_event(catalog, event_id)
        try:
            new = _reworked(hub, catalog, event, given)
        except InputError as error:
            return json_response({"problem": str(error)})
    arrivals, predicted = arrival_rows(new.origin), predictions(hub.network, new.origin)
    row = event_json(replace(event, solution=new))
    return json_response({**row, "arrivals": arrivals, "predicted": predicted})


@router.post("/api/events/{event_id}/review")
def review(hub: Hub, request: Request, event_id: RowId, given: Review) -> Response:
    """Save a person's picks and type as the next version. A 409 if another came first."""
    author = author_of(request, given.name)
    with hub.catalog() as catalog:
        event = find_event(catalog, event_id)
        if event.version != given.version:
            raise _conflict(catalog, event_id, given.version)
        try:
            new = _reworked(hub, catalog, event, given)
        except InputError as error:
            raise refusal("picks", str(error), "body") from None
        kind = given.type or new.event_type
        new = replace(new, event_type=kind, type_reason=given.comment, author=author)
        if not (saved := save_review(hub.network, catalog, event, new)):
            raise _conflict(catalog, event_id, given.version)
        return json_response(event_detail(saved, catalog.events.versions(event_id)))


def _reworked(hub: Hub, catalog: Catalog, event: Event, given: Trial) -> Solution:
    marks = [Mark(pick.station, pick.phase, pick.time, pick.use) for pick in given.picks or ()]
    return reworked(hub.network, catalog, event, None if given.picks is None else marks)


def _conflict(catalog: Catalog, event_id: int, version: int) -> HTTPException:
    last = catalog.events.versions(event_id)[-1]
    return HTTPException(
        409,
        f"Nothing was saved: this review is of version {version}, and version {last.number} was "
        f"made by {last.solution.author} at {format_time(last.created_ns)}. Read that one first.",
    )
