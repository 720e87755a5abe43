"""Loads another system's catalog into a hub. Doing so again adds only what is new."""

import time
from dataclasses import dataclass, replace

import numpy as np
from pydantic import TypeAdapter

from ...core.arrays import Ints, Mask
from ...core.errors import InputError
from ...core.events import Origin, Solution
from ...core.sizes import Size
from ...core.times import LATEST_NS, NS_PER_S, format_time, to_ns
from ..catalog.catalog import Catalog
from .catalog_files import Reading
from .cleaning import DUPLICATE_NS
from .history import KINDS, Events
from .outages import SILENT, silences
from .stored_events import IMPORTED
from .watch import FIRST_WATCHED

_SOLUTION = TypeAdapter(Solution)
_ROWS_AT_ONCE = 5000
"""A running hub waits for each batch."""
_SAME_AS_OWN_NS = to_ns(0.25)
"""Two systems' origin times for one event differ by about this much at most."""
_CLOCK_SLACK_NS = to_ns(60)
_NO_DEPTH = "the imported catalog gives no depth, so z is a placeholder"


@dataclass(frozen=True)
class ImportCounts:
    added: int
    already_there: int
    without_position: int
    """Left out, because a hub's catalog holds only located events."""


def import_catalog(reading: Reading, catalog: Catalog) -> ImportCounts:
    """Raises `InputError`, before anything is stored."""
    if reading.end_ns > time.time_ns() + _CLOCK_SLACK_NS:
        raise InputError(
            f"{', '.join(reading.files[:3])}: the last event, at "
            f"{format_time(reading.end_ns - 1)}, is in the future, so nothing was imported. "
            "Correct its date, or give --time-zone if the times are local."
        )
    rows = reading.rows[np.isfinite(reading.rows.x + reading.rows.y)]
    depths = rows.z[np.isfinite(rows.z)]
    usual_z = float(np.median(depths)) if len(depths) else 0.0
    # Outages go first, so that an import cut short leaves no silence looking quiet.
    with catalog.transaction():
        _add_outages(reading, catalog)
        catalog.remember(IMPORTED, 1)
    added = 0
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        batch = rows[first : first + _ROWS_AT_ONCE]
        solutions = _solutions(batch, usual_z)
        bodies = [_SOLUTION.dump_json(each, exclude_defaults=True).decode() for each in solutions]
        marks = [f"{s.origin.x:.1f} {s.origin.y:.1f} {s.size.energy_j or 0:.4g}" for s in solutions]
        with catalog.transaction():
            new = np.flatnonzero(~_known(catalog, batch.time_ns, marks)).tolist()
            _insert(catalog, [(solutions[row], bodies[row], marks[row]) for row in new])
        added += len(new)
    with catalog.transaction():
        _drop_filled_silences(reading.rows.time_ns, catalog)
        _add_outages(reading, catalog)
    return ImportCounts(added, len(rows) - added, len(reading.rows) - len(rows))


def _add_outages(reading: Reading, catalog: Catalog) -> None:
    """With the silences between it and what was imported before. A hub knows its own time best."""
    times_ns, database = reading.rows.time_ns, catalog.connection
    first_ns, last_ns = int(times_ns[0]), int(times_ns[-1])
    watched_ns = catalog.recall(FIRST_WATCHED, LATEST_NS)
    query = "SELECT time_ns FROM events WHERE time_ns"
    earlier = database.execute(f"{query} < ? ORDER BY time_ns DESC LIMIT 201", (first_ns,))
    later = database.execute(
        f"{query} > ? AND time_ns < ? ORDER BY time_ns LIMIT 1", (last_ns, watched_ns)
    )
    beside_ns = np.array([time_ns for (time_ns,) in (*earlier, *later)], dtype=np.int64)
    found = silences(np.sort(np.append(times_ns, beside_ns)))
    gaps = [each for each in found if each.end_ns == first_ns or each.start_ns == last_ns]
    catalog.outages.add(
        replace(each, end_ns=min(each.end_ns, watched_ns)) if each.reason == SILENT else each
        for each in (*reading.history.outages, *gaps)
        if each.reason != SILENT or each.start_ns < watched_ns
    )


def _drop_filled_silences(times_ns: Ints, catalog: Catalog) -> None:
    for each in catalog.outages.all():
        first, last = np.searchsorted(times_ns, [each.start_ns + 1, each.end_ns])
        if each.reason == SILENT and last > first:
            catalog.outages.remove(each)


def _solutions(events: Events, usual_z: float) -> list[Solution]:
    figures = (events.z, events.error_z, events.energy_j, events.magnitude, events.moment_nm)
    known = ([None if value != value else value for value in each.tolist()] for each in figures)
    plain = (events.time_ns, events.x, events.y, events.kind, events.lower_bound)
    solutions = []
    for time_ns, x, y, kind, bound, z, error_z, energy_j, magnitude, moment_nm in zip(
        *(each.tolist() for each in plain), *known, strict=True
    ):
        if z is None:
            origin = Origin(time_ns, x, y, usual_z, notes=(_NO_DEPTH,), depth_resolved=False)
        else:
            origin = Origin(time_ns, x, y, z, error_z=error_z)
        note = "" if energy_j else "the imported catalog gives no size"
        size = Size(energy_j, magnitude, moment_nm, lower_bound=bound, note=note)
        solutions.append(Solution(origin, size, KINDS[kind], author=IMPORTED))
    return solutions


def _known(catalog: Catalog, times_ns: Ints, marks: list[str]) -> Mask:
    span = (int(times_ns[0]) - _SAME_AS_OWN_NS, int(times_ns[-1]) + _SAME_AS_OWN_NS)
    query = "SELECT time_ns, mark FROM imported WHERE time_ns BETWEEN ? AND ? ORDER BY time_ns"
    earlier = catalog.connection.execute(query, span).fetchall()
    own = catalog.connection.execute(
        "SELECT time_ns FROM events JOIN solutions ON event_id = events.id"
        " WHERE time_ns BETWEEN ? AND ? AND type != 'retracted'"
        " AND solutions.version = 1 AND solutions.author != ? ORDER BY time_ns",
        (*span, IMPORTED),
    ).fetchall()

    def near(found: list[tuple[int, ...]], within_ns: int) -> Mask:
        others_ns = np.array([row[0] for row in found], dtype=np.int64)
        first, last = np.searchsorted(others_ns, [times_ns - within_ns, times_ns + within_ns + 1])
        return np.asarray(last > first)

    # Where times are rounded to the second, different events may share one.
    precise = times_ns % NS_PER_S != 0
    exact = set(earlier)
    same = np.array([key in exact for key in zip(times_ns.tolist(), marks, strict=True)])
    return np.asarray(same | (precise & near(earlier, DUPLICATE_NS)) | near(own, _SAME_AS_OWN_NS))


def _insert(catalog: Catalog, rows: list[tuple[Solution, str, str]]) -> None:
    database, now_ns = catalog.connection, time.time_ns()
    (last_id,) = database.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()
    events, solutions, marks = [], [], []
    for event_id, (solution, body, mark) in enumerate(rows, last_id + 1):
        origin, size = solution.origin, solution.size
        place = (origin.time_ns, origin.x, origin.y, origin.z, origin.error_z)
        figures = (size.energy_j, size.magnitude, size.moment_nm)
        events.append((event_id, IMPORTED, solution.event_type.value, *place, *figures))
        solutions.append((event_id, IMPORTED, now_ns, body))
        marks.append((origin.time_ns, mark))
    database.executemany(
        "INSERT INTO events (id, author, type, time_ns, x, y, z, error_z, energy_j, magnitude,"
        " moment_nm, version, picks) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 1, 0)",
        events,
    )
    database.executemany(
        "INSERT INTO solutions (event_id, author, created_ns, body, version)"
        " VALUES (?, ?, ?, ?, 1)",
        solutions,
    )
    database.executemany("INSERT OR IGNORE INTO imported VALUES (?, ?)", marks)
