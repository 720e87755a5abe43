"""Keeps the catalog's events in step with its picks, however late or unordered those come.

Each new pick reopens the stretch of time around it. That stretch is associated afresh, and an
event that shares picks with an old one is its next version.
"""

import json
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

from ..core.events import AUTOMATIC, Event, EventType, Origin, Solution
from ..core.picks import Pick
from ..core.times import EARLIEST_NS, LATEST_NS, format_time, to_ns
from .association.associator import Associator
from .catalog.catalog import Catalog
from .location.locator import CODA, Unlocated
from .location.network import Network

_PICKS_AT_ONCE = 2000
_LATE_PICKS_AT_ONCE = 300
"""Few, since news waits for them."""
_LASTS, _LEAST_LASTING_NS = 4, to_ns(1)
"""Times the travel time of its last pick: enough for S, at twice that distance."""
_UNLOCATED, _MOST_UNLOCATED = "unlocated", 1000
_SHARED_PICKS = 2
"""Fewer than this, and two groups are different events."""

_DISSOLVED = "with more data, its picks no longer make an event of their own"

_PickKey = tuple[int, str, str]


def unlocated_in(catalog: Catalog) -> list[Unlocated]:
    """The latest groups of picks that agree but can't be placed, and so are no events."""
    return [Unlocated(*row) for row in json.loads(catalog.recall(_UNLOCATED, "[]"))]


def _replace_unlocated(catalog: Catalog, start_ns: int, end_ns: int, new: list[Unlocated]) -> None:
    """As plain rows, since this runs for every stretch of picks."""
    old = json.loads(catalog.recall(_UNLOCATED, "[]"))
    rows = [row for row in old if not start_ns <= row[0] <= end_ns]
    rows += [[each.time_ns, each.reason] for each in new if start_ns <= each.time_ns <= end_ns]
    if (rows := sorted(rows)[-_MOST_UNLOCATED:]) != old:
        catalog.remember(_UNLOCATED, json.dumps(rows))


class EventTracker:
    def __init__(self, network: Network, catalog: Catalog) -> None:
        self._catalog = catalog
        self._associator = Associator(network)
        self._reach_ns = to_ns(network.longest_s)

    @property
    def behind(self) -> bool:
        return bool(self._catalog.picks.waiting(EARLIEST_NS, LATEST_NS, 1))

    def advance(self, listening: Collection[str], news_from_ns: int = EARLIEST_NS) -> list[Event]:
        """Take in some waiting picks, oldest first, and return the events that changed.

        Picks before `news_from_ns` are a backlog, which the later ones do not wait behind. Events
        are committed together with the marks on their picks, so a crash replays safely.
        """
        catalog = self._catalog
        times_ns = catalog.picks.waiting(news_from_ns, LATEST_NS, _PICKS_AT_ONCE)
        late_ns = catalog.picks.waiting(EARLIEST_NS, news_from_ns, _LATE_PICKS_AT_ONCE)
        if not times_ns and not late_ns:
            return []
        if late_ns:
            # Those just after would be associated with them anyway, and then once more.
            late_ns += catalog.picks.waiting(
                late_ns[-1], late_ns[-1] + self._reach_ns, _PICKS_AT_ONCE
            )
        with catalog.transaction():
            changed = []
            for first_ns, last_ns in self._stretches(sorted({*late_ns, *times_ns})):
                with catalog.despite_faults(f"associate the picks of {format_time(first_ns)}"):
                    changed += self._reopen(first_ns, last_ns, listening)
                catalog.picks.mark_associated(first_ns, last_ns)
            for event in changed:
                time_ns = event.solution.origin.time_ns
                # An event also cuts short the records of those just before it.
                catalog.events.mark_unsized(time_ns - self._reach_ns, time_ns)
        return changed

    def _stretches(self, times_ns: list[int]) -> Iterator[tuple[int, int]]:
        first_ns = last_ns = times_ns[0]
        for time_ns in times_ns:
            if time_ns - last_ns > 4 * self._reach_ns:
                yield first_ns, last_ns
                first_ns = time_ns
            last_ns = time_ns
        yield first_ns, last_ns

    def _reopen(self, first_ns: int, last_ns: int, listening: Collection[str]) -> list[Event]:
        catalog, reach_ns = self._catalog, self._reach_ns
        start_ns, end_ns = first_ns - reach_ns, last_ns + reach_ns
        reopened, settled = [], []
        for event in catalog.events.between(start_ns - 4 * reach_ns, end_ns + 2 * reach_ns):
            solution = event.solution
            within = start_ns <= solution.origin.time_ns <= end_ns
            if solution.author == AUTOMATIC and within and not _died_away(solution, first_ns):
                reopened.append(event)
            elif not _dissolved(solution) or solution.author != AUTOMATIC:
                settled.append(solution.origin)

        # The picks before the stretch show how noisy the network is.
        taken = {_key(a.pick) for origin in settled for a in origin.arrivals if a.used}
        picks = catalog.picks.between(start_ns - 2 * reach_ns, end_ns + 2 * reach_ns)
        result = self._associator.associate(
            [pick for pick in picks if _key(pick) not in taken], listening, settled
        )
        _replace_unlocated(catalog, start_ns, end_ns, result.unlocated)
        for spike in result.spikes:
            catalog.picks.mark_spike(spike)

        changed, matches = [], _match(result.origins, reopened)
        for number, origin in enumerate(result.origins):
            if number in matches:
                changed.append(self._revise(matches[number], origin))
            elif start_ns - reach_ns <= origin.time_ns <= end_ns:
                changed.append(catalog.events.add(Solution(origin)))
        matched = {event.id for event in matches.values()}
        changed += [self._retract(event) for event in reopened if event.id not in matched]
        return [event for event in changed if event]

    def _revise(self, event: Event, origin: Origin) -> Event | None:
        old = event.solution
        if _dissolved(old):
            return self._catalog.events.revise(event, Solution(origin, old.size))
        if (_basis(origin), origin.grade) == (_basis(old.origin), old.origin.grade):
            return None
        return self._catalog.events.revise(event, replace(old, origin=origin))

    def _retract(self, event: Event) -> Event | None:
        if _dissolved(event.solution):
            return None
        retracted = replace(
            event.solution,
            event_type=EventType.RETRACTED,
            type_reason=_DISSOLVED,
        )
        return self._catalog.events.revise(event, retracted)


def _dissolved(solution: Solution) -> bool:
    """An event can also be retracted into another, as a blast's later shots are."""
    return solution.event_type == EventType.RETRACTED and solution.type_reason == _DISSOLVED


def _died_away(solution: Solution, by_ns: int) -> bool:
    """In a large network, most events are lost in the noise long before they could cross it."""
    origin = solution.origin
    last_ns = max((a.pick.time_ns for a in origin.arrivals if a.used), default=origin.time_ns)
    lasts_ns = max(_LASTS * (last_ns - origin.time_ns), _LEAST_LASTING_NS)
    return not _dissolved(solution) and by_ns > origin.time_ns + lasts_ns


def _key(pick: Pick) -> _PickKey:
    return pick.time_ns, pick.station, pick.phase


def _basis(origin: Origin) -> set[tuple[_PickKey, str, bool]]:
    """What a solution rests on. More coda alone is no new version."""
    return {(_key(a.pick), a.phase or a.note, a.used) for a in origin.arrivals if a.note != CODA}


def _match(origins: list[Origin], events: list[Event]) -> dict[int, Event]:
    """The old event that each origin continues, those that share most picks first."""
    holders: dict[_PickKey, list[int]] = {}
    for place, event in enumerate(events):
        for key, _, _ in _basis(event.solution.origin):
            holders.setdefault(key, []).append(place)
    shared = Counter(
        (number, place)
        for number, origin in enumerate(origins)
        for key, _, _ in _basis(origin)
        for place in holders.get(key, ())
    )

    def precedence(pair: tuple[int, int]) -> tuple[bool, int, int]:
        event = events[pair[1]]
        return _dissolved(event.solution), -shared[pair], event.id

    matches: dict[int, Event] = {}
    for number, place in sorted(shared, key=precedence):
        free = number not in matches and all(e is not events[place] for e in matches.values())
        if free and shared[number, place] >= _SHARED_PICKS:
            matches[number] = events[place]
    return matches
