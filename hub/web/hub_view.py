"""What the routes of one hub share."""

import logging
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.events import Event
from ...core.site import Site
from ..alerts.desk import hub_name
from ..catalog.catalog import Catalog
from ..catalog.event_index import EventIndex
from ..hazard.plans import read_plans
from ..hazard.zones import Outline
from ..location.network import Network
from ..settings import HubSettings
from .event_views import EventRows
from .logins import Logins

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class HubView:
    site: Site
    settings: HubSettings
    index: EventIndex = field(default_factory=EventIndex)
    rows: EventRows = field(default_factory=EventRows)
    logins: Logins = field(default_factory=Logins)

    def __post_init__(self) -> None:
        site = self.site.settings
        self.name = hub_name(self.settings.alarms)
        self.network = Network(self.site)
        data = self.settings.data
        self.outlines = {z.name: Outline(z, site.time_zone, data) for z in site.hazard.all_zones}
        self.plans: dict[str, list[Floats]] = {}
        self.plan_problems: list[str] = []
        for path in self.settings.plans:
            # A bad drawing must not take the control room's screen away.
            try:
                self.plans[str(path)] = read_plans([path])
            except (InputError, OSError) as error:
                _log.error("%s", error)
                self.plan_problems.append(str(error).replace(f"{path.parent}/", ""))

    def catalog(self) -> Catalog:
        """For one short read."""
        return Catalog.open(self.settings.data)

    def in_service(self, now_ns: int) -> list[str]:
        return [station.code for station in self.site.at(now_ns).stations]

    def indexed(self, catalog: Catalog) -> EventIndex:
        self.index.refresh(catalog.connection)
        return self.index


async def _view_of(request: Request) -> HubView:
    view: HubView = request.app.state.hub
    return view


Hub = Annotated[HubView, Depends(_view_of)]


def find_event(catalog: Catalog, event_id: int) -> Event:
    if event := catalog.events.get(event_id):
        return event
    raise HTTPException(404, f"There is no event {event_id}.")
