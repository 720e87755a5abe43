"""One measured run of the rig."""

import shutil
import threading
import time
from collections.abc import Callable
from pathlib import Path

from . import audit
from .hub_client import Reported
from .measures import Measures
from .mine import Mine
from .outcome import Outcome
from .replay import Replay
from .rig import Rig, running_rig
from .scenario import HUB
from .scratch import scratch_folder
from .watcher import Watcher

_LAST_WAVES_S = 2.0
_STALL_LIMIT_S = 90.0
_SETTLED_S = 2.0
_SIZING_LIMIT_S = 20.0
_RECEIPT_LIMIT_S = 45.0
"""Longer than a node waits before it sends a record again."""


def run_trial(
    mine: Mine | Replay,
    stop: threading.Event | None = None,
    on_progress: Callable[[float], None] = lambda _: None,
    logs: Path | None = None,
) -> Outcome:
    """`on_progress` is told the mine time reached. The daemons' logs are copied into `logs`."""
    if isinstance(mine, Mine):
        mine.render_ahead(mine.scenario.duration_s + _LAST_WAVES_S)
    with scratch_folder() as folder:
        try:
            with running_rig(mine, folder, stop=stop, keep_records=True) as rig:
                return _Trial(rig, on_progress).run()
        finally:
            for log in folder.glob("*.log") if logs else ():
                shutil.copy(log, str(logs))


class _Trial:
    def __init__(self, rig: Rig, on_progress: Callable[[float], None]) -> None:
        self._rig, self._on_progress = rig, on_progress
        self._watcher = Watcher(rig.hub, with_health=bool(rig.mine.scenario.faults))
        self._measures = Measures(rig, self._watcher)

    def run(self) -> Outcome:
        """To the scenario's end, and on until the hub has all of it."""
        rig, daemons = self._rig, self._rig.daemons
        end_s = rig.mine.scenario.duration_s
        with self._watcher:
            rig.feed(end_s, self._tick)
            for name in daemons.node_names:
                self._wait_for_node(name, rig.mine.time_ns(end_s + _LAST_WAVES_S))
            committed = {n: audit.committed_to(daemons.database(n)) for n in daemons.node_names}
            self._wait_for_receipts(committed)
            catalog = self._settled_catalog(rig.mine.time_ns(end_s + _LAST_WAVES_S / 2))
        daemons.stop()
        return self._measures.outcome(catalog, committed)

    def _tick(self) -> None:
        self._measures.note_time()
        self._on_progress(self._rig.time_s)

    def _run_on(self, seconds: float) -> None:
        self._rig.feed(self._rig.time_s + seconds, self._tick)

    def _wait_for_node(self, name: str, until_ns: int) -> None:
        reached_ns, moved_at = None, time.monotonic()
        while time.monotonic() - moved_at < _STALL_LIMIT_S:
            complete_ns = (self._rig.hub.nodes() or {}).get(name)
            # What a node said during a jump of its clock may lie in the future.
            if complete_ns and until_ns <= complete_ns <= self._rig.mine.time_ns(self._rig.time_s):
                return
            if complete_ns and complete_ns < until_ns and complete_ns != reached_ns:
                reached_ns, moved_at = complete_ns, time.monotonic()
            self._run_on(0.25)
        culprit = HUB if self._rig.hub.nodes() is None else name
        raise self._rig.daemons.failure(culprit, f"made no progress for {_STALL_LIMIT_S:g} s")

    def _wait_for_receipts(self, committed: dict[str, audit.Committed]) -> None:
        """Those that never come are then counted as lost."""
        database, last, moved_at = self._rig.daemons.database, 0, time.monotonic()
        while time.monotonic() - moved_at < _RECEIPT_LIMIT_S:
            owed = sum(
                len(audit.without_receipt(database(HUB), database(name), counts))
                for name, counts in committed.items()
            )
            if not owed:
                return
            if owed != last:
                last, moved_at = owed, time.monotonic()
            self._run_on(0.5)

    def _settled_catalog(self, before_ns: int) -> list[Reported]:
        """Sizes and revisions come after the picks, so wait for the catalog to stop changing."""
        mine, last, changed_at = self._rig.mine, None, time.monotonic()
        can_size = any(geophone.station.sensitivity for geophone in mine.geophones.values())
        while True:
            events = self._rig.hub.events()
            catalog = events and [event for event in events if event.time_ns < before_ns]
            if catalog != last:
                last, changed_at = catalog, time.monotonic()
            still_s = time.monotonic() - changed_at
            if events is not None:
                unsized = can_size and any(event.energy_j is None for event in catalog or ())
                if still_s > (_SIZING_LIMIT_S if unsized else _SETTLED_S):
                    return events
            elif still_s > _STALL_LIMIT_S:
                raise self._rig.daemons.failure(HUB, "does not list its events")
            self._run_on(0.5)
