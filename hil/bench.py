"""The mine's instruments on real ports, for a node that runs on another machine."""

import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from itertools import count, repeat
from pathlib import Path

import zmq

from ..core.errors import InputError
from ..core.tables import CsvWriter
from ..core.times import NS_PER_S, format_time
from .ad_boards import CommandBoard
from .bench_lines import SerialPort, TcpPort
from .clocks import Converter
from .digitizers import Digitizer
from .faults.settings import DaemonFault, LinkFault
from .faults.timeline import Timeline
from .lines import Line
from .mine import Mine
from .node_files import node_file
from .replay import Replay
from .rig import TICK_S
from .wiring import Cabling, Wiring, kind_of, nodes_of

_HEADER = """\
# Written by `minequake hil serve`, which overwrites it: edit a copy on the node. There, add `hubs`
# and keys for a hub on another machine, and give each serial `port` the node's own name for it.
"""


class BenchCabling(Cabling):
    """Serial instruments get the `devices` in turn. All else gets TCP ports, counting up."""

    def __init__(self, devices: Sequence[str], host: str, first_port: int) -> None:
        """A `first_port` of 0 takes any that are free. Raises `InputError`."""
        try:
            self.host = socket.gethostbyname(host)
        except (OSError, UnicodeError):
            self.host = "0.0.0.0"
        if self.host == "0.0.0.0":
            raise InputError(
                f"--host {host}: give the IPv4 address by which the node reaches here."
            )
        self.devices = list(devices)
        self._ports = count(first_port) if first_port else repeat(0)

    def serial_line(self, name: Path, baud: int) -> Line:
        if self.devices:
            return SerialPort(self.devices.pop(0), baud)
        return TcpPort(*self.listening_place())

    def board(self, converter: Converter, folder: Path) -> Digitizer:
        return CommandBoard(converter, TcpPort(*self.listening_place()))

    def listening_place(self) -> tuple[str, int]:
        return self.host, next(self._ports)


def check_for_bench(mine: Mine | Replay, path: Path) -> None:
    """Raises `InputError`."""
    scenario = mine.scenario
    if scenario.speed != 1:
        raise InputError(f"{path}: a bench runs in real time. Remove 'speed'.")
    for kind in {kind_of(scenario, node) for node in range(scenario.nodes)} & {"iio", "sentinel"}:
        raise InputError(f"{path}: {kind} has no cable to another machine. Change 'instruments'.")
    for number, fault in enumerate(scenario.faults, 1):
        if isinstance(fault, LinkFault | DaemonFault):
            raise InputError(
                f"{path}: in 'faults[{number}]': on a bench, the rig has only the instruments. "
                f"Remove {fault.kind}, and do it by hand."
            )


def serve(
    mine: Mine | Replay,
    cabling: BenchCabling,
    out: Path,
    stop: threading.Event,
    on_ready: Callable[[list[str]], None],
) -> None:
    """Run to the scenario's end. `on_ready` is told where each instrument is, a line for each."""
    out.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        wiring = _wire(mine, cabling, out, stack)
        site = wiring.site.name if wiring.site.parent == out else str(wiring.site)
        for name, instruments in wiring.nodes.items():
            text = node_file({"name": name, "site": site, "spool": f"{name}.db"}, instruments)
            (out / f"{name}.toml").write_text(_HEADER + text, encoding="utf-8")
        timeline = Timeline(wiring)
        mine.start_ns = time.time_ns() // NS_PER_S * NS_PER_S
        started_at = time.monotonic() - (time.time_ns() - mine.start_ns) / NS_PER_S
        _write_events(mine, out / "true-events.csv")
        on_ready(_places(wiring))
        time_s = 0.0
        while time_s < mine.scenario.duration_s and not stop.wait(TICK_S):
            time_s = time.monotonic() - started_at
            for instrument in wiring.instruments:
                instrument.advance(time_s)
            timeline.advance(time_s)


def _wire(mine: Mine | Replay, cabling: BenchCabling, out: Path, stack: ExitStack) -> Wiring:
    _spare_own_files(out, ["site.toml", *(f"{name}.toml" for name in nodes_of(mine))])
    try:
        wiring = Wiring(mine, out, stack, cabling)
    except (OSError, OverflowError, zmq.ZMQError) as error:
        if getattr(error, "filename", None):
            raise
        raise InputError(
            f"can't listen on {cabling.host}: {error}. Choose another --host or --port."
        ) from None
    if cabling.devices:
        raise InputError(
            f"no serial instrument is left for --serial {cabling.devices[0]}. Leave it out, or "
            "put gcf or frames among the scenario's 'instruments'."
        )
    return wiring


def _spare_own_files(out: Path, names: Sequence[str]) -> None:
    """A folder that is not from an earlier bench may hold a real mine's settings."""
    mark = out / "true-events.csv"
    for name in ("stations.csv", *names):
        if (out / name).exists() and not mark.exists():
            raise InputError(f"{out / name} would be overwritten. Give --out another folder.")
    mark.touch()


def _places(wiring: Wiring) -> list[str]:
    lines = []
    for name, instruments in wiring.nodes.items():
        for instrument in instruments:
            source = instrument.source_settings
            codes = instrument.converter.codes if isinstance(instrument, Digitizer) else ["fibre"]
            keys = [key for key in ("host", "port", "address", "baud", "command") if key in source]
            place = ", ".join(f"{key} {source[key]}" for key in keys)
            lines.append(f"{name}: {' '.join(codes)} by {source['kind']}, {place}")
    return lines


def _write_events(mine: Mine | Replay, path: Path) -> None:
    events = mine.quakes(0, mine.scenario.duration_s) if isinstance(mine, Mine) else mine.reference
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = CsvWriter(file, ("time", "x", "y", "z", "energy_j"))
        for event in events or ():
            time_text = format_time(mine.time_ns(event.time_s))
            place = (round(float(value), 1) for value in event.position)
            writer.write((time_text, *place, event.energy_j and float(f"{event.energy_j:.3g}")))
