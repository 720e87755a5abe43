"""A hub's folder, filled directly, and its alarms on a clock that the test moves."""

import time
from contextlib import contextmanager

from minequake.core.events import Origin, Solution
from minequake.core.messages import Heartbeat
from minequake.core.sizes import Size
from minequake.hub.alerts.desk import Desk
from minequake.hub.alerts.settings import AlarmSettings
from minequake.hub.alerts.store import AlarmStore
from minequake.hub.alerts.watcher import Watcher
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.hazard import board
from minequake.hub.hazard.states import ZoneState
from minequake.hub.hazard.watch import Watch

from .networks import scattered

S = 10**9
WEST, EAST = "West <b>", "=East"
ZONES = [
    {"name": WEST, "polygon": [[0, 0], [500, 0], [500, 1000], [0, 1000]], "large_energy_j": 1e4},
    {"name": EAST, "polygon": [[500, 0], [1000, 0], [1000, 1000], [500, 1000]]},
]


def solution(time_ns, energy_j, x=700.0, lower_bound=False, **more):
    size = Size(energy_j, energy_j and 1.5, lower_bound=lower_bound, note="clipped" * lower_bound)
    return Solution(Origin(time_ns, x, 300.0, 100.0), size, **more)


class Bench:
    def __init__(self, data, catalog, store, site, alarms):
        self.data, self.catalog, self.store, self.site = data, catalog, store, site
        self.desk = Desk(site.settings, AlarmSettings(hub="surface-1", **alarms), store)
        self.now_ns = time.time_ns()
        codes = [station.code for station in site.stations]
        self.nodes = {"north": tuple(codes[:10]), "south": tuple(codes[10:])}
        self.silent, self.free_bytes = set(), 10**11
        self.states = {WEST: ("low", ""), EAST: ("low", "")}
        self.restart()

    def restart(self):
        self.watch = Watch(self.site, self.catalog)
        self.watcher = Watcher(self.desk, self.catalog, self.now_ns)

    def run(self, seconds=10):
        """As the hub and its hazard process would, every 5 s. Gives the new alarms."""
        known = len(self.store.newest(10_000))
        self.now_ns = max(self.now_ns, time.time_ns())
        for _ in range(seconds // 5):
            self.now_ns += 5 * S
            live = [(name, codes) for name, codes in self.nodes.items() if name not in self.silent]
            beats = [Heartbeat(name, codes, self.now_ns, 0) for name, codes in live]
            with self.catalog.transaction():
                for beat in beats:
                    self.catalog.nodes.hear(beat, self.now_ns)
                self.watch.look(beats, False, self.now_ns)
                for zone, (name, at_least) in self.states.items():
                    state = ZoneState(zone, self.now_ns, name, ("A reason.",), "Do so.", at_least)
                    board.store_state(self.catalog, state)
            self.watcher.step(self.now_ns, self.free_bytes)
        return self.store.newest(10_000)[::-1][known:]

    def queued(self, topic, target="log"):
        return [message.title for message in self.store.outbox.waiting(target, topic).values()]


@contextmanager
def alarm_bench(data, site=None, **alarms):
    """The target that it has by default is never sent to."""
    site = scattered(**{"hazard": {"zones": ZONES, "large_energy_j": 1e6}, **(site or {})})
    alarms.setdefault("targets", [{"name": "log", "url": "unused://"}])
    with Catalog.open(data, create=True) as catalog, AlarmStore.open(data) as store:
        yield Bench(data, catalog, store, site, alarms)
