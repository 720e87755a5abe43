"""A mine wired to real daemons, and paced by the wall clock."""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..core.times import NS_PER_S
from .daemons import Daemons, RigError, free_ports
from .faults.settings import LinkFault
from .faults.timeline import Timeline
from .hub_client import HubClient
from .link import Link
from .mine import Mine
from .replay import Replay
from .scenario import HUB, Scenario
from .wiring import Wiring, wired_mine

TICK_S = 0.02
_START_LIMIT_S = 120.0
_HEAD_START_S = 2
"""Mine time that is sent at once, so that the triggers are ready sooner."""
_LONGEST_HOLD_S = 30.0
_LONGEST_STEP_S = 2.0


class Stopped(RigError):
    """The user asked to stop."""


class Rig:
    """Made by `running_rig`. The instruments are silent between calls of `feed`."""

    def __init__(
        self,
        wiring: Wiring,
        daemons: Daemons,
        timeline: Timeline,
        hub: HubClient,
        stop: threading.Event,
    ) -> None:
        self.wiring, self.mine, self.nodes = wiring, wiring.mine, wiring.nodes
        self.daemons = daemons
        self.hub = hub
        self.time_s = 0.0
        """The mine time that the instruments have reached."""
        self.ticked_at = self._flowed_at = time.monotonic()
        self.longest_tick_s = 0.0
        """Past a second or so, the instruments are not keeping time."""
        self._timeline, self._stop = timeline, stop

    def start(self) -> None:
        """Start the daemons, and the mine's clock once they are all ready."""
        for name in (HUB, *self.nodes):
            self.daemons.start(name)
        deadline = time.monotonic() + _START_LIMIT_S
        for name, group in self.nodes.items():
            for instrument in group:
                while not instrument.has_reader:
                    self._wait_for(name, deadline)
        while self.hub.nodes() is None:
            self._wait_for(HUB, deadline)
        self._pause(0.2)  # A port is flushed just after it is opened.

        # A fast run starts in the past, so that no sample is ever dated in the future.
        scenario = self.mine.scenario
        gained_s = max(0, round(scenario.duration_s * (1 - 1 / scenario.speed)))
        second, fraction_ns = divmod(time.time_ns(), NS_PER_S)
        self.mine.start_ns = (second - _HEAD_START_S - gained_s) * NS_PER_S
        self.time_s = _HEAD_START_S + fraction_ns / NS_PER_S
        self.ticked_at = self._flowed_at = time.monotonic()

    def feed(self, until_s: float, each_tick: Callable[[], None] = lambda: None) -> None:
        """Run the mine up to a time. Raises `RigError` if a daemon dies, `Stopped` on request."""
        while self.time_s < until_s:
            self._pause(TICK_S)
            self._move_clock()
            for instrument in self.wiring.instruments:
                instrument.advance(self.time_s)
            self._timeline.advance(self.time_s)
            each_tick()

    def _move_clock(self) -> None:
        scenario, now, instruments = self.mine.scenario, time.monotonic(), self.wiring.instruments
        elapsed_s, self.ticked_at = now - self.ticked_at, now
        self.longest_tick_s = max(self.longest_tick_s, elapsed_s)
        # Speed would multiply the data that is lost while a node starts or reopens a port.
        if (
            scenario.speed <= 1
            or self.time_s >= scenario.duration_s
            or self._timeline.has_frozen_node
            or not all(instrument.has_reader for instrument in instruments)
        ):
            self.time_s += elapsed_s * min(scenario.speed, 1)
            self._flowed_at = now
            return
        # A fast run goes no faster than its nodes read, but does not wait for ever.
        if not any(instrument.backed_up for instrument in instruments):
            self._flowed_at = now
        elif now - self._flowed_at < _LONGEST_HOLD_S:
            return
        reached_s = self.time_s + min(elapsed_s * scenario.speed, _LONGEST_STEP_S)
        self.time_s = max(self.time_s, min(reached_s, self._timeline.next_change_s))

    def _wait_for(self, name: str, deadline: float) -> None:
        if time.monotonic() > deadline:
            raise self.daemons.failure(name, f"was not ready within {_START_LIMIT_S:g} s")
        self._pause(0.05)

    def _pause(self, seconds: float) -> None:
        if self._stop.wait(seconds):
            raise Stopped("stopped before the end of the scenario.")
        self.daemons.check()


@contextmanager
def running_rig(
    source: Scenario | Mine | Replay,
    folder: Path,
    *,
    web_port: int = 0,
    stop: threading.Event | None = None,
    keep_records: bool = False,
) -> Iterator[Rig]:
    """A started rig with its files in `folder`. Its daemons end with the block.

    With `keep_records`, each node has a second hub that never answers, so its spool keeps all.
    """
    mine = wired_mine(source) if isinstance(source, Scenario) else source
    folder = folder.absolute()
    with ExitStack() as stack:
        wiring = Wiring(mine, folder, stack)
        absent_hubs = []
        if keep_records:
            unanswered = stack.enter_context(socket.socket())
            unanswered.bind(("127.0.0.1", 0))
            absent_hubs = [f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"]
        web_port, uplink_port = free_ports(web_port)
        direct = f"tcp://127.0.0.1:{uplink_port}"
        linked = {fault.target for fault in mine.scenario.faults if isinstance(fault, LinkFault)}
        links = {name: stack.enter_context(closing(Link(direct))) for name in linked}
        hubs = {n: [links[n].address if n in links else direct, *absent_hubs] for n in wiring.nodes}
        daemons = Daemons(wiring.site, wiring.nodes, web_port, uplink_port, folder, hubs)
        stack.callback(daemons.stop)
        timeline = stack.enter_context(closing(Timeline(wiring, daemons, links)))
        rig = Rig(wiring, daemons, timeline, HubClient(web_port), stop or threading.Event())
        rig.start()
        yield rig
