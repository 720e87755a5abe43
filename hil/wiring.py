"""Which instruments record the mine's stations, by which clocks, and for which node."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from .ad_boards import IioBoard, PipedBoard
from .clocks import Clock, Converter
from .digitizers import Digitizer
from .faults.settings import CutFibre
from .file_recorder import FileRecorder
from .frame_digitizer import FrameDigitizer
from .gcf_digitizer import GcfDigitizer
from .instrument import Instrument
from .irig_signal import IrigSignal
from .layout import LONGWALL, Geophone
from .lines import Line, Pty
from .mine import Mine
from .replay import Replay, time_code_for
from .scenario import InstrumentKind, Scenario
from .seedlink_server import SeedLinkDigitizer

_BOARD_RATE_HZ = 4000.0
_RATES_HZ = {**dict.fromkeys(("command", "iio", "sentinel"), _BOARD_RATE_HZ), "frames": 1000.0}
_STATIONS_A_BOARD = 32


def stations_of_nodes(
    scenario: Scenario, geophones: Iterable[Geophone] = LONGWALL
) -> list[list[str]]:
    """Shared out from west to east."""
    codes = [each.station.code for each in sorted(geophones, key=lambda each: each.station.x)]
    return [
        [code for row, code in enumerate(codes) if row * scenario.nodes // len(codes) == node]
        for node in range(scenario.nodes)
    ]


def nodes_of(mine: Mine | Replay) -> dict[str, list[str]]:
    """Each node's name and stations."""
    shares = stations_of_nodes(mine.scenario, mine.geophones.values())
    return {f"node{number}": codes for number, codes in enumerate(shares, 1)}


def kind_of(scenario: Scenario, node: int) -> InstrumentKind:
    return "command" if scenario.replay else scenario.instruments[node % len(scenario.instruments)]


def clock_of(scenario: Scenario, node: int) -> Clock:
    """Each node's is later than the last one's, and they run fast and slow by turns."""
    clocks = scenario.clocks
    return Clock(-(node + 1) * clocks.apart_s, (-1) ** node * clocks.drift_ppm)


def wired_mine(scenario: Scenario) -> Mine:
    """The mine, with each station at the rate of the instrument that records it."""
    rates_hz = {
        code: _RATES_HZ.get(kind_of(scenario, node))
        for node, codes in enumerate(stations_of_nodes(scenario))
        for code in codes
    }
    geophones = [replace(g, rate_hz=rates_hz[g.station.code] or g.rate_hz) for g in LONGWALL]
    return Mine(scenario, geophones=geophones)


class Cabling:
    """How nodes reach their instruments: by ptys, pipes and loopback, on this machine."""

    def serial_line(self, name: Path, baud: int) -> Line:
        return Pty(name)

    def board(self, converter: Converter, folder: Path) -> Digitizer:
        return PipedBoard(converter, folder)

    def listening_place(self) -> tuple[str, int]:
        """The host and port for one more server."""
        return "127.0.0.1", 0


class Wiring:
    """Every node's instruments, and the site file. They close with `stack`."""

    def __init__(
        self, mine: Mine | Replay, folder: Path, stack: ExitStack, cabling: Cabling | None = None
    ) -> None:
        self.mine, self._cabling = mine, cabling or Cabling()
        self.stations = nodes_of(mine)
        self.nodes: dict[str, list[Instrument]] = {name: [] for name in self.stations}
        self.digitizers: dict[str, Digitizer] = {}
        """By station. A board is there for each of its stations."""
        for node, (name, codes) in enumerate(self.stations.items()):
            for digitizer in self._digitizers_of(node, codes, folder / name):
                self.nodes[name].append(stack.enter_context(closing(digitizer)))
                self.digitizers |= dict.fromkeys(digitizer.converter.codes, digitizer)
        self.site = mine.write_site(folder)
        if isinstance(mine, Mine) and mine.scenario.fibre_rate_hz:
            interrogator = self._interrogator(mine, mine.scenario.fibre_rate_hz)
            self.nodes[name].append(stack.enter_context(closing(interrogator)))
        self.instruments = [each for group in self.nodes.values() for each in group]

    def _digitizers_of(self, node: int, codes: Sequence[str], folder: Path) -> Iterator[Digitizer]:
        """Those of GCF and SeedLink have GPS. The others record IRIG-B, and drift."""
        mine, cabling = self.mine, self._cabling
        kind, clock = kind_of(mine.scenario, node), clock_of(mine.scenario, node)
        if isinstance(mine, Replay):
            for number, (rate_hz, group) in enumerate(_boards_of(mine, codes), 1):
                converter = Converter(mine, group, clock, time_code_for(rate_hz), bits=None)
                yield cabling.board(converter, folder / str(number))
        elif kind in ("command", "iio", "sentinel"):
            make = {"command": cabling.board, "iio": IioBoard, "sentinel": FileRecorder}[kind]
            yield make(Converter(mine, codes, clock, IrigSignal()), folder)
        else:
            yield from (self._digitizer(kind, code, clock, folder) for code in codes)

    def _digitizer(self, kind: InstrumentKind, code: str, clock: Clock, folder: Path) -> Digitizer:
        def port(baud: int) -> Line:
            return self._cabling.serial_line(folder / code, baud)

        if kind == "frames":
            level_shift = IrigSignal(carrier_hz=0)
            return FrameDigitizer(Converter(self.mine, [code], clock, level_shift, bits=16), port)
        if kind == "seedlink":
            return SeedLinkDigitizer(Converter(self.mine, [code]), *self._cabling.listening_place())
        return GcfDigitizer(self.mine, code, packed=True, ports=port)

    def _interrogator(self, mine: Mine, rate_hz: float) -> Instrument:
        from .das.cable import Cable
        from .das.interrogator import Interrogator

        cuts = ((f.at_s, f.distance_m) for f in mine.scenario.faults if isinstance(f, CutFibre))
        cable = Cable(rate_hz=rate_hz, cut=next(cuts, None))
        self.site.write_text(f"{self.site.read_text()}\n{cable.site_table()}")
        return Interrogator(mine, cable, *self._cabling.listening_place())


def _boards_of(replay: Replay, codes: Sequence[str]) -> Iterator[tuple[float, list[str]]]:
    """A board has one rate, so that no recording need be resampled."""
    rates_hz = {code: replay.geophones[code].rate_hz for code in codes}
    for rate_hz, alike in groupby(sorted(codes, key=rates_hz.__getitem__), rates_hz.__getitem__):
        group = list(alike)
        for first in range(0, len(group), _STATIONS_A_BOARD):
            yield rate_hz, group[first : first + _STATIONS_A_BOARD]
