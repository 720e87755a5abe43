"""A hub's own catalog as columns, and the outages that go with it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..catalog.outages import Outage
from .history import DAY_NS, HOUR_NS, KINDS, Events, History
from .outages import Outages, silences
from .watch import FIRST_WATCHED

IMPORTED = "imported"
"""The author of every solution that came from another system's catalog."""
_FIGURES = ("x", "y", "z", "error_z", "energy_j", "magnitude", "moment_nm", "lower_bound")
_KIND = " ".join(f"WHEN '{kind}' THEN {index}" for index, kind in enumerate(KINDS))
_SELECT = f"""
SELECT solutions.id, events.id, time_ns, CASE type {_KIND} END, x, y, z,
    CASE WHEN NOT instr(body, '"depth_resolved":false') THEN error_z END,
    energy_j, magnitude, moment_nm, instr(body, '"lower_bound":true') > 0"""
_NEWEST = "ON event_id = events.id AND solutions.version = events.version"
# A long read would stall the hub's checkpoints.
_CHANGED = f"""{_SELECT} FROM solutions CROSS JOIN events {_NEWEST}
WHERE solutions.id > ? ORDER BY solutions.id LIMIT 20000"""
_BETWEEN = f"""{_SELECT} FROM events CROSS JOIN solutions {_NEWEST}
WHERE time_ns >= ? AND time_ns < ? ORDER BY time_ns"""
_READS_TO_A_MERGE = 25
_HELD_EVENTS = 2_000_000
_WEEK_NS = 7 * DAY_NS
_LEAST_HELD_NS = 16 * _WEEK_NS
"""The longest window of a rule, and the days to rank it among."""
_HANDOVER_NS = to_ns(3600)


class StoredEvents:
    """A catalog's events, in order of time. Only what has changed is read again.

    Unless it is to hold the `whole` catalog, it lets go of the oldest weeks of a very large one.
    """

    def __init__(self, *, whole: bool = False) -> None:
        self.rows = Events.of([])
        self._whole, self._last_solution, self._held_from_ns = whole, 0, -(2**62)

    def refresh(self, catalog: Catalog) -> int | None:
        """Returns the earliest time of an event that came, or of either version of one revised."""
        changes_ns: list[int] = []
        while True:
            parts, last = list[Events](), self._last_solution
            while len(parts) < _READS_TO_A_MERGE and (
                found := catalog.connection.execute(_CHANGED, (last,)).fetchall()
            ):
                parts.append(_as_events(found))
                last = found[-1][0]
            if not parts:
                return min(changes_ns, default=None)
            changes_ns.append(self._merge(Events.joined(parts)))
            self._last_solution = last

    def history(self, catalog: Catalog, now_ns: int, going_on: Iterable[Outage] = ()) -> History:
        """From the first event, or the hub's first start if that was earlier."""
        rows = self.rows
        history = History.of(rows, Outages([*(_outages(catalog, rows) or ()), *going_on]))
        start_ns = min(catalog.recall(FIRST_WATCHED, now_ns), *rows.time_ns[:1], now_ns)
        return replace(history, start_ns=max(int(start_ns), self._held_from_ns))

    def _merge(self, fresh: Events) -> int:
        fresh, rows = fresh[::-1], self.rows
        fresh = fresh[np.unique(fresh.id, return_index=True)[1]]
        revised = np.isin(rows.id, fresh.id)
        earliest_ns = int(rows.time_ns[revised].min(initial=fresh.time_ns.min()))
        first = int(np.searchsorted(rows.time_ns, earliest_ns))
        later = Events.joined([rows[first:][~revised[first:]], fresh]).in_order()
        rows = Events.joined([rows[:first], later])
        if not self._whole and len(rows) > _HELD_EVENTS:
            from_ns = min(rows.time_ns[-_HELD_EVENTS], rows.time_ns[-1] - _LEAST_HELD_NS)
            self._held_from_ns = max(self._held_from_ns, int(from_ns) // _WEEK_NS * _WEEK_NS)
        self.rows = rows[int(np.searchsorted(rows.time_ns, self._held_from_ns)) :]
        return earliest_ns


def events_between(catalog: Catalog, start_ns: int, end_ns: int) -> Events:
    """Of every type, in order. They are read an hour at a time, so keep to a few days."""
    found: list[tuple[Any, ...]] = []
    for first_ns in range(start_ns, end_ns, HOUR_NS):
        found += catalog.connection.execute(_BETWEEN, (first_ns, min(first_ns + HOUR_NS, end_ns)))
    return _as_events(found) if found else Events.of([])


def read_database(path: Path) -> tuple[Events, list[Outage] | None]:
    stored = StoredEvents(whole=True)
    with Catalog.open(path) as catalog:
        stored.refresh(catalog)
        return stored.rows, _outages(catalog, stored.rows)


def _as_events(found: Sequence[tuple[Any, ...]]) -> Events:
    _, ids, times_ns, kinds, *figures = zip(*found, strict=True)
    columns = dict(zip(_FIGURES, np.array(figures, dtype=float), strict=True))
    return Events.of(times_ns, id=ids, kind=kinds, **columns)


def _outages(catalog: Catalog, rows: Events) -> list[Outage] | None:
    """None for a catalog that was made from files, and so has no record of them."""
    outages, first_ns = catalog.outages.all(), catalog.recall(FIRST_WATCHED)
    if first_ns is None:
        return outages or None
    earlier_ns = rows.time_ns[: np.searchsorted(rows.time_ns, first_ns)]
    if len(earlier_ns) and not catalog.recall(IMPORTED):
        outages += silences(earlier_ns)
    if len(earlier_ns) and first_ns - earlier_ns[-1] > _HANDOVER_NS:
        reason = "the earlier catalog had ended, and the hub had not started"
        outages.append(Outage(int(earlier_ns[-1]), first_ns, reason))
    return outages
