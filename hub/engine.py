"""All of a hub's seismology as one stage: records in, catalog events and requests out.

It has no sockets, threads or timers. The daemon wires it to nodes, and `process` to files.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

from ..core.events import AUTOMATIC, Event, EventType, Origin
from ..core.messages import Request, Window
from ..core.picks import Pick
from ..core.times import to_ns
from .catalog.catalog import Catalog
from .location.network import Network
from .requests import requests_for
from .size.energy import measure
from .size.phases import record_length_s, record_span_ns, travel_times_s
from .tracker import EventTracker

_MOST_UNASKED = 1000
_REMEMBERED_ASKED = 10_000
_ENERGY_CHANGE = 0.02
"""A smaller change in energy is no new version."""


class HubEngine:
    def __init__(self, network: Network, catalog: Catalog) -> None:
        self._network, self._catalog = network, catalog
        self.tracker = EventTracker(network, catalog)
        self._unasked: dict[int, Origin] = {}
        self._asked: dict[int, None] = {}

    def take(self, records: Iterable[Pick | Window]) -> None:
        """Store records. Nothing is worked out until `locate` and `size` are called."""
        network, catalog = self._network, self._catalog
        reach_ns = to_ns(network.longest_s + record_length_s(network))
        with catalog.transaction():
            for record in records:
                if isinstance(record, Pick):
                    catalog.picks.add([record])
                else:
                    catalog.windows.add(record)
                    catalog.events.mark_unsized(
                        record.trace.start_ns - reach_ns, record.trace.end_ns
                    )

    def locate(self, listening: Collection[str]) -> list[Event]:
        """Make and revise events from some new picks. `listening` stations are delivering data."""
        changed = self.tracker.advance(listening)
        for event in changed:
            self._unasked.pop(event.id, None)
            if event.solution.event_type != EventType.RETRACTED and event.id not in self._asked:
                self._unasked[event.id] = event.solution.origin
        _keep_newest(self._unasked, _MOST_UNASKED)
        return changed

    def requests(self, listening: Collection[str], complete_until_ns: int) -> list[Request]:
        """Once for each event, when all the picks that triggered by themselves are in."""
        last_ns = complete_until_ns - to_ns(self._network.longest_s / 2)
        requests = []
        for event_id, origin in list(self._unasked.items()):
            if origin.time_ns <= last_ns:
                requests += requests_for(self._network, origin, listening)
                del self._unasked[event_id]
                self._asked[event_id] = None
        _keep_newest(self._asked, _REMEMBERED_ASKED)
        return requests

    def size(self, most: int) -> int:
        """Size some events with new waveforms or picks, and file those waveforms. Says how many."""
        events = self._catalog.events.unsized(most)
        if events:
            with self._catalog.transaction():
                for event in events:
                    if event.solution.event_type != EventType.RETRACTED:
                        self._size(event)
                    self._catalog.events.mark_sized(event.id)
        return len(events)

    def _size(self, event: Event) -> None:
        network, catalog, solution = self._network, self._catalog, event.solution
        origin = solution.origin
        p_s, s_s = travel_times_s(network, origin, list(network.stations))
        start_ns, end_ns = record_span_ns(network, origin.time_ns, p_s.min(), s_s.max())
        waveforms = catalog.windows.between(start_ns, end_ns)
        catalog.waveform_files.write(event.id, waveforms)
        if solution.author != AUTOMATIC:
            return

        # The shaking of the next event must not add to this one.
        later = [
            other.solution.origin
            for other in catalog.events.between(origin.time_ns + 1, end_ns)
            if other.solution.event_type != EventType.RETRACTED
        ]
        size = measure(network, origin, waveforms, later)
        old = solution.size
        if size.energy_j and old.energy_j and size.lower_bound == old.lower_bound:
            changed = abs(size.energy_j / old.energy_j - 1) > _ENERGY_CHANGE
        else:
            changed = size != old and (bool(waveforms) or not old.note)
        if changed:
            catalog.events.revise(event, replace(solution, size=size))


def _keep_newest(entries: dict[int, Origin] | dict[int, None], most: int) -> None:
    while len(entries) > most:
        del entries[next(iter(entries))]
