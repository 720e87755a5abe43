"""The order of a hub's work: take in, locate, ask, size. News never waits long behind the rest."""

import logging
import time

from ..core.events import Event, EventType
from ..core.times import EARLIEST_NS, format_time, to_ns
from .engine import HubEngine
from .hazard.watch import Watch
from .ingest import Ingest

_log = logging.getLogger(__name__)

_IDLE_MS = 100
_TAKING_SHARE, _LONGEST_TAKING_S, _LEAST_TAKING_MS = 0.4, 1.5, 50
_NEWS_NS = to_ns(60)
_SIZED_AT_ONCE = 3
_SIZING_S = 0.1
_EARLY_EVERY_S = 0.5


class WorkLoop:
    def __init__(self, ingest: Ingest, engine: HubEngine, watch: Watch) -> None:
        self._ingest, self._engine, self._watch = ingest, engine, watch
        self._more_to_size, self._early_due, self._worked_s = True, 0.0, 0.0

    def step(self) -> None:
        ingest, engine = self._ingest, self._engine
        self._take_in()
        started = time.monotonic()
        nodes = [node for node in ingest.live_nodes() if node.stations]
        listening = {station for node in nodes for station in node.stations}
        for event in engine.locate(listening, time.time_ns() - _NEWS_NS):
            _announce(event)
        self._watch.look(nodes, engine.tracker.behind, time.time_ns())

        # The median, so that one node with a backlog or a wrong clock holds nothing up.
        if marks := sorted(node.complete_until_ns for node in nodes if node.complete_until_ns):
            for request in engine.requests(listening, marks[(len(marks) - 1) // 2]):
                ingest.ask(request)
        self._size()
        self._worked_s = time.monotonic() - started

    def _take_in(self) -> None:
        """After a long turn the nodes need some round trips, or picks would come in dribbles."""
        end = time.monotonic() + min(_TAKING_SHARE * self._worked_s, _LONGEST_TAKING_S)
        self._ingest.receive(0 if self._engine.tracker.behind or self._more_to_size else _IDLE_MS)
        while (left_ms := int(1000 * (end - time.monotonic()))) > _LEAST_TAKING_MS:
            self._ingest.receive(left_ms)

    def _size(self) -> None:
        """Each new window would have a recent event sized again, so those get only short turns."""
        engine, started = self._engine, time.monotonic()
        settled_ns = time.time_ns() - 2 * engine.lasting_ns
        if started >= self._early_due and engine.size_early(_SIZED_AT_ONCE, settled_ns):
            self._early_due = started + max(_EARLY_EVERY_S, 4 * (time.monotonic() - started))
        # So would a backlog's events, as each node's part of them came.
        start_ns = settled_ns - _NEWS_NS if self._ingest.draining else EARLIEST_NS
        while True:
            self._more_to_size = engine.size(_SIZED_AT_ONCE, start_ns, settled_ns) == _SIZED_AT_ONCE
            if not self._more_to_size or time.monotonic() - started > _SIZING_S:
                return


def _announce(event: Event) -> None:
    origin = event.solution.origin
    if event.solution.event_type == EventType.RETRACTED:
        _log.info("Event %d is retracted.", event.id)
    elif event.version == 1:
        place = f"{origin.x:.0f}, {origin.y:.0f}, {origin.z:.0f}"
        _log.info("Event %d at %s, near %s.", event.id, format_time(origin.time_ns), place)
