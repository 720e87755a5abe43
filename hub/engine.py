"""All of a hub's seismology as one stage: records in, catalog events and requests out.

It has no sockets, threads or timers. The daemon wires it to nodes, and `process` to files.
"""

import math
from collections.abc import Collection, Iterable

import numpy as np

from ..core.events import AUTOMATIC, Event, EventType, Origin, Solution
from ..core.messages import Request, Window
from ..core.picks import Pick
from ..core.times import EARLIEST_NS, LATEST_NS, to_ns
from .assess import assess, neighbour_span_ns
from .catalog.catalog import Catalog
from .catalog.windows import WINDOWS_FROM, merged
from .kinds.verdict import is_later_shot, onset_ns
from .location.network import Network
from .requests import requests_for
from .size.phases import record_length_s, record_span_ns, travel_times_s
from .tracker import EventTracker

_LONGEST_RING_NS = to_ns(600)
_MOST_UNASKED = 1000
_REMEMBERED_ASKED = 10_000
_NEAREST_KEPT = 40
"""Beyond these, an event's file holds only the stations that picked it."""
_SIZE_CHANGE = 0.02
"""A smaller change in size is no new version."""
_SHOTS = (EventType.BLAST, EventType.RETRACTED)


class HubEngine:
    def __init__(self, network: Network, catalog: Catalog) -> None:
        self._network, self._catalog = network, catalog
        self.tracker = EventTracker(network, catalog)
        self.lasting_ns = to_ns(network.longest_s + record_length_s(network))
        """From an origin to the end of its record at any station."""
        self._unasked: dict[int, Origin] = {}
        self._asked: dict[int, None] = {}

    def take(self, records: Iterable[Pick | Window]) -> None:
        """Store records. Nothing is worked out until `locate` and `size` are called."""
        catalog = self._catalog
        with catalog.transaction():
            for record in records:
                if isinstance(record, Pick):
                    catalog.picks.add([record])
                else:
                    catalog.windows.add(record)
                    catalog.events.mark_unsized(
                        record.trace.start_ns - self.lasting_ns, record.trace.end_ns
                    )

    def locate(self, listening: Collection[str], news_from_ns: int = EARLIEST_NS) -> list[Event]:
        """Make and revise events from some new picks. `listening` stations are delivering data."""
        changed = self.tracker.advance(listening, news_from_ns)
        for event in changed:
            self._unasked.pop(event.id, None)
            origin, stands = event.solution.origin, event.solution.event_type != EventType.RETRACTED
            if (
                stands
                and event.id not in self._asked
                and origin.time_ns > news_from_ns - _LONGEST_RING_NS
            ):
                self._unasked[event.id] = origin
        _keep_newest(self._unasked, _MOST_UNASKED)
        return changed

    def requests(self, listening: Collection[str], complete_until_ns: int) -> list[Request]:
        """Once for each event, when all the picks that triggered by themselves are in."""
        lead_ns, requests = to_ns(self._network.longest_s / 2), []
        for event_id, origin in list(self._unasked.items()):
            span_ns = (origin.time_ns, origin.time_ns + lead_ns)
            if span_ns[1] <= complete_until_ns and not self._catalog.picks.waiting(*span_ns, 1):
                requests += requests_for(self._network.at(origin.time_ns), origin, listening)
                del self._unasked[event_id]
                self._asked[event_id] = None
        _keep_newest(self._asked, _REMEMBERED_ASKED)
        return requests

    def size(self, most: int, start_ns: int = EARLIEST_NS, end_ns: int = LATEST_NS) -> int:
        """Size and type some events with new waveforms or picks, and file those waveforms.

        Says how many.
        """
        return self._size(self._catalog.events.unsized(most, start_ns, end_ns))

    def size_early(self, most: int, after_ns: int) -> int:
        """The same for events whose waveforms are still coming, the likely largest first."""
        return self._size(self._catalog.events.best_recorded_unsized(most, after_ns))

    def _size(self, events: list[Event]) -> int:
        if events:
            with self._catalog.transaction():
                for event in sorted(events, key=lambda event: onset_ns(event.solution.origin)):
                    solution = event.solution
                    if solution.event_type != EventType.RETRACTED or is_later_shot(solution):
                        with self._catalog.despite_faults(f"size event {event.id}"):
                            self._assess(event)
                    self._catalog.events.mark_sized(event.id)
        return len(events)

    def _assess(self, event: Event) -> None:
        catalog, old = self._catalog, event.solution
        origin = old.origin
        network = self._network.at(origin.time_ns)
        if not len(network.stations):
            return
        stations, span_ns = _recorded(network, origin)
        waveforms = catalog.windows.between(*span_ns, stations)
        if span_ns[0] < catalog.recall(WINDOWS_FROM, span_ns[0]):
            # Its first windows are gone, and late ones must add to its file, not replace it.
            waveforms = merged(catalog.waveform_files.read(event.id), waveforms)
        catalog.waveform_files.write(event.id, waveforms)
        if old.author != AUTOMATIC:
            return

        first_ns, last_ns = neighbour_span_ns(network, origin)
        new = assess(network, origin, waveforms, self._neighbours(origin, first_ns, last_ns))
        if _differs(old, new):
            catalog.events.revise(event, new)
        if new.event_type != old.event_type and {old.event_type, new.event_type} & {*_SHOTS}:
            # Its later shots rest on it, and a blast's size on which shots are its own.
            reach_ns = last_ns - origin.time_ns
            catalog.events.mark_unsized(origin.time_ns - reach_ns, 2 * origin.time_ns - first_ns)

    def _neighbours(self, origin: Origin, first_ns: int, last_ns: int) -> list[Solution]:
        """Of earlier events only shots matter, and in a swarm the rest are too many to read."""
        rows = self._catalog.connection.execute(
            "SELECT id FROM events WHERE time_ns BETWEEN ? AND ?"
            " AND (time_ns > ? OR type IN (?, ?)) ORDER BY time_ns",
            (first_ns, last_ns, origin.time_ns, *_SHOTS),
        )
        events = [self._catalog.events.get(event_id) for (event_id,) in rows.fetchall()]
        return [event.solution for event in events if event]


def _recorded(network: Network, origin: Origin) -> tuple[list[str], tuple[int, int]]:
    """The stations and the span that an event's file holds."""
    stations = list(network.stations)
    p_s, s_s = travel_times_s(network, origin, stations)
    picked = {arrival.pick.station for arrival in origin.arrivals if arrival.phase}
    kept = np.array([station.code in picked for station in stations])
    kept[np.lexsort((p_s, network.fibre_of > 0))[:_NEAREST_KEPT]] = True
    span_ns = record_span_ns(network, origin.time_ns, p_s[kept].min(), s_s[kept].max())
    return [stations[row].code for row in np.flatnonzero(kept)], span_ns


def _differs(old: Solution, new: Solution) -> bool:
    """By enough for a new version."""
    if (old.event_type, old.type_reason) != (new.event_type, new.type_reason):
        return True
    one, other = old.size, new.size
    return (one.note, one.lower_bound) != (other.note, other.lower_bound) or not all(
        math.isclose(a or 0, b or 0, rel_tol=_SIZE_CHANGE)
        for a, b in (
            (one.energy_j, other.energy_j),
            (one.moment_nm, other.moment_nm),
            (one.ppv_m_s, other.ppv_m_s),
        )
    )


def _keep_newest(entries: dict[int, Origin] | dict[int, None], most: int) -> None:
    while len(entries) > most:
        del entries[next(iter(entries))]
