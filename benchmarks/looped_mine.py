"""A real hub and real nodes, with keys, hearing one simulated stretch over and over.

The stretch is made beforehand, so that the simulation takes no time from what is measured. Other
scripts use this.
"""

import fcntl
import json
import math
import os
import select
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import psutil

from minequake.core.arrays import Ints
from minequake.core.keys import create_key
from minequake.core.processes import start_child, stop_children
from minequake.hil.audit import committed_to
from minequake.hil.daemons import free_ports
from minequake.hil.hub_client import HubClient, Reported
from minequake.hil.irig_signal import IrigSignal
from minequake.hil.layout import LONGWALL
from minequake.hil.link import Link
from minequake.hil.mine import Mine
from minequake.hil.quakes import Quake
from minequake.hil.scenario import Scenario
from minequake.hub.access.roll import Roll

NEAR_M, NEAR_S = 150, 0.1


@dataclass(frozen=True)
class Stretch:
    """One node's inputs."""

    channels: list[str]
    rate_hz: float
    counts: Ints

    @classmethod
    def of(cls, mine: Mine, codes: Sequence[str], seconds: float) -> "Stretch":
        rate_hz = mine.geophones[codes[0]].rate_hz
        counts = np.vstack([mine.counts(code, 0, round(seconds * rate_hz)) for code in codes])
        names = [f"{code}.{axis}" for code in codes for axis in mine.geophones[code].components]
        return cls(names, rate_hz, counts.astype(np.int32))


class Board:
    """Writes a stretch and a time code into a pipe, which the node reads through `cat`."""

    def __init__(self, stretch: Stretch, pipe: Path) -> None:
        os.mkfifo(pipe)
        self._stretch, self._sent, self._end = stretch, 0, os.open(pipe, os.O_RDWR)
        fcntl.fcntl(self._end, fcntl.F_SETPIPE_SZ, 1 << 20)
        self._code = IrigSignal("B" if stretch.rate_hz >= 1000 else "E", carrier_hz=0)
        self.source = {
            "kind": "command",
            "command": ["cat", str(pipe)],
            "format": "S32_LE",
            "rate_hz": stretch.rate_hz,
            "channels": [*stretch.channels, f"IRIG-{self._code.letter}"],
            "silent_s": 3600,
        }

    def send_until(self, start_s: int, time_s: float) -> None:
        numbers = np.arange(self._sent, int(time_s * self._stretch.rate_hz))
        self._sent += len(numbers)
        # Half a sample on, the edges of the code fall midway between samples.
        code = 1e6 * self._code.at(start_s, (numbers + 0.5) / self._stretch.rate_hz)
        scans = np.vstack([self._stretch.counts.take(numbers, axis=1, mode="wrap"), code])
        os.write(self._end, scans.T.astype("<i4").tobytes())

    def skip_to(self, time_s: float) -> None:
        """For a node that was away: what it did not read is lost."""
        self._sent = int(time_s * self._stretch.rate_hz)
        while select.select([self._end], [], [], 0)[0]:
            os.read(self._end, 1 << 20)

    def close(self) -> None:
        os.close(self._end)


class Deployment:
    """`folder` holds site.toml. The daemons are named "hub", "node0", "node1" and so on."""

    def __init__(
        self, folder: Path, stretches: Sequence[Stretch], stack: ExitStack, linked: bool
    ) -> None:
        self.folder = folder
        self.nodes = [f"node{number}" for number in range(len(stretches))]
        self.boards = [
            stack.enter_context(closing(Board(stretch, folder / f"{name}.pipe")))
            for name, stretch in zip(self.nodes, stretches, strict=True)
        ]
        self.processes: dict[str, psutil.Process] = {}
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        stack.callback(lambda: stop_children(self._children.values()))
        web_port, port = free_ports(0)
        self.hub, listen = HubClient(web_port), f"tcp://127.0.0.1:{port}"
        self.links = {
            name: stack.enter_context(closing(Link(listen))) for name in self.nodes if linked
        }
        hub_key = create_key(folder / "hub.key")
        hub = _toml(site="site.toml", listen=listen, key="hub.key")
        (folder / "hub.toml").write_text(f"{hub}[web]\nport = {web_port}\n")
        with closing(Roll(folder / "data")) as roll:
            for name, board, stretch in zip(self.nodes, self.boards, stretches, strict=True):
                stations = sorted({channel.split(".")[0] for channel in stretch.channels})
                roll.enrol(name, create_key(folder / f"{name}.key"), stations)
                address = self.links[name].address if linked else listen
                (folder / f"{name}.toml").write_text(
                    _toml(name=name, site="site.toml", spool=f"{name}.db", key=f"{name}.key")
                    + f'hubs = ["{address}"]\n[hub_keys]\n"{address}" = "{hub_key}"\n'
                    + f"[[sources]]\n{_toml(**board.source)}"
                )

    def launch(self, name: str) -> None:
        with (self.folder / f"{name}.log").open("ab") as log:
            arguments = [name.rstrip("0123456789"), "run", str(self.folder / f"{name}.toml")]
            self._children[name] = start_child(arguments, log)
        self.processes[name] = psutil.Process(self._children[name].pid)

    def is_up(self, name: str) -> bool:
        """A hub has started its helpers, or a node its `cat`."""
        if self._children[name].poll() is not None:
            sys.exit(f"{name} has ended:\n{(self.folder / f'{name}.log').read_text()[-2000:]}")
        return bool(self.processes[name].children())

    def start(self, *names: str) -> None:
        for name in names:
            self.launch(name)
        while not all(map(self.is_up, names)) or ("hub" in names and self.hub.nodes() is None):
            time.sleep(0.1)

    def kill(self, name: str) -> None:
        self._children[name].kill()
        stop_children([self._children.pop(name)])

    def send_until(self, start_s: int, time_s: float) -> None:
        for board in self.boards:
            board.send_until(start_s, time_s)

    def ask(self, database: str, query: str) -> list[tuple]:
        with closing(sqlite3.connect(self.folder / database, timeout=30)) as connection:
            return connection.execute(query).fetchall()

    def ask_catalog(self, query: str) -> list[tuple]:
        return self.ask("data/catalog.db", query)

    def is_caught_up(self) -> bool:
        """Everything is delivered, located and sized."""
        return not any(
            self.ask(f"{name}.db", "SELECT 1 FROM pending LIMIT 1") for name in self.nodes
        ) and not self.ask_catalog(
            "SELECT 1 FROM unsized UNION ALL SELECT 1 FROM picks WHERE waiting LIMIT 1"
        )

    def report_loss(self) -> None:
        spooled = sum(sum(committed_to(self.folder / f"{name}.db").values()) for name in self.nodes)
        [(taken, aside, gaps)] = self.ask_catalog(
            "SELECT total(last - first + 1), (SELECT count(*) FROM set_aside),"
            " (SELECT count(*) FROM gaps) FROM receipts"
        )
        print(
            f"Of {spooled:,.0f} spooled records the hub lacks {spooled - taken:,.0f} and set aside "
            f"{aside}. The nodes noted {gaps} gaps."
        )


def _toml(**settings: object) -> str:
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())


def longwall(scenario: Scenario, nodes: int, folder: Path) -> tuple[Mine, list[Stretch]]:
    """The demo's mine at 1,000 samples/s, with its site file in `folder`."""
    mine = Mine(scenario, geophones=[replace(each, rate_hz=1000) for each in LONGWALL])
    mine.write_site(folder)
    codes = list(mine.geophones)
    return mine, [Stretch.of(mine, codes[n::nodes], scenario.duration_s) for n in range(nodes)]


@contextmanager
def deployment(
    folder: Path, stretches: Sequence[Stretch], linked: bool = False
) -> Iterator[Deployment]:
    """`linked` nodes reach the hub through links that can be cut."""
    with ExitStack() as stack:
        yield Deployment(folder, stretches, stack, linked)


@contextmanager
def watching(hub: HubClient, newest: int = 100) -> Iterator[list[tuple[float, Reported]]]:
    """Each version of an event that the API shows, with the Unix time of its first showing."""
    shown: list[tuple[float, Reported]] = []
    done, seen = threading.Event(), set()

    def watch() -> None:
        while not done.wait(0.1):
            for event in hub.events(newest) or ():
                if (event.id, event.version) not in seen:
                    seen.add((event.id, event.version))
                    shown.append((time.time(), event))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield shown
    finally:
        done.set()
        thread.join()


def is_same(origin_s: float, quake: Quake, event: Reported) -> bool:
    return (
        abs(event.time_ns * 1e-9 - origin_s) < NEAR_S
        and math.dist(quake.position, event.position) < NEAR_M
    )


def delays_s(
    truth: Sequence[tuple[float, Quake]], shown: Sequence[tuple[float, Reported]]
) -> list[float]:
    """From each origin, in Unix seconds, to its first showing near the right place."""
    firsts = (
        next((at - origin_s for at, event in shown if is_same(origin_s, quake, event)), None)
        for origin_s, quake in truth
    )
    return [delay_s for delay_s in firsts if delay_s is not None]


def spread(values: Sequence[float]) -> str:
    median, most, worst = np.percentile(values or [math.nan], [50, 90, 100])
    return f"median {median:.2f} s, 90% within {most:.2f} s, worst {worst:.2f} s"
