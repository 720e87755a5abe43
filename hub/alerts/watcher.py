"""Looks at the catalog and raises what is due. It has no clock or timer of its own."""

from ...core.times import to_ns
from ..catalog.catalog import Catalog
from .desk import Desk
from .large_events import LargeEvents
from .monitoring import Monitoring
from .state_changes import StateChanges
from .store import CHECKED

_MARK_EVERY_NS = to_ns(5)


class Watcher:
    def __init__(self, desk: Desk, catalog: Catalog, now_ns: int) -> None:
        self._store = desk.store
        self._events = LargeEvents(desk, catalog)
        self._states = StateChanges(desk, catalog)
        self._monitoring = Monitoring(desk, catalog, now_ns)

    def step(self, now_ns: int, free_bytes: int) -> None:
        """Alarms are committed together with how far it has read, so a crash replays safely."""
        store = self._store
        with store.transaction():
            self._events.check(now_ns)
            self._monitoring.check(now_ns, free_bytes)
            self._states.check(now_ns, self._monitoring.blind)
            if abs(now_ns - store.recall(CHECKED, 0)) >= _MARK_EVERY_NS:
                store.remember(CHECKED, now_ns)
