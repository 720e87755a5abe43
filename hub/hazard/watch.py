"""The hub's record of whether it can see the mine. It runs beside ingest, so it stays light."""

import math
from collections.abc import Sequence

from ...core.messages import Heartbeat
from ...core.site import Site
from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..catalog.outages import Outage
from .wording import listed

FIRST_WATCHED, LAST_WATCHED, PROBLEM = "first_watched_ns", "last_watched_ns", "watch_problem"
"""The names under which the catalog remembers them."""
_LAST_CLEAR = "last_clear_ns"
"""When the hub last had no problem, and so a clock that its nodes agreed with."""
DOWN_AFTER_NS = to_ns(30)
HUB_DOWN = "the hub was not running"
_EVERY_NS = to_ns(5)
_LEAST_STATIONS = 4


class Watch:
    def __init__(self, site: Site, catalog: Catalog) -> None:
        self._site, self._catalog = site, catalog
        self._last_ns: int | None = catalog.recall(LAST_WATCHED)
        self._problem: str | None = None
        self._since_ns = 0
        self._caught_up_ns: int | None = None

    def look(self, nodes: Sequence[Heartbeat], behind: bool, now_ns: int) -> None:
        """Call often, with the nodes now heard, and whether picks are waiting to be located."""
        if self._caught_up_ns is None or not behind:
            self._caught_up_ns = now_ns
        problem = self._find_problem(nodes, now_ns - self._caught_up_ns, now_ns)
        last_ns = now_ns if self._last_ns is None else self._last_ns
        if problem == self._problem and abs(now_ns - last_ns) < _EVERY_NS:
            return
        catalog, since_ns = self._catalog, self._since_ns
        with catalog.transaction():
            if self._last_ns is None:
                catalog.remember(FIRST_WATCHED, now_ns)
            if now_ns - last_ns > DOWN_AFTER_NS:
                # A clock that woke in the past must not make an outage of all the time since.
                clear_ns = catalog.recall(_LAST_CLEAR, last_ns)
                start_ns = clear_ns if last_ns < clear_ns < now_ns else last_ns
                catalog.outages.add([Outage(start_ns, now_ns, HUB_DOWN)])
                since_ns = now_ns
            elif self._problem:
                catalog.outages.add([Outage(since_ns, now_ns, self._problem)])
            if not problem:
                catalog.remember(_LAST_CLEAR, now_ns)
                # Nor may one that was ahead leave an outage of the time to come.
                catalog.outages.end_by(now_ns, HUB_DOWN)
            catalog.remember(LAST_WATCHED, now_ns)
            catalog.remember(PROBLEM, problem)
        self._since_ns = min(since_ns, now_ns) if problem == self._problem else now_ns
        self._problem, self._last_ns = problem, now_ns

    def _find_problem(self, nodes: Sequence[Heartbeat], behind_ns: int, now_ns: int) -> str:
        hazard = self._site.settings.hazard
        codes = [station.code for station in self._site.at(now_ns).stations]
        stale_ns = to_ns(hazard.stale_after_s)
        heard = {code for node in nodes for code in node.stations}
        current = {
            code
            for node in nodes
            if node.complete_until_ns and abs(now_ns - node.complete_until_ns) <= stale_ns
            for code in node.stations
        }
        share = math.ceil(hazard.min_station_share * len(codes) - 1e-9)
        needed = max(share, min(_LEAST_STATIONS, len(codes)), 1)
        for working, fault in ((heard, "are down"), (current, "send only stale data")):
            lacking = [code for code in codes if code not in working]
            if len(codes) - len(lacking) < needed:
                return f"{len(lacking)} of {len(codes)} stations {fault} ({listed(lacking)})"
        return "the hub is behind with locating events" if behind_ns > stale_ns else ""
