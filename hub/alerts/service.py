"""The process that raises and sends a hub's alarms, serves Modbus and saves its reports."""

import logging
import math
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable
from functools import partial

from ...core.errors import MinequakeError
from ...core.watchdog import Watchdog
from ..catalog.catalog import Catalog
from ..hazard.board import current_states
from ..hazard.sight import current_sight
from ..reports.schedule import Schedule
from ..setup import Setup
from .courier import Courier
from .desk import Desk
from .outbox import Message
from .registers import blank_registers, fresh_registers, stale_registers
from .settings import Target
from .store import AlarmStore
from .watcher import Watcher

_log = logging.getLogger(__name__)

_POLL_S = 0.5
_REPORTS_EVERY_S = 10.0
_REGISTERS_STALE_S = 10.0
_REPEAT_S = 60.0
_CHECKING = "check for alarms"
_LONGEST_CHECK_S, _LONGEST_ERRAND_S = 1.0, 1800.0
"""A longer turn stops the pulse. An errand may wait for a slow server or a long report."""


def serve_alerts(setup: Setup, stop: threading.Event) -> None:
    _Service(setup, stop).run()


class _Service:
    """Each job has a thread and its own connections, so a dead server holds up only its own."""

    def __init__(self, setup: Setup, stop: threading.Event) -> None:
        self._settings, self._stop, self._site = setup.settings, stop, setup.site
        self._registers = (-math.inf, blank_registers(self._site.settings))
        self._checked_s = time.monotonic()
        self._errors: dict[str, tuple[float, str]] = {}
        self._hung_from_s = {_CHECKING: self._checked_s}

    def run(self) -> None:
        settings, watchdog = self._settings, Watchdog()
        self._drop_unknown_targets()
        jobs: list[Callable[[], None]] = [self._watch]
        jobs += [partial(self._deliver, target) for target in settings.alarms.targets]
        if settings.reports.schedule:
            jobs.append(self._report)
        if settings.modbus:
            from .modbus import serve_modbus

            jobs.append(partial(serve_modbus, settings.modbus, self._read_registers, self._stop))
        threads = [threading.Thread(target=job, daemon=True) for job in jobs]
        for thread in threads:
            thread.start()
        # If one dies or hangs, the hub starts the whole process again.
        while all(thread.is_alive() for thread in threads) and not self._stop.wait(_POLL_S):
            if time.monotonic() < min(self._hung_from_s.copy().values()):
                watchdog.feed()
        self._stop.set()
        deadline_s = time.monotonic() + 2
        for thread in threads:
            thread.join(max(0, deadline_s - time.monotonic()))

    def _desk(self, store: AlarmStore) -> Desk:
        return Desk(self._site.settings, self._settings.alarms, store)

    def _drop_unknown_targets(self) -> None:
        names = {target.name for target in self._settings.alarms.targets}
        with AlarmStore.open(self._settings.data) as store:
            for each in store.outbox.backlogs():
                if each.target not in names:
                    _log.warning("%s is no longer a target: %d unsent.", each.target, each.waiting)
                    store.outbox.drop(each.target)

    def _watch(self) -> None:
        data, site, beat = self._settings.data, self._site.settings, 0
        with AlarmStore.open(data) as store, Catalog.open(data) as catalog:
            watcher = Watcher(self._desk(store), catalog, time.time_ns())

            def step() -> None:
                nonlocal beat
                watcher.step(time.time_ns(), shutil.disk_usage(data).free)
                now_ns = time.time_ns()
                states = current_states(catalog, site.hazard, now_ns)
                working, beat = not current_sight(catalog, now_ns).problem, beat + 1
                values = fresh_registers(site, states, working, store.count_open(), beat)
                self._checked_s = time.monotonic()
                self._registers = (self._checked_s, values)

            self._repeat(_CHECKING, step, _POLL_S)

    def _read_registers(self) -> list[int]:
        made_s, values = self._registers
        return values if time.monotonic() - made_s < _REGISTERS_STALE_S else stale_registers(values)

    def _deliver(self, target: Target) -> None:
        with AlarmStore.open(self._settings.data) as store:
            courier = Courier(target, self._desk(store), self._settings.data)
            patience_s = max(self._settings.alarms.lost_after_s, _REGISTERS_STALE_S)
            told_of_s, tried_s = math.nan, -math.inf

            def step() -> None:
                nonlocal told_of_s, tried_s
                # With a full disk the outbox takes nothing, so this one message goes round it.
                checked_s, now_s, now_ns = self._checked_s, time.monotonic(), time.time_ns()
                failing = now_s - checked_s > patience_s and now_s - tried_s > _REPEAT_S
                error = self._errors.get(_CHECKING)
                if failing and error and told_of_s != checked_s and "monitoring" in target.topics:
                    text = f"No alarm can be raised: {error[1]}. Is the hub's disk full?"
                    message = Message("monitoring", 2, now_ns, "Alarms have stopped", text)
                    tried_s = now_s
                    told_of_s = math.nan if courier.send([message], now_ns) else checked_s
                courier.step(time.monotonic(), time.time_ns())

            self._repeat(f"send to {target.name}", step, _POLL_S)

    def _report(self) -> None:
        settings = self._settings
        with AlarmStore.open(settings.data) as store:
            schedule = Schedule(self._site, settings.reports, self._desk(store), settings.data)
            self._repeat("save a report", lambda: schedule.step(time.time_ns()), _REPORTS_EVERY_S)

    def _repeat(self, job: str, step: Callable[[], None], every_s: float) -> None:
        longest_s = _LONGEST_CHECK_S if job == _CHECKING else _LONGEST_ERRAND_S
        while not self._stop.is_set():
            self._hung_from_s[job] = time.monotonic() + longest_s
            try:
                step()
                self._errors.pop(job, None)
            except Exception as error:
                # Whatever goes wrong with one job, such as a report, must not stop the others.
                expected = isinstance(error, sqlite3.DatabaseError | OSError | MinequakeError)
                if time.monotonic() - self._errors.get(job, (-math.inf, ""))[0] > _REPEAT_S:
                    self._errors[job] = (time.monotonic(), str(error).rstrip("."))
                    _log.error("Can't %s: %s.", job, self._errors[job][1], exc_info=not expected)
            self._stop.wait(every_s)
