"""A hub at one moment, read from its folder, for the terminal and for metrics."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.events import Event, EventType
from ...core.hazard_settings import LEVELS, UNKNOWN
from ...core.site import SiteSettings
from ..alerts.monitoring import monitoring_problem
from ..alerts.outbox import Backlog
from ..alerts.store import Alarm, AlarmStore
from ..catalog.catalog import Catalog
from ..catalog.nodes import NodeState
from ..hazard.board import current_states
from ..hazard.history import HOUR_NS
from ..hazard.states import ZoneState

_ALARMS_SHOWN = 10


@dataclass(frozen=True)
class Status:
    time_ns: int
    problem: str
    """Why the mine is not being monitored. Empty if it is."""
    zones: list[ZoneState]
    nodes: list[NodeState]
    latest: Event | None
    events_in_hour: int
    energy_in_hour_j: float
    """Both of seismic events."""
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
        problem, database = monitoring_problem(catalog, now_ns), catalog.connection
        zones = current_states(catalog, site.hazard, now_ns)
        count, energy_j = database.execute(
            "SELECT count(*), total(energy_j) FROM events WHERE time_ns > ? AND +type = ?",
            (now_ns - HOUR_NS, EventType.SEISMIC),
        ).fetchone()
        return Status(
            time_ns=now_ns,
            problem=problem,
            zones=[_blinded(zone, problem) for zone in zones],
            nodes=catalog.nodes.all(),
            latest=next(iter(catalog.events.newest(1)), None),
            events_in_hour=count,
            energy_in_hour_j=energy_j,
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


def _blinded(zone: ZoneState, problem: str) -> ZoneState:
    """A stored state may be newer than its limit and older than the fault."""
    if not problem or zone.state == UNKNOWN:
        return zone
    at_least = zone.state if zone.state in LEVELS[1:] else ""
    reasons = (f"Monitoring is out: {problem}.", *(zone.reasons if at_least else ()))
    response = zone.response if at_least else ""
    return replace(zone, state=UNKNOWN, at_least=at_least, reasons=reasons, response=response)
