"""One scored run of the rig."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

import numpy as np

from ..core.errors import InputError
from ..core.settings import load_settings
from .daemons import HUB
from .hub_client import MAX_EVENTS, Reported
from .quakes import Quake
from .rig import Rig, running_rig
from .scenario import Scenario
from .score import Score, score
from .scratch import scratch_folder

_POLL_S = 0.1
_LAST_WAVES_S = 2.0
_STALL_LIMIT_S = 90.0
_SETTLED_S = 2.0
_SIZING_LIMIT_S = 20.0


class Trial:
    """Feeds a rig while a thread notes when each event first shows in the hub's API."""

    def __init__(self, rig: Rig, on_progress: Callable[[float], None] = lambda _: None) -> None:
        self._rig = rig
        self._on_progress = on_progress
        self._first_seen_at: dict[int, float] = {}
        self._mine_times_s = [rig.time_s]
        self._wall_times_s = [time.monotonic()]
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._watcher.join()

    def feed(self, until_s: float) -> None:
        self._rig.feed(until_s, self._note_time)

    def finish(self) -> Score:
        """Run to the scenario's end, and on until the hub has all of it."""
        mine = self._rig.mine
        end_s = mine.scenario.duration_s
        self.feed(end_s)
        for name in self._rig.daemons.node_names:
            self._wait_for_node(name, mine.time_ns(end_s + _LAST_WAVES_S))
        catalog = self._settled_catalog(mine.time_ns(end_s + _LAST_WAVES_S / 2))
        return score(mine, catalog, end_s, self._latency_s)

    def _wait_for_node(self, name: str, until_ns: int) -> None:
        reached_ns, moved_at = 0, time.monotonic()
        while time.monotonic() - moved_at < _STALL_LIMIT_S:
            nodes = self._rig.hub.nodes()
            node = (nodes or {}).get(name)
            if node and node.complete_until_ns and node.complete_until_ns > reached_ns:
                reached_ns, moved_at = node.complete_until_ns, time.monotonic()
            if reached_ns >= until_ns:
                return
            self.feed(self._rig.time_s + 0.25)
        culprit = HUB if self._rig.hub.nodes() is None else name
        raise self._rig.daemons.failure(culprit, f"made no progress for {_STALL_LIMIT_S:g} s")

    def _settled_catalog(self, before_ns: int) -> list[Reported]:
        """Sizes and revisions come after the picks, so wait for the catalog to stop changing."""
        last, changed_at = None, time.monotonic()
        while True:
            events = self._rig.hub.events()
            catalog = events and [event for event in events if event.time_ns < before_ns]
            if catalog != last:
                last, changed_at = catalog, time.monotonic()
            still_s = time.monotonic() - changed_at
            if catalog is not None:
                sized = all(event.energy_j is not None for event in catalog)
                if still_s > (_SETTLED_S if sized else _SIZING_LIMIT_S):
                    return catalog
            elif still_s > _STALL_LIMIT_S:
                raise self._rig.daemons.failure(HUB, "does not list its events")
            self.feed(self._rig.time_s + 0.5)

    def _note_time(self) -> None:
        if self._rig.time_s - self._mine_times_s[-1] >= 0.5:
            self._mine_times_s.append(self._rig.time_s)
            self._wall_times_s.append(time.monotonic())
            self._on_progress(self._rig.time_s)

    def _watch(self) -> None:
        while not self._done.wait(_POLL_S):
            for event in self._rig.hub.events(limit=100) or ():
                self._first_seen_at.setdefault(event.id, time.monotonic())

    def _latency_s(self, quake: Quake, event: Reported) -> float | None:
        if event.id not in self._first_seen_at:
            return None
        happened_at = np.interp(quake.time_s, self._mine_times_s, self._wall_times_s)
        return self._first_seen_at[event.id] - float(happened_at)


def load_scenario(path: Path) -> Scenario:
    scenario = load_settings(path, Scenario)
    expected = scenario.events.per_minute * scenario.duration_s / 60 + len(scenario.events.placed)
    if expected > 0.9 * MAX_EVENTS:
        raise InputError(
            f"{path}: this makes about {expected:.0f} events, and a run can score "
            f"{0.9 * MAX_EVENTS:.0f}. Lower 'duration_s' or 'events.per_minute'."
        )
    return scenario


def run_trial(
    scenario: Scenario, stop: threading.Event, on_progress: Callable[[float], None]
) -> Score:
    """`on_progress` is told the mine time reached."""
    with (
        scratch_folder() as folder,
        running_rig(scenario, folder, stop=stop) as rig,
        Trial(rig, on_progress) as trial,
    ):
        return trial.finish()
