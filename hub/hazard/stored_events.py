"""A hub's own catalog as columns, and the outages that go with it."""

from pathlib import Path

import numpy as np

from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..catalog.outages import Outage
from .history import KINDS, Events
from .outages import silences
from .watch import FIRST_WATCHED

IMPORTED = "imported"
"""The author of every solution that came from another system's catalog."""
_FIGURES = ("x", "y", "z", "error_z", "energy_j", "magnitude", "moment_nm", "lower_bound")
_ROWS_AT_ONCE = 20_000
"""A long read would stall the hub's checkpoints."""
_KIND = " ".join(f"WHEN '{kind}' THEN {index}" for index, kind in enumerate(KINDS))
_QUERY = f"""
SELECT solutions.id, events.id, time_ns, CASE type {_KIND} END, x, y, z,
    CASE WHEN NOT instr(body, '"depth_resolved":false') THEN error_z END,
    energy_j, magnitude, moment_nm, instr(body, '"lower_bound":true') > 0
FROM solutions CROSS JOIN events ON event_id = events.id AND solutions.version = events.version
WHERE solutions.id > ? ORDER BY solutions.id LIMIT {_ROWS_AT_ONCE}"""
_HANDOVER_NS = to_ns(3600)


class StoredEvents:
    """Every event of a catalog, in order of time. Only what has changed is read again."""

    def __init__(self) -> None:
        self.rows = Events.of([])
        self._last_solution = 0

    def refresh(self, catalog: Catalog) -> Events:
        """Returns the rows that came or went: both versions of an event that was revised."""
        parts, last = [self.rows[:0]], self._last_solution
        while found := catalog.connection.execute(_QUERY, (last,)).fetchall():
            solutions, ids, times_ns, kinds, *figures = zip(*found, strict=True)
            columns = dict(zip(_FIGURES, np.array(figures, dtype=float), strict=True))
            parts.append(Events.of(times_ns, id=ids, kind=kinds, **columns))
            last = solutions[-1]
        fresh = Events.joined(parts)[::-1]
        if not len(fresh):
            return fresh
        fresh = fresh[np.unique(fresh.id, return_index=True)[1]]
        revised = np.isin(self.rows.id, fresh.id)
        changed = Events.joined([self.rows[revised], fresh])
        self.rows = Events.joined([self.rows[~revised], fresh]).in_order()
        self._last_solution = last
        return changed


def stored_outages(catalog: Catalog, rows: Events) -> list[Outage] | None:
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


def read_database(path: Path) -> tuple[Events, list[Outage] | None]:
    stored = StoredEvents()
    with Catalog.open(path) as catalog:
        stored.refresh(catalog)
        return stored.rows, stored_outages(catalog, stored.rows)
