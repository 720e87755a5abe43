"""All of a node's signal work as one stage: blocks in, picks and windows out.

It has no sockets, threads or wall clock. The daemon wires it to instruments, and `process` to
files.
"""

import logging
from collections import defaultdict, deque
from collections.abc import Collection, Iterable

from ..core.blocks import Block
from ..core.messages import ChannelHealth, Gap, Record, Request, SourceHealth
from ..core.picking_settings import Trigger
from ..core.site import Site
from ..core.times import TimeQuality, to_ns
from .neural.pickers import Pickers
from .scales import MAX_RATE_HZ, MIN_RATE_HZ, scales_for
from .segment import Segment
from .sensors import StationOf, group_sensors

_log = logging.getLogger(__name__)

_SILENT_AFTER_NS = to_ns(5)
"""A clock this far behind the newest one is no longer waited for."""
_LONGEST_PAUSE_S = 30.0


class NodePipeline:
    def __init__(
        self,
        site: Site | None,
        station_of: StationOf,
        ring_s: float = 30.0,
        pickers: Pickers | None = None,
    ) -> None:
        self.pickers = pickers or Pickers(site)
        self._site, self._station_of, self._ring_s = site, station_of, ring_s
        self._network = site and site.with_fibres()
        self.last_run_ns: int | None = None
        """Where an earlier run of the node stopped. The time since then is a gap."""
        self._segments: dict[str, Segment] = {}
        self._left_out: dict[str, int] = {}
        self._gaps: list[Gap] = []
        self._ended: set[str] = set()
        self._misdated: set[str] = set()
        self._silent: set[str] = set()
        self._packets_s: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=10))

    def push(self, block: Block) -> list[Record]:
        if self._left_out.get(block.clock) == block.segment or not block.samples.size:
            return []
        if block.received_ns is not None:
            self._packets_s[block.clock].append(block.samples.shape[1] / block.rate_hz)
        segment = self._segments.get(block.clock)
        if segment and segment.number == block.segment:
            return segment.push(block)

        records = self._segments.pop(block.clock).finish() if segment else []
        runs_on = block.clock not in self._ended and block.clock not in self._misdated
        self._ended.discard(block.clock)
        self._misdated.discard(block.clock)
        if block.stamp and block.stamp.quality is TimeQuality.IMPLAUSIBLE:
            self._misdated.add(block.clock)
            runs_on = False
        successor = self._start(block)
        if successor:
            self._segments[block.clock] = successor
            records += successor.push(block)
        else:
            self._left_out[block.clock] = block.segment
        if segment:
            self._gaps += segment.take_gaps()
            if successor and runs_on:
                self._note_break(segment.newest_ns, segment, successor, block)
        elif successor and runs_on and self.last_run_ns and block.received_ns is not None:
            self._note_break(self.last_run_ns, successor, successor, block)
        return records

    def ask(self, request: Request) -> list[Record]:
        records = []
        for clock, segment in self._segments.items():
            records += segment.ask(request, last=clock in self._ended)
        return records

    def end(self, clocks: Iterable[str]) -> list[Record]:
        """As `finish`, for clocks whose recording is over. The time to their next is no gap."""
        ended = sorted(self._segments.keys() & set(clocks))
        self._ended.update(ended)
        return [record for clock in ended for record in self._segments[clock].finish()]

    def finish(self) -> list[Record]:
        """Everything still waiting for samples that will not come."""
        return [record for segment in self._segments.values() for record in segment.finish()]

    def pause_s(self, clock: str) -> float:
        """How long a working source may give nothing. A slow one takes seconds to fill a packet."""
        return min(2 * max(self._packets_s.get(clock, ()), default=0), _LONGEST_PAUSE_S)

    def set_silent(self, clocks: Collection[str]) -> None:
        """Name all the clocks that have stopped, which their own data can't show."""
        self._silent = set(clocks)

    @property
    def stations(self) -> tuple[str, ...]:
        """Those whose data is current, not dead, and timed well enough to locate by."""
        usable = (segment for segment in self._current() if not self._is_ill_timed(segment))
        return tuple(sorted({code for segment in usable for code in segment.moving}))

    @property
    def complete_until_ns(self) -> int | None:
        """Every triggered pick of the current stations before this time has been given."""
        return min((segment.complete_until_ns for segment in self._current()), default=None)

    @property
    def flags(self) -> list[str]:
        """Faults in plain words."""
        ill_timed = filter(self._is_ill_timed, self._current())
        codes = ", ".join(sorted({s.station for segment in ill_timed for s in segment.sensors}))
        poor = f"the time at {codes} is too uncertain to locate by. Check the GPS or the time code"
        return [*self.pickers.flags, *[poor] * bool(codes)]

    def own_health(self) -> list[SourceHealth]:
        """The counters of any stage that keeps some."""
        return []

    def channel_health(self) -> list[ChannelHealth]:
        return [health for s in self._segments.values() for health in s.channel_health()]

    def take_gaps(self) -> list[Gap]:
        """The gaps since the last call."""
        gaps, self._gaps = self._gaps, []
        return gaps + [gap for segment in self._segments.values() for gap in segment.take_gaps()]

    def _current(self) -> list[Segment]:
        clocks = self._segments.keys() - self._misdated - self._silent
        # A file's date, which may be wrong, must not make the instruments seem to lag.
        live = clocks - self._ended or clocks
        newest_ns = max((self._segments[clock].newest_ns for clock in live), default=0)
        return [
            self._segments[clock]
            for clock in clocks
            if newest_ns - self._segments[clock].newest_ns
            < max(_SILENT_AFTER_NS, to_ns(self.pause_s(clock)))
        ]

    def _is_ill_timed(self, segment: Segment) -> bool:
        """The hub would leave its picks out, and must not take that for a quiet mine."""
        site, stations = self._network, {sensor.station for sensor in segment.sensors}
        return bool(
            site
            and segment.clock_error_s > site.worst_clock_error_s
            and len(stations) < site.min_stations
        )

    def _start(self, block: Block) -> Segment | None:
        sensors = group_sensors(block.streams, self._station_of)
        if not sensors:
            return None
        if not MIN_RATE_HZ <= block.rate_hz <= MAX_RATE_HZ:
            if block.clock not in self._left_out:
                _log.warning(
                    "%s is skipped: %g samples/s is outside the %g to %g that can be picked.",
                    *(block.streams[0].sensor, block.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ),
                )
            return None
        site = self._site
        scales = scales_for(
            block.rate_hz, site.settings.trigger if site else Trigger(), site and site.crossing_s
        )
        return Segment(block, sensors, scales, self._ring_s, self.pickers)

    def _note_break(self, since_ns: int, before: Segment, after: Segment, block: Block) -> None:
        resumed_ns = after.newest_ns - to_ns(block.samples.shape[1] / block.rate_hz)
        if resumed_ns - since_ns > to_ns(0.5 / block.rate_hz):
            streams = (stream for sensor in before.sensors for stream in sensor.streams)
            self._gaps += [Gap(str(stream), since_ns, resumed_ns) for stream in streams]
