"""Alarms for lost monitoring: one when a fault has lasted, and word when it has gone."""

import json
from dataclasses import dataclass

from ...core.times import to_ns
from ..catalog.catalog import Catalog
from ..hazard import board
from ..hazard.history import DAY_NS
from ..hazard.sight import STOPPED, current_sight
from ..hazard.watch import DOWN_AFTER_NS, HUB_DOWN
from ..hazard.wording import sentence
from .desk import Desk

_NETWORK, _HAZARD, _DISK, _NODE = "network", "hazard", "disk", "node"
_LOW_DISK_BYTES = 10**9
_STANDING = "standing faults"
_LONGEST_STEP_NS = to_ns(10)
"""A clock that is set forward must not make a fault look old."""
_UNKNOWN_STATES = "Hazard states are unknown, and a large event may go unseen."


@dataclass(frozen=True)
class _Fault:
    title: str
    lines: tuple[str, ...]
    rank: int = 2


class Monitoring:
    """A fault's time adds up while it is there and drains while it is not.

    So a link that drops out again and again gives one alarm, and a restart gives none.
    """

    def __init__(self, desk: Desk, catalog: Catalog, now_ns: int) -> None:
        self._desk, self._catalog = desk, catalog
        self._started_ns = self._checked_ns = now_ns
        self._limit_ns = to_ns(desk.settings.lost_after_s)
        self._lasted_ns = dict.fromkeys(self._standing(), self._limit_ns)
        self._first_seen_ns: dict[str, int] = {}
        self._last_seen_ns: dict[str, int] = {}

    @property
    def blind(self) -> bool:
        return _NETWORK in self._lasted_ns or _HAZARD in self._lasted_ns

    def check(self, now_ns: int, free_bytes: int) -> None:
        step_ns = min(max(now_ns - self._checked_ns, 0), _LONGEST_STEP_NS)
        self._checked_ns = now_ns
        faults, standing = self._faults(now_ns, free_bytes), self._standing()
        for key in sorted({*faults, *self._lasted_ns, *standing}):
            lasted_ns = self._lasted_ns.get(key, 0) + (step_ns if key in faults else -step_ns)
            self._lasted_ns[key] = min(lasted_ns, self._limit_ns)
            if key in faults:
                self._first_seen_ns.setdefault(key, now_ns)
                self._last_seen_ns[key] = now_ns
                # The network's alarm names the silent nodes.
                covered = key.startswith(_NODE) and _NETWORK in self._lasted_ns
                if lasted_ns >= self._limit_ns and key not in standing and not covered:
                    standing[key] = self._raise(key, faults[key], now_ns)
            elif lasted_ns <= 0:
                del self._lasted_ns[key]
                self._first_seen_ns.pop(key, None)
                ended_ns = self._last_seen_ns.pop(key, now_ns)
                if key in standing:
                    self._end(standing.pop(key), ended_ns, now_ns)
        self._desk.store.remember(_STANDING, json.dumps(standing))
        self._own_absences(now_ns)

    def _standing(self) -> dict[str, int]:
        return dict(json.loads(self._desk.store.recall(_STANDING, "{}")))

    def _faults(self, now_ns: int, free_bytes: int) -> dict[str, _Fault]:
        catalog, desk = self._catalog, self._desk
        sight = current_sight(catalog, now_ns)
        faults = {
            f"{_NODE} {node.name}": _Fault(
                f"Node {node.name} is silent",
                (f"Node {node.name} was last heard at {desk.clock(node.heard_ns)}.",),
                rank=1,
            )
            for node in sight.lost
            if node.is_silent(now_ns)
        }
        if sight.problem:
            silent = [fault.lines[0] for fault in faults.values()]
            lines = (sentence(sight.problem), *silent, _UNKNOWN_STATES)
            faults[_NETWORK] = _Fault("Monitoring is lost", lines)
        starting = (
            now_ns - self._started_ns < board.STALE_AFTER_NS and _HAZARD not in self._lasted_ns
        )
        states = [] if starting else board.current_states(catalog, desk.site.hazard, now_ns)
        if sight.problem != STOPPED and any(board.NOT_UPDATED in s.reasons for s in states):
            faults[_HAZARD] = _Fault("Hazard states are not being updated", ("See the hub's log.",))
        if free_bytes < _LOW_DISK_BYTES:
            left = f"{free_bytes / 1e6:.0f} MB are free. When none is, monitoring stops."
            cure = "Make room, or shorten [retention] in the hub's file."
            faults[_DISK] = _Fault("The hub's disk is nearly full", (left, cure), rank=1)
        return faults

    def _raise(self, key: str, fault: _Fault, now_ns: int) -> int:
        since_ns = self._first_seen_ns[key]
        alarm = self._desk.raise_alarm(
            f"{key} at {now_ns}",
            "monitoring",
            fault.title,
            [f"Since {self._desk.clock(since_ns)}.", *fault.lines],
            rank=fault.rank,
            time_ns=since_ns,
            now_ns=now_ns,
        )
        return alarm.id if alarm else 0

    def _end(self, alarm_id: int, ended_ns: int, now_ns: int) -> None:
        desk = self._desk
        if alarm := desk.store.get(alarm_id):
            news = f"The fault ended at {desk.clock(ended_ns)}."
            desk.store.update(alarm_id, news, ended_ns)
            desk.tell(
                "monitoring", f"Ended: {alarm.title}", f"{news}\nAlarm {alarm_id}.", 0, now_ns
            )

    def _own_absences(self, now_ns: int) -> None:
        """A hub that is down can say so only afterwards."""
        desk = self._desk
        for start_ns, end_ns in self._catalog.connection.execute(
            "SELECT start_ns, end_ns FROM outages WHERE end_ns > ? AND reason = ?"
            " AND end_ns - start_ns >= ?",
            (now_ns - DAY_NS, HUB_DOWN, self._limit_ns),
        ).fetchall():
            # If only its loop had stalled, that has had an alarm.
            if end_ns > self._started_ns + DOWN_AFTER_NS:
                continue
            alarm = desk.raise_alarm(
                f"hub down at {start_ns}",
                "monitoring",
                "The hub was not running",
                [f"From {desk.clock(start_ns)} to {desk.clock(end_ns)}. It is running again."],
                rank=1,
                time_ns=start_ns,
                now_ns=now_ns,
            )
            if alarm:
                desk.store.update(alarm.id, "", end_ns)
