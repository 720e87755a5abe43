"""Starts and ends a scenario's faults as the mine's time passes."""

import math
from collections import deque
from collections.abc import Callable, Mapping

from ..daemons import Daemons
from ..digitizers import Digitizer, LineDigitizer
from ..link import Link
from ..scenario import HUB
from ..seedlink_server import SeedLinkDigitizer
from ..seeds import generator
from ..wiring import Wiring
from .processes import fill_disk, freeze
from .settings import (
    CorruptBytes,
    DaemonFault,
    EquipmentFault,
    LinkFault,
    PortFault,
    SignalFault,
    SlowLink,
)
from .targets import stations_of, targeted_faults

_Undo = Callable[[], object]


class Timeline:
    """Without `daemons` and `links`, as on a bench, only instruments can have faults."""

    def __init__(
        self,
        wiring: Wiring,
        daemons: Daemons | None = None,
        links: Mapping[str, Link] | None = None,
    ) -> None:
        self._wiring, self._daemons, self._links = wiring, daemons, links or {}
        changes = []
        for fault in targeted_faults(wiring.mine.scenario):
            if isinstance(fault, SignalFault):
                for code in stations_of(fault, wiring.stations):
                    wiring.digitizers[code].converter.faults[code].append(fault)
            else:
                changes += [(fault.at_s, True, fault), (fault.end_s, False, fault)]
        # At one instant, what ends goes before what starts.
        self._changes = deque(sorted(changes, key=lambda c: (round(c[0], 6), c[1])))
        self._undo: dict[EquipmentFault, list[_Undo]] = {}

    @property
    def next_change_s(self) -> float:
        return self._changes[0][0] if self._changes else math.inf

    @property
    def has_frozen_node(self) -> bool:
        return any(fault.kind == "freeze" and fault.target != HUB for fault in self._undo)

    def advance(self, time_s: float) -> None:
        while self.next_change_s <= time_s:
            _, starts, fault = self._changes.popleft()
            if starts:
                self._undo[fault] = self._start(fault)
            else:
                self._end(fault)

    def close(self) -> None:
        """Let the daemons be stopped cleanly, if the run ends in the middle of a fault."""
        for fault in [each for each in self._undo if each.kind in ("freeze", "full_disk")]:
            self._end(fault)

    def _end(self, fault: EquipmentFault) -> None:
        for undo in self._undo.pop(fault):
            undo()

    def _start(self, fault: EquipmentFault) -> list[_Undo]:
        if isinstance(fault, LinkFault):
            return [_break_link(fault, self._links[fault.target])]
        if isinstance(fault, DaemonFault):
            assert self._daemons
            return [_break_daemon(fault, self._daemons)]
        codes = stations_of(fault, self._wiring.stations)
        return [_break_port(fault, each) for each in {self._wiring.digitizers[c] for c in codes}]


def _break_link(fault: LinkFault, link: Link) -> _Undo:
    if isinstance(fault, SlowLink):
        link.delay(fault.delay_s)
    elif fault.kind == "link_cut":
        link.cut()
    else:
        link.half_open()
    return link.mend


def _break_daemon(fault: DaemonFault, daemons: Daemons) -> _Undo:
    name = fault.target
    if fault.kind == "freeze":
        return freeze(daemons.pid(name))
    if fault.kind == "full_disk":
        return fill_disk(daemons.pid(name), daemons.log(name))
    daemons.kill(name)
    return lambda: daemons.start(name)


def _break_port(fault: PortFault, digitizer: Digitizer) -> _Undo:
    if isinstance(digitizer, SeedLinkDigitizer):
        digitizer.unplug()
        return digitizer.plug
    assert isinstance(digitizer, LineDigitizer)
    line, converter = digitizer.line, digitizer.converter
    if isinstance(fault, CorruptBytes):
        random = generator(converter.mine.scenario.seed, "corrupt", converter.codes[0], fault.at_s)
        line.corrupt(fault.share, random)
        return lambda: line.corrupt(0, random)
    line.unplug()
    return line.plug
