"""Turns dated single-channel traces into blocks, with one sample clock per sensor and rate."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import count

from ..core.blocks import Block, Trace
from ..core.streams import SensorId, StreamId
from ..core.times import NS_PER_S, TimeQuality, to_ns
from .segment import Segment
from .traces import present_parts

WAIT_S = 3.0
_RATE_TOLERANCE = 1e-3
_FULL_SENSOR = 3
_REMEMBERED_TRACES = 1024


def blocks_of(traces: Iterable[Trace]) -> list[Block]:
    """Traces in any order as blocks, which are in time order within each clock."""
    assembler = Assembler()
    return assembler.add(traces) + assembler.flush()


def same_rate(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz - other_hz) <= _RATE_TOLERANCE * other_hz


class Assembler:
    """A stage for every source that dates its own samples. It never reads the wall clock.

    It waits `WAIT_S` of data for a component, at the start and when one lags. A source whose
    components come in packets of unequal duration gives the largest as `packet_samples`.
    `prefix` goes before the names of the clocks, to keep two sources' clocks apart.
    """

    def __init__(self, prefix: str = "", packet_samples: int = 0) -> None:
        self._prefix = prefix
        self._packet_samples = packet_samples
        self._clocks: defaultdict[SensorId, list[_Clock]] = defaultdict(list)
        self._segments: defaultdict[SensorId, Iterator[int]] = defaultdict(count)
        self._recent: dict[StreamId, _Clock] = {}
        self._counts = Counter({"gaps": 0, "repeated_samples": 0, "late_samples": 0})

    def add(self, traces: Iterable[Trace], received_ns: int | None = None) -> list[Block]:
        """Take what arrived together, in any order, and return the blocks that are complete."""
        arrived: dict[_Clock, list[Trace]] = {}
        parts = [present for trace in traces for present in present_parts(trace)]
        for trace in sorted(parts, key=lambda trace: trace.start_ns):
            arrived.setdefault(self._clock_of(trace), []).append(trace)
        blocks = []
        for clock, its_traces in arrived.items():
            for other in self._clocks[clock.sensor]:
                if other not in arrived and other.end_ns < its_traces[0].start_ns - to_ns(WAIT_S):
                    blocks += other.finish()
            blocks += clock.add(its_traces, received_ns)
        return blocks

    def flush(self, ended_before_ns: int | None = None) -> list[Block]:
        """Stop waiting, for every clock or those whose data ended before a time.

        More traces may follow, and they carry on the same count.
        """
        return [
            block
            for clocks in self._clocks.values()
            for clock in clocks
            if ended_before_ns is None or clock.end_ns < ended_before_ns
            for block in clock.flush()
        ]

    def counters(self) -> dict[str, int]:
        return dict(self._counts)

    def _clock_of(self, trace: Trace) -> "_Clock":
        clock = self._recent.get(trace.stream)
        if clock is None or not clock.runs_at(trace.rate_hz):
            sensor = trace.stream.sensor
            clock = next((c for c in self._clocks[sensor] if c.runs_at(trace.rate_hz)), None)
            if clock is None:
                wait = max(round(WAIT_S * trace.rate_hz), self._packet_samples * 3 // 2, 1)
                name = f"{self._prefix}{sensor}@{float(f'{trace.rate_hz:.4g}'):g}"
                clock = _Clock(name, trace, wait, self._segments[sensor], self._counts)
                self._clocks[sensor].append(clock)
            self._recent[trace.stream] = clock
        return clock


class _Backlog:
    """Traces set aside until enough data has come to decide about them."""

    def __init__(self) -> None:
        self.traces: list[Trace] = []
        self.samples: Counter[StreamId] = Counter()
        self.waited = 0
        """The most samples of one stream that were already here when another trace of it came."""

    def append(self, trace: Trace) -> None:
        self.traces.append(trace)
        self.waited = max(self.waited, self.samples[trace.stream])
        self.samples[trace.stream] += len(trace.samples)


class _Clock:
    """Decides where the segments of one sensor at one rate begin and end."""

    def __init__(
        self, name: str, first: Trace, wait: int, numbers: Iterator[int], counts: Counter[str]
    ) -> None:
        self.sensor = first.stream.sensor
        self.end_ns = first.end_ns
        self._name = name
        self._rate_hz = first.rate_hz
        self._wait_samples = wait
        self._numbers = numbers
        self._counts = counts
        self._streams: set[StreamId] = set()
        self._segment: Segment | None = None
        self._held = _Backlog()
        self._leap_held = False
        self._behind: dict[StreamId, _Backlog] = {}
        self._seen: dict[tuple[StreamId, int, int], None] = {}
        self._received_ns: int | None = None

    def runs_at(self, rate_hz: float) -> bool:
        return same_rate(rate_hz, self._rate_hz)

    def add(self, traces: list[Trace], received_ns: int | None) -> list[Block]:
        self._received_ns = received_ns
        self.end_ns = max(trace.end_ns for trace in traces)
        for trace in traces:
            if self._is_repeat(trace):
                self._counts["repeated_samples"] += len(trace.samples)
                continue
            self._held.append(trace)
            self._leap_held |= trace.quality is TimeQuality.LEAP
        discovering = self._segment is None and len(self._held.samples) < _FULL_SENSOR
        if (discovering or self._leap_held) and self._held.waited < self._wait_samples:
            return []
        blocks = self._place_held()
        return blocks + self._segment.release(received_ns) if self._segment else blocks

    def flush(self) -> list[Block]:
        return self._place_held() + self._drain()

    def finish(self) -> list[Block]:
        """The sensor has gone over to another rate."""
        return self._place_held() + self._end_segment()

    def _is_repeat(self, trace: Trace) -> bool:
        """Knowing a trace again tells a long retransmission from a clock that was set back."""
        key = (trace.stream, trace.start_ns, hash((trace.samples.tobytes(), trace.quality)))
        if key in self._seen:
            return True
        self._seen[key] = None
        if len(self._seen) > _REMEMBERED_TRACES:
            del self._seen[next(iter(self._seen))]
        return False

    def _place_held(self) -> list[Block]:
        traces, self._held = self._held.traces, _Backlog()
        self._leap_held = False
        blocks = []
        while leap := next((t for t in traces if t.quality is TimeQuality.LEAP), None):
            # A leap second is dated like the second that follows it.
            second = leap.start_ns // NS_PER_S
            eras: tuple[list[Trace], ...] = ([], [], [])
            for trace in traces:
                own = trace.start_ns // NS_PER_S
                inside = trace.quality is TimeQuality.LEAP and own <= second + 1
                eras[1 if inside else 0 if own < second else 2].append(trace)
            for era in eras[:2]:
                blocks += self._place(era) + self._end_segment()
            traces = eras[2]
        return blocks + self._place(traces)

    def _place(self, traces: list[Trace]) -> list[Block]:
        blocks = []
        streams = {trace.stream for trace in traces}
        if not streams <= self._streams:
            self._streams |= streams
            blocks += self._end_segment()
        if self._segment is None:
            traces = sorted(traces, key=_vertical_ahead)
        for trace in traces:
            if self._segment is None:
                self._segment = Segment(
                    self._name, next(self._numbers), self._streams, self._wait_samples, self._counts
                )
            if not self._segment.is_behind(trace):
                if self._behind and (stale := self._behind.pop(trace.stream, None)):
                    self._counts["repeated_samples"] += stale.samples.total()
                self._segment.place(trace)
                continue
            backlog = self._behind.setdefault(trace.stream, _Backlog())
            backlog.append(trace)
            if backlog.waited > self._wait_samples:
                earlier = [old for backlog in self._behind.values() for old in backlog.traces]
                self._behind = {}
                blocks += self._end_segment() + self._place(earlier)
        return blocks

    def _drain(self) -> list[Block]:
        return self._segment.release(self._received_ns, everything=True) if self._segment else []

    def _end_segment(self) -> list[Block]:
        blocks = self._drain()
        self._segment = None
        return blocks


def _vertical_ahead(trace: Trace) -> int:
    """Time order, in which the vertical sets the count for components that start with it."""
    return trace.start_ns - (to_ns(1 / trace.rate_hz) if trace.stream.component == "Z" else 0)
