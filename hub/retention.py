"""Letting go of a hub's oldest raw data. Events and their solutions are kept for good."""

from pydantic import PositiveFloat

from ..core.settings import Settings
from ..core.times import EARLIEST_NS, LATEST_NS, to_ns
from .catalog.catalog import Catalog
from .catalog.windows import WINDOWS_FROM

_ROWS_AT_ONCE = 500
_FILES_PRUNED_TO = "waveform_files_from_ns"
_DAY_S = 86_400
_LONGEST_EVENT_NS = to_ns(120)


class Retention(Settings):
    windows_days: PositiveFloat = 7
    """Of triggered windows. Each event's own file holds those that belong to it."""
    picks_days: PositiveFloat | None = None
    """Of the table of all picks. Each solution holds its own."""
    waveforms_days: PositiveFloat | None = None
    """Of the events' files."""


def prune(catalog: Catalog, retention: Retention, now_ns: int) -> bool:
    """Delete a little of what is too old, and say whether there may be more.

    Ages count back from the newest pick if that is earlier than now. So neither a clock that
    jumps ahead nor a long stop empties the hub.
    """
    database = catalog.connection
    (newest_ns,) = database.execute("SELECT max(time_ns) FROM picks").fetchone()
    if newest_ns is None:
        return False
    needed_ns = _unfinished_from_ns(catalog) - _LONGEST_EVENT_NS

    def limit_ns(days: float) -> int:
        aged_ns = min(now_ns, newest_ns) - to_ns(min(days, 1e5) * _DAY_S)
        return max(min(aged_ns, needed_ns), -(2**62))

    with catalog.transaction():
        before_ns = limit_ns(retention.windows_days)
        deleted = database.execute(
            "DELETE FROM windows WHERE id IN"
            " (SELECT id FROM windows WHERE start_ns < ?1 AND end_ns < ?1 LIMIT ?2)",
            (before_ns, _ROWS_AT_ONCE),
        ).rowcount
        if deleted:
            catalog.remember(WINDOWS_FROM, max(before_ns, catalog.recall(WINDOWS_FROM, before_ns)))
        if retention.picks_days:
            deleted += _prune_picks(catalog, limit_ns(retention.picks_days))
        if retention.waveforms_days:
            before_ns = limit_ns(retention.waveforms_days)
            deleted += _prune_files(catalog, before_ns)
            database.execute("DELETE FROM fibre_snippets WHERE time_ns < ?", (before_ns,))
    return deleted >= _ROWS_AT_ONCE


def _unfinished_from_ns(catalog: Catalog) -> int:
    """The time of the oldest pick still to be associated, or event still to be sized and filed."""
    unsized = catalog.connection.execute("SELECT time_ns FROM unsized ORDER BY time_ns LIMIT 1")
    waiting = catalog.picks.waiting(EARLIEST_NS, LATEST_NS, 1)
    return min([LATEST_NS, *waiting, *(unsized.fetchone() or ())])


def _prune_picks(catalog: Catalog, before_ns: int) -> int:
    return catalog.connection.execute(
        "DELETE FROM picks WHERE id IN"
        " (SELECT id FROM picks WHERE time_ns < ? AND NOT waiting LIMIT ?)",
        (before_ns, _ROWS_AT_ONCE),
    ).rowcount


def _prune_files(catalog: Catalog, before_ns: int) -> int:
    rows = catalog.connection.execute(
        "SELECT id, time_ns FROM events WHERE time_ns > ? AND time_ns < ? ORDER BY time_ns LIMIT ?",
        (catalog.recall(_FILES_PRUNED_TO, EARLIEST_NS), before_ns, _ROWS_AT_ONCE),
    ).fetchall()
    for event_id, _ in rows:
        catalog.waveform_files.path_of(event_id).unlink(missing_ok=True)
    if rows:
        catalog.remember(_FILES_PRUNED_TO, rows[-1][1])
    return len(rows)
