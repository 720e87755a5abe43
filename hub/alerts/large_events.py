"""One alarm for each large event, however often it is revised."""

import math

from ...core.events import AUTOMATIC, Event, EventType
from ...core.hazard_settings import Zone
from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..hazard.history import DAY_NS, Events
from ..hazard.stored_events import IMPORTED
from ..hazard.wording import energy_text, place_text, scientific
from ..hazard.zones import Outline
from .bookmark import Bookmark
from .desk import Desk
from .store import Alarm

_USUAL_LARGE_J = 1e5
_SETTLE_NS = to_ns(3)
"""A blast may look like a seismic event until its later shots and waveforms are in."""
_FIRST_LOOK_BACK_NS = to_ns(600)
_SAME_SHOCK_NS = to_ns(1)
_CLIPPED_SHARE = 0.1
"""Clipping hides the size of the very events that matter most."""
_ROWS_AT_ONCE = 50_000
_QUERY = f"""
SELECT solutions.id, created_ns, event_id, solutions.author, energy_j, events.version
FROM solutions CROSS JOIN events ON events.id = event_id
WHERE solutions.id > ? ORDER BY solutions.id LIMIT {_ROWS_AT_ONCE}"""


class LargeEvents:
    def __init__(self, desk: Desk, catalog: Catalog) -> None:
        self._desk, self._catalog, site = desk, catalog, desk.site
        self._bookmark = Bookmark(catalog, desk.store, "solutions")
        self._outlines = [Outline(z, site.time_zone, catalog.folder) for z in site.hazard.zones]
        self._least_j = min(self._limit_j(zone) for zone in (None, *site.hazard.zones))

    def check(self, now_ns: int) -> None:
        last = self._bookmark.get()
        if last is None:
            last = self._bookmark.last_before(now_ns - _FIRST_LOOK_BACK_NS)
        rows = self._catalog.connection.execute(_QUERY, (last,)).fetchall()
        changed: dict[int, bool] = {}
        for solution_id, created_ns, event_id, author, energy_j, version in rows:
            if abs(now_ns - created_ns) < _SETTLE_NS:
                break
            last = solution_id
            sizeable = (energy_j or 0) >= _CLIPPED_SHARE * self._least_j
            if author != IMPORTED and (sizeable or version > 1):
                changed[event_id] = changed.get(event_id, False) or author == AUTOMATIC
        for event_id, by_hub in changed.items():
            self._consider(event_id, by_hub, now_ns)
        self._bookmark.move(last)

    def _consider(self, event_id: int, by_hub: bool, now_ns: int) -> None:
        author, born_ns = self._catalog.connection.execute(
            "SELECT author, created_ns FROM solutions WHERE event_id = ? AND version = 1",
            (event_id,),
        ).fetchone()
        if author == IMPORTED or not (event := self._catalog.events.get(event_id)):
            return
        # A catalog that is started afresh gives out the same ids again.
        cause = f"event {event_id} of {born_ns}"
        solution = event.solution
        zones = self._zones_of(event)
        limit_j = min(map(self._limit_j, zones), default=self._limit_j(None))
        size = solution.size
        large = (size.energy_j or 0) >= limit_j * (_CLIPPED_SHARE if size.lower_bound else 1)
        large &= solution.event_type == EventType.SEISMIC
        alarm = self._desk.store.of_cause(cause) or (large and self._inherited(event, cause))
        if alarm and large and alarm.ended_ns and alarm.acknowledged_ns:
            # People have put the withdrawn one aside, so the event needs an open alarm again.
            self._desk.store.hand_over(alarm.id, f"{cause}, withdrawn as {alarm.id}", event.id)
            self._raise(cause, event, zones, limit_j, now_ns)
        elif alarm:
            self._follow_up(alarm, event, now_ns)
        elif large and (by_hub or now_ns - solution.origin.time_ns < DAY_NS):
            self._raise(cause, event, zones, limit_j, now_ns)

    def _inherited(self, event: Event, cause: str) -> Alarm | None:
        """The alarm of a retracted event whose place this one has taken."""
        time_ns, store = event.solution.origin.time_ns, self._desk.store
        for alarm in store.between(time_ns - _SAME_SHOCK_NS, time_ns + _SAME_SHOCK_NS):
            other = self._catalog.events.get(alarm.event_id or 0)
            if other and other.solution.event_type == EventType.RETRACTED:
                store.hand_over(alarm.id, cause, event.id)
                return alarm
        return None

    def _raise(
        self, cause: str, event: Event, zones: list[Zone], limit_j: float, now_ns: int
    ) -> None:
        origin, size = event.solution.origin, event.solution.size
        energy_j, names = size.energy_j or limit_j, " and ".join(zone.name for zone in zones)
        kind = "Large event" if energy_j >= limit_j else "Possibly large event"
        grade = f" The location is {origin.grade}." if origin.grade else ""
        self._desk.raise_alarm(
            cause,
            "large_event",
            f"{kind}{names and ' in '}{names}: {energy_text(size)}",
            [
                f"Event {event.id} at {self._desk.clock(origin.time_ns)}.",
                f"Place: {place_text(origin)}.{grade}",
                "" if size.magnitude is None else f"Magnitude {size.magnitude:.1f}.",
                f"Its size is only a lower bound: {size.note}." * size.lower_bound,
                f"The alarm is set at {scientific(limit_j)} J. These figures may be revised.",
            ],
            rank=_rank(energy_j),
            time_ns=origin.time_ns,
            now_ns=now_ns,
            zone=zones[0].name if zones else None,
            event_id=event.id,
        )

    def _follow_up(self, alarm: Alarm, event: Event, now_ns: int) -> None:
        """A new size is shown with the alarm. A new type is also sent."""
        kind, size = event.solution.event_type, energy_text(event.solution.size)
        stands = kind == EventType.SEISMIC
        if stands:
            unchanged = alarm.title.endswith(f": {size}") and not alarm.update_text
            news = "" if unchanged else f"Event {event.id} now stands as seismic, {size}."
        elif kind == EventType.RETRACTED:
            news = f"Event {event.id} has been retracted."
        else:
            news = f"Event {event.id} is now typed as {kind}."
        self._desk.store.update(alarm.id, news, None if stands else alarm.ended_ns or now_ns)
        if stands != (alarm.ended_ns is None):
            title = f"{'Reinstated' if stands else 'Withdrawn'}: {alarm.title}"
            rank = _rank(event.solution.size.energy_j or 1) * stands
            self._desk.tell("large_event", title, f"{news}\nAlarm {alarm.id}.", rank, now_ns)

    def _zones_of(self, event: Event) -> list[Zone]:
        origin = event.solution.origin
        known = origin.depth_resolved and origin.error_z is not None
        error_z = (origin.error_z or 0) if known else math.nan
        row = Events.of([origin.time_ns], x=origin.x, y=origin.y, z=origin.z, error_z=error_z)
        return [each.zone for each in self._outlines if each.refreshed().holds(row)[0]]

    def _limit_j(self, zone: Zone | None) -> float:
        own_j = self._desk.settings.large_energy_j or (zone.large_energy_j if zone else None)
        return own_j or self._desk.site.hazard.large_energy_j or _USUAL_LARGE_J


def _rank(energy_j: float) -> int:
    return max(1, math.floor(math.log10(energy_j)))
