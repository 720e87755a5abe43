"""Saves and sends each report once its period has ended, and makes up for those it missed."""

import logging
from pathlib import Path

from ...core.site import Site
from ...core.times import to_ns
from ..alerts.desk import Desk
from ..alerts.settings import ReportSettings, Topic
from ..hazard.history import DAY_NS
from .periods import REPORT_FOLDER, Calendar, Kind, Period
from .report import make_report

_log = logging.getLogger(__name__)

_GRACE_NS = to_ns(60)
"""For the period's last events to be located and sized."""
_CATCH_UP_NS = 7 * DAY_NS
_TOPICS: dict[Kind, Topic] = {"shift": "shift_report", "daily": "daily_report"}


class Schedule:
    def __init__(self, site: Site, settings: ReportSettings, desk: Desk, data: Path) -> None:
        self._site, self._desk, self._data = site, desk, data
        self._kinds, self._calendar = settings.schedule, Calendar(site.settings, settings)

    def step(self, now_ns: int) -> None:
        store = self._desk.store
        for kind in self._kinds:
            name = f"{kind} reported until"
            # A clock that was once far ahead must not stop the reports until then.
            done_ns = store.recall(name)
            if done_ns is None or done_ns > now_ns + DAY_NS:
                store.remember(name, done_ns := now_ns)
            period = self._calendar.holding(kind, max(done_ns, now_ns - _CATCH_UP_NS))
            if period.end_ns + _GRACE_NS <= now_ns:
                self._make(period, name, now_ns)

    def _make(self, period: Period, name: str, now_ns: int) -> None:
        desk, file = self._desk, f"{REPORT_FOLDER}/{self._calendar.file_name(period)}"
        report = make_report(self._site, self._data, self._calendar, period, desk.hub, now_ns)
        report.save(self._data / file)
        with desk.store.transaction():
            desk.tell(_TOPICS[period.kind], report.title, report.text, 0, now_ns, file)
            desk.store.remember(name, period.end_ns)
        _log.info("Saved %s.", self._data / file)
