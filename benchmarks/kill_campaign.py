"""Seeded kills and link cuts on a real hub and real nodes. Exits 1 if a record is lost or doubled.

Triggers in the spools and the catalog list every record inside the transaction that stores it, and
the lists must agree. Before a third of the kills the victim's disk refuses writes, so that the kill
falls between taking a record and committing it. `--hasty` runs a hub that acknowledges too early.
"""

import argparse
import os
import random
import resource
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from looped_mine import Deployment, deployment, longwall

from minequake.core.messages import Health, Window
from minequake.core.picks import Pick
from minequake.core.wire import decode
from minequake.hil.scenario import Scenario
from minequake.hub.catalog.catalog import Catalog
from minequake.node.spool import Spool

SPOOL_AUDIT = """
CREATE TABLE audit (body);
CREATE TRIGGER listed AFTER INSERT ON records BEGIN INSERT INTO audit VALUES (new.body); END
"""
CATALOG_AUDIT = """
CREATE TABLE audit (kind, time_ns, name);
CREATE TRIGGER pick_listed BEFORE INSERT ON picks
BEGIN INSERT INTO audit VALUES ('pick', new.time_ns, new.station); END;
CREATE TRIGGER health_listed BEFORE INSERT ON nodes WHEN new.health_ns
BEGIN INSERT INTO audit VALUES ('health', new.health_ns, new.name); END
"""
KINDS = ("kill hub", "kill node", "cut link")
DRAIN_LIMIT_S = 120


class Campaign:
    def __init__(self, rig: Deployment, seed: int) -> None:
        self._rig, self._random = rig, random.Random(seed)
        self._start_s, self._away = int(time.time()), set[str]()
        self.done: Counter[str] = Counter()

    def run(self, faults: int) -> None:
        self._rig.start("hub", *self._rig.nodes)
        self._start_s = int(time.time())
        self._play_until(lambda: bool(self._rig.ask_catalog("SELECT 1 FROM picks LIMIT 1")))
        for number in range(faults):
            if number % len(KINDS) == 0:
                kinds = self._random.sample(KINDS, len(KINDS)) if number else KINDS
            self._play(self._random.uniform(0, 1.5))
            kind, node = kinds[number % len(KINDS)], self._random.choice(self._rig.nodes)
            if kind == "cut link":
                self._rig.links[node].cut()
                self._play(self._random.uniform(0, 2))
                self._rig.links[node].mend()
            else:
                self._kill("hub" if kind == "kill hub" else node, self.done[kind] % 3 == 0)
            self.done[kind] += 1
        self._drain()

    def _drain(self) -> None:
        """Ends with the nodes dead and owing nothing. A living one may yet spool more."""
        rig, deadline = self._rig, time.monotonic() + DRAIN_LIMIT_S
        while True:
            while not rig.is_caught_up() and time.monotonic() < deadline:
                time.sleep(0.2)
            for name in rig.nodes:
                rig.kill(name)
            if rig.is_caught_up() or time.monotonic() > deadline:
                return
            for name, board in zip(rig.nodes, rig.boards, strict=True):
                board.skip_to(0)
                rig.launch(name)

    def _kill(self, name: str, after_failed_writes: bool) -> None:
        rig = self._rig
        if after_failed_writes:
            self._play_until(self._has_news())
            rig.processes[name].rlimit(resource.RLIMIT_FSIZE, (0, 0))
            self._play(3)
        rig.kill(name)
        self._away.add(name)
        self._play(self._random.uniform(0, 1))
        if name in rig.nodes:
            rig.boards[rig.nodes.index(name)].skip_to(time.time() - self._start_s)
        self._away.remove(name)
        rig.launch(name)
        self._play_until(lambda: rig.is_up(name))

    def _has_news(self) -> Callable[[], bool]:
        query = "SELECT max(id) FROM picks"
        before = self._rig.ask_catalog(query)
        return lambda: self._rig.ask_catalog(query) != before

    def _play(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self._play_until(lambda: time.monotonic() >= end)

    def _play_until(self, is_time: Callable[[], bool]) -> None:
        while not is_time():
            time.sleep(0.05)
            for name, board in zip(self._rig.nodes, self._rig.boards, strict=True):
                if name not in self._away:
                    board.send_until(self._start_s, time.time() - self._start_s)


def add_audits(rig: Deployment) -> None:
    with Catalog.open(rig.folder / "data", create=True) as catalog:
        catalog.connection.executescript(CATALOG_AUDIT)
    for name in rig.nodes:
        Spool(rig.folder / f"{name}.db", []).close()
        with closing(sqlite3.connect(rig.folder / f"{name}.db")) as spool:
            spool.executescript(SPOOL_AUDIT)


def key_of(node: str, body: bytes) -> tuple[object, ...]:
    match decode(body):
        case Pick() as pick:
            return "pick", pick.time_ns, pick.station
        case Health() as health:
            return "health", health.time_ns, node
        case Window() as window:
            return "window", window.trace.start_ns, window.trace.stream, hash(body)
    raise ValueError("a node spooled something else")


def compare(rig: Deployment) -> bool:
    """With the daemons dead."""
    spooled: Counter[tuple[object, ...]] = Counter()
    owed = spooled.copy()
    for name in rig.nodes:
        for table, keys in (("audit", spooled), ("records", owed)):
            bodies = rig.ask(f"{name}.db", f"SELECT body FROM {table}")
            keys.update(key_of(name, body) for (body,) in bodies)
    stored = Counter(rig.ask_catalog("SELECT * FROM audit"))
    stored.update(key_of("", body) for (body,) in rig.ask_catalog("SELECT body FROM windows"))
    lost, doubled = (spooled - stored).total(), (stored - spooled).total()
    databases = sorted(rig.folder.rglob("*.db"))
    damaged = [p.name for p in databases if rig.ask(str(p), "PRAGMA integrity_check") != [("ok",)]]
    kinds = Counter(key[0] for key in spooled.elements())
    print(f"Spooled {spooled.total()} records: {dict(kinds)}.")
    print(f"Lost {lost}, doubled {doubled}, still owed {owed.total()}.")
    print(f"Of {len(databases)} databases, damaged: {', '.join(damaged) or 'none'}.")
    return not (lost or doubled or damaged)


def main(faults: int, nodes: int, seed: int, folder: Path) -> bool:
    events = {"per_minute": 90, "min_mw": -0.7, "max_mw": -0.3, "start_s": 0}
    _, stretches = longwall(Scenario(seed=seed, duration_s=10, events=events), nodes, folder)
    with deployment(folder, stretches, linked=True) as rig:
        add_audits(rig)
        campaign = Campaign(rig, seed)
        campaign.run(faults)
        rig.kill("hub")
        print(f"Faults: {dict(campaign.done)}.")
        return compare(rig)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--nodes", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--hasty", action="store_true")
    arguments = parser.parse_args()
    if arguments.hasty:
        os.environ["PYTHONPATH"] = str(Path(__file__).absolute().parent / "hasty_hub")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(arguments.faults, arguments.nodes, arguments.seed, Path(scratch)))
