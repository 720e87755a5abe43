"""What happened in a shift or a day, from a hub's folder."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.events import EventType
from ...core.hazard_settings import UNKNOWN, Hazard, Zone
from ...core.site import Site
from ..alerts.store import Alarm, AlarmStore
from ..catalog.catalog import Catalog
from ..catalog.outages import Outage
from ..hazard import board
from ..hazard.history import KINDS, SEISMIC, Events
from ..hazard.outages import Outages
from ..hazard.states import ZoneState
from ..hazard.stored_events import events_between
from ..hazard.watch import DOWN_AFTER_NS, FIRST_WATCHED, HUB_DOWN, LAST_WATCHED
from ..hazard.zones import Outline
from .periods import Period

_NOT_STARTED = "this hub had not started, so any events come from another catalog"


@dataclass(frozen=True)
class Totals:
    """Of seismic events. An energy is None if there are events and none has a size."""

    count: int
    unsized: int
    energy_j: float | None
    largest_j: float | None
    lower_bound: bool

    @classmethod
    def of(cls, events: Events) -> "Totals":
        sized_j = events.energy_j[np.isfinite(events.energy_j)]
        total_j = float(sized_j.sum()) if len(sized_j) or not len(events) else None
        largest_j = float(sized_j.max()) if len(sized_j) else None
        unsized = len(events) - len(sized_j)
        return cls(len(events), unsized, total_j, largest_j, bool(events.lower_bound.any()))


@dataclass(frozen=True, eq=False)
class ZoneFacts:
    name: str
    totals: Totals
    states: list[ZoneState]
    """The one at the start, then each change."""
    time_in_ns: dict[str, int]
    polygons: list[Floats]


@dataclass(frozen=True, eq=False)
class Facts:
    period: Period
    until_ns: int
    """Before the period's end if it is still running."""
    made_ns: int
    events: Events
    """The seismic ones."""
    kinds: Counter[EventType]
    totals: Totals
    earlier: Totals
    """Of the period before."""
    earlier_monitored: float
    zones: list[ZoneFacts]
    outages: list[Outage]
    alarms: list[Alarm]

    @property
    def monitored(self) -> float:
        return _share_outside(self.outages, self.period.start_ns, self.until_ns)


def gather(site: Site, data: Path, period: Period, before: Period, now_ns: int) -> Facts:
    start_ns, until_ns = period.start_ns, min(period.end_ns, now_ns)
    with Catalog.open(data) as catalog, AlarmStore.open(data) as store:
        rows = events_between(catalog, start_ns, until_ns)
        events = rows[rows.kind == SEISMIC]
        earlier = events_between(catalog, before.start_ns, start_ns)
        zones = []
        for zone in site.settings.hazard.all_zones:
            outline = Outline(zone, site.settings.time_zone, catalog.folder)
            states = _states(catalog, site.settings.hazard, zone, start_ns, until_ns)
            time_in_ns: Counter[str] = Counter()
            ends_ns = [*(state.time_ns for state in states[1:]), until_ns]
            for state, end_ns in zip(states, ends_ns, strict=True):
                time_in_ns[state.state] += end_ns - state.time_ns
            totals = Totals.of(events[outline.holds(events)])
            polygons = outline.polygons_at(until_ns)
            zones.append(ZoneFacts(zone.name, totals, states, dict(time_in_ns), polygons))
        return Facts(
            *(period, until_ns, now_ns, events, Counter(KINDS[kind] for kind in rows.kind)),
            Totals.of(events),
            Totals.of(earlier[earlier.kind == SEISMIC]),
            _share_outside(_outages(catalog, before.start_ns, start_ns), before.start_ns, start_ns),
            zones,
            _outages(catalog, start_ns, until_ns),
            store.of_period(start_ns, until_ns),
        )


def _states(
    catalog: Catalog, hazard: Hazard, zone: Zone, start_ns: int, end_ns: int
) -> list[ZoneState]:
    states = [ZoneState(zone.name, start_ns, UNKNOWN, ("No state was worked out.",))]
    states += board.states_until(catalog, hazard, zone, start_ns, end_ns - 1)
    first = [state for state in states if state.time_ns <= start_ns][-1]
    return [replace(first, time_ns=start_ns), *(s for s in states if s.time_ns > start_ns)]


def _outages(catalog: Catalog, start_ns: int, end_ns: int) -> list[Outage]:
    first_ns, last_ns = catalog.recall(FIRST_WATCHED, end_ns), catalog.recall(LAST_WATCHED, end_ns)
    known = [Outage(start_ns, first_ns, _NOT_STARTED), *catalog.outages.all()]
    if end_ns - last_ns > DOWN_AFTER_NS:
        known.append(Outage(last_ns, end_ns, HUB_DOWN))
    return list(
        Outages(Outage(max(o.start_ns, start_ns), min(o.end_ns, end_ns), o.reason) for o in known)
    )


def _share_outside(outages: list[Outage], start_ns: int, end_ns: int) -> float:
    return 1 - sum(each.end_ns - each.start_ns for each in outages) / max(end_ns - start_ns, 1)
