"""The simulated mine wired to real daemons, and paced by the wall clock."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..core.times import NS_PER_S
from .daemons import HUB, Daemons, RigError, free_ports
from .hub_client import HubClient
from .instrument import Instrument
from .mine import Mine
from .scenario import Scenario
from .wiring import instruments_of, stations_of_nodes, wired_mine

_TICK_S = 0.02
_START_LIMIT_S = 120.0
_HEAD_START_S = 2
"""Mine time that is sent at once, so that the triggers are ready sooner."""
_LONGEST_HOLD_S = 30.0


class Stopped(RigError):
    """The user asked to stop."""


class Rig:
    """Made by `running_rig`. The instruments are silent between calls of `feed`."""

    def __init__(
        self,
        mine: Mine,
        nodes: dict[str, list[Instrument]],
        daemons: Daemons,
        hub: HubClient,
        stop: threading.Event,
    ) -> None:
        self.mine = mine
        self.daemons = daemons
        self.hub = hub
        self.time_s = 0.0
        """The mine time that the instruments have reached."""
        self.nodes = nodes
        self._instruments = [each for group in nodes.values() for each in group]
        self._stop = stop
        self._ticked_at = self._flowed_at = time.monotonic()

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
        self._ticked_at = self._flowed_at = time.monotonic()

    def feed(self, until_s: float, each_tick: Callable[[], None] = lambda: None) -> None:
        """Run the mine up to a time. Raises `RigError` if a daemon dies, `Stopped` on request."""
        while self.time_s < until_s:
            self._pause(_TICK_S)
            self._move_clock()
            for instrument in self._instruments:
                instrument.advance(self.time_s)
            each_tick()

    def _move_clock(self) -> None:
        scenario, now = self.mine.scenario, time.monotonic()
        elapsed_s, self._ticked_at = now - self._ticked_at, now
        if scenario.speed <= 1 or self.time_s >= scenario.duration_s:
            self.time_s += elapsed_s * min(scenario.speed, 1)
            return
        # A fast run goes no faster than its nodes read, but does not wait for ever.
        if not any(instrument.backed_up for instrument in self._instruments):
            self._flowed_at = now
        elif now - self._flowed_at < _LONGEST_HOLD_S:
            return
        self.time_s += min(elapsed_s * scenario.speed, 2.0)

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
    scenario: Scenario, folder: Path, *, web_port: int = 0, stop: threading.Event | None = None
) -> Iterator[Rig]:
    """A started rig with its files in `folder`. Its daemons end with the block."""
    mine = wired_mine(scenario)
    web_port, uplink_port = free_ports(web_port)
    with ExitStack() as stack:
        nodes: dict[str, list[Instrument]] = {}
        for node, codes in enumerate(stations_of_nodes(scenario)):
            name = f"node{node + 1}"
            made = instruments_of(mine, node, codes, folder.absolute() / name)
            nodes[name] = [stack.enter_context(closing(instrument)) for instrument in made]
        site = mine.write_site(folder.absolute())
        if scenario.fibre_rate_hz:
            from .das.cable import Cable
            from .das.interrogator import Interrogator

            cable = Cable(rate_hz=scenario.fibre_rate_hz)
            nodes[name].append(stack.enter_context(closing(Interrogator(mine, cable))))
            site.write_text(f"{site.read_text()}\n{cable.site_table()}")
        daemons = Daemons(site, nodes, web_port, uplink_port)
        stack.callback(daemons.stop)
        rig = Rig(mine, nodes, daemons, HubClient(web_port), stop or threading.Event())
        rig.start()
        yield rig
