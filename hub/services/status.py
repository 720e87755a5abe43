"""A hub at one moment, read from its folder, for the terminal and for metrics."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from ...core.events import Event, EventType
from ...core.site import SiteSettings
from ..alerts.outbox import Backlog
from ..alerts.store import Alarm, AlarmStore
from ..catalog.catalog import Catalog
from ..hazard.board import current_states
from ..hazard.history import HOUR_NS
from ..hazard.sight import Sight, current_sight
from ..hazard.states import ZoneState

_ALARMS_SHOWN = 10


@dataclass(frozen=True)
class Status:
    time_ns: int
    sight: Sight
    zones: list[ZoneState]
    latest: Event | None
    events_in_hour: int
    energy_in_hour_j: float | None
    """Both of seismic events. None if there are some and none has a size."""
    events_stored: int
    picks_stored: int
    set_aside: int
    open_alarms: int
    newest_alarms: list[Alarm]
    alarms_checked: bool
    alarm_problems: list[str]
    backlogs: list[Backlog]
    free_bytes: int


def read_status(site: SiteSettings, data: Path, now_ns: int) -> Status:
    with Catalog.open(data) as catalog, AlarmStore.open(data) as store:
        sight, database = current_sight(catalog, now_ns), catalog.connection
        count, energy_j = database.execute(
            "SELECT count(*), sum(energy_j) FROM events WHERE time_ns > ? AND +type = ?",
            (now_ns - HOUR_NS, EventType.SEISMIC),
        ).fetchone()
        return Status(
            time_ns=now_ns,
            sight=sight,
            zones=current_states(catalog, site.hazard, now_ns, sight.problem),
            latest=next(iter(catalog.events.newest(1)), None),
            events_in_hour=count,
            energy_in_hour_j=energy_j if count else 0.0,
            events_stored=database.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0],
            picks_stored=catalog.picks.last_id(),
            set_aside=catalog.receipts.set_aside_count(),
            open_alarms=store.count_open(),
            newest_alarms=store.newest(_ALARMS_SHOWN, only_open=True),
            alarms_checked=store.is_checked(now_ns),
            alarm_problems=store.problems(now_ns),
            backlogs=store.outbox.backlogs(),
            free_bytes=shutil.disk_usage(data).free,
        )
