"""Polls a hub as its users' screens do, and notes when each event and complaint first shows."""

import math
import re
import threading
import time
from collections.abc import Collection
from typing import Self

from .hub_client import MAX_EVENTS, HubClient

_GLANCE_S, _GLANCED_EVENTS = 0.04, 10
_LOOK_S = 1.0


class Watcher:
    """Times are monotonic, and are taken once the answer has come."""

    def __init__(self, hub: HubClient, *, with_health: bool) -> None:
        self.first_seen_at: dict[int, float] = {}
        self._hub = hub
        self.complaints: list[tuple[float, list[str]]] = []
        """Each new list of them, and when it came."""
        self._with_health = with_health
        self._done = threading.Event()
        jobs = [self._watch_events, self._watch_health] if with_health else [self._watch_events]
        self._threads = [threading.Thread(target=job, daemon=True) for job in jobs]

    def __enter__(self) -> Self:
        if self._with_health:
            # What a hub says before any data has come is no sign of an early fault.
            self.complaints.append((-math.inf, self._hub.complaints()))
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        for thread in self._threads:
            thread.join()

    def first_complaint(
        self, names: Collection[str], start_at: float, end_at: float
    ) -> tuple[float, str] | None:
        """The first in a span that was not there before it and holds one of the names, and when."""
        named = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, names))})(?!\w)")
        before: list[str] = []
        for seen_at, complaints in self.complaints:
            if seen_at < start_at:
                before = complaints
            elif seen_at <= end_at:
                for complaint in complaints:
                    if complaint not in before and named.search(complaint):
                        return seen_at, complaint
                before = [complaint for complaint in before if complaint in complaints]
        return None

    def _watch_events(self) -> None:
        looked_at = time.monotonic()
        while not self._done.wait(_GLANCE_S):
            # An event out of a backlog may be older than the newest few.
            limit = _GLANCED_EVENTS
            if time.monotonic() - looked_at > _LOOK_S:
                looked_at, limit = time.monotonic(), MAX_EVENTS
            for event in self._hub.events(limit) or ():
                self.first_seen_at.setdefault(event.id, time.monotonic())

    def _watch_health(self) -> None:
        while not self._done.wait(_LOOK_S):
            complaints = self._hub.complaints()
            if complaints != self.complaints[-1][1]:
                self.complaints.append((time.monotonic(), complaints))
