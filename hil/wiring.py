"""Which instruments record the mine's stations, by which clocks, and for which node."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from .ad_boards import IioBoard, PipedBoard
from .clocks import Clock, Converter
from .file_recorder import FileRecorder
from .frame_digitizer import FrameDigitizer
from .gcf_digitizer import GcfDigitizer
from .instrument import Instrument
from .irig_signal import IrigSignal
from .layout import LONGWALL
from .mine import Mine
from .scenario import InstrumentKind, Scenario
from .seedlink_server import SeedLinkDigitizer

_BOARD_RATE_HZ = 4000.0
_RATES_HZ = {**dict.fromkeys(("command", "iio", "sentinel"), _BOARD_RATE_HZ), "frames": 1000.0}


def stations_of_nodes(scenario: Scenario) -> list[list[str]]:
    """Shared out from west to east."""
    codes = [each.station.code for each in sorted(LONGWALL, key=lambda each: each.station.x)]
    return [
        [code for row, code in enumerate(codes) if row * scenario.nodes // len(codes) == node]
        for node in range(scenario.nodes)
    ]


def kind_of(scenario: Scenario, node: int) -> InstrumentKind:
    return scenario.instruments[node % len(scenario.instruments)]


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


def instruments_of(
    mine: Mine, node: int, codes: Sequence[str], folder: Path
) -> Iterator[Instrument]:
    """Digitizers of GCF and SeedLink have GPS. The others record IRIG-B, and drift."""
    kind, clock = kind_of(mine.scenario, node), clock_of(mine.scenario, node)
    if kind in ("command", "iio", "sentinel"):
        converter = Converter(mine, codes, clock, IrigSignal())
        if kind == "sentinel":
            yield FileRecorder(converter, folder)
        else:
            yield IioBoard(converter, folder) if kind == "iio" else PipedBoard(converter, folder)
        return
    for code in codes:
        if kind == "frames":
            yield FrameDigitizer(Converter(mine, [code], clock, IrigSignal(carrier_hz=0), bits=16))
        elif kind == "seedlink":
            yield SeedLinkDigitizer(Converter(mine, [code]))
        else:
            yield GcfDigitizer(mine, code, packed=True)
