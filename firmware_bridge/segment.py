"""Numbers the samples of one sensor's components and lays them side by side."""

from collections import Counter, deque
from dataclasses import dataclass, field
from fractions import Fraction
from math import floor

import numpy as np

from ..core.blocks import Block, Stamp, Trace
from ..core.streams import StreamId
from ..core.times import NS_PER_S
from .traces import part

_JITTER_SAMPLES = 0.9


def _sample_number(time_ns: int, rate_hz: float) -> int:
    """Time x rate, rounded exactly. Halves go up, so that neighbours stay one apart."""
    return floor(Fraction(time_ns, NS_PER_S) * Fraction(rate_hz) + Fraction(1, 2))


@dataclass(slots=True)
class _Piece:
    first: int
    end: int
    rank: int
    row: int
    trace: Trace

    def samples_to(self, time_ns: int, number: int) -> float:
        """How far a time lies after a sample, by this piece's dating."""
        elapsed = (time_ns - self.trace.start_ns) * 1e-9 * self.trace.rate_hz
        return elapsed - (number - self.first)

    def number_at(self, time_ns: int) -> int:
        return self.first + floor(self.samples_to(time_ns, self.first) + 0.5)

    def since(self, number: int) -> "_Piece":
        rest = part(self.trace, number - self.first, self.end - self.first)
        return _Piece(number, self.end, self.rank, self.row, rest)


@dataclass(slots=True)
class _Channel:
    row: int
    rank: int
    """The lowest dates the blocks."""
    last: _Piece | None = None
    queue: deque[_Piece] = field(default_factory=deque)
    queued: int = 0
    awaited: bool = True


class Segment:
    """One unbroken count of samples, over a fixed set of components."""

    def __init__(
        self,
        clock: str,
        number: int,
        streams: set[StreamId],
        wait_samples: int,
        counts: Counter[str],
    ) -> None:
        self.streams = tuple(sorted(streams))
        self._clock = clock
        self._number = number
        self._wait_samples = wait_samples
        self._counts = counts
        self._channels = {
            stream: _Channel(row, row - len(streams) * (stream.component == "Z"))
            for row, stream in enumerate(self.streams)
        }
        self._by_rank = sorted(self._channels.values(), key=lambda channel: channel.rank)
        self._released: int | None = None

    def is_behind(self, trace: Trace) -> bool:
        """Whether a trace lies wholly in its channel's past."""
        last = self._channels[trace.stream].last
        return (
            last is not None
            and trace.start_ns < last.trace.start_ns
            and last.samples_to(trace.end_ns, last.end) < 0.5
        )

    def place(self, trace: Trace) -> None:
        channel = self._channels[trace.stream]
        lead = self._lead(channel, trace)
        slip = abs(trace.rate_hz / lead.trace.rate_hz - 1) if lead else 0.0
        # A component that runs at another measured rate is aligned afresh before it slips.
        step = int(0.1 / slip) + 1 if slip else len(trace.samples)
        for first in range(0, len(trace.samples), step):
            self._place(channel, part(trace, first, first + step), lead)

    def release(self, received_ns: int | None, *, everything: bool = False) -> list[Block]:
        """The samples that no awaited component can still add to."""
        busy = [channel for channel in self._by_rank if channel.queue]
        if not busy:
            return []
        stop = max(channel.queue[-1].end for channel in busy)
        if not everything:
            stop = min(stop, self._complete_until(busy))
        pieces = [piece for channel in busy for piece in _take(channel, stop)]
        pieces.sort(key=lambda piece: (piece.first, piece.rank))
        blocks: list[Block] = []
        begin = 0
        while begin < len(pieces):
            end, after = pieces[begin].end, begin + 1
            while after < len(pieces) and pieces[after].first <= end:
                end, after = max(end, pieces[after].end), after + 1
            blocks += self._blocks(pieces[begin:after], end, received_ns)
            begin = after
        return blocks

    def _lead(self, channel: _Channel, trace: Trace) -> _Piece | None:
        """The latest piece of a better-ranked component that is running at this time."""
        for other in self._by_rank:
            if other is channel:
                break
            last = other.last
            if last and last.samples_to(trace.start_ns, last.end) < self._wait_samples:
                return last
        return None

    def _place(self, channel: _Channel, trace: Trace, lead: _Piece | None) -> None:
        last = channel.last
        if (
            last is not None
            and abs(last.samples_to(trace.start_ns, last.end)) < _JITTER_SAMPLES
            and (lead is None or abs(lead.samples_to(trace.start_ns, last.end)) < _JITTER_SAMPLES)
        ):
            first = last.end
        else:
            first = self._number_afresh(trace)
        piece = _Piece(first, first + len(trace.samples), channel.rank, channel.row, trace)
        if last is not None and first < last.end:
            self._counts["repeated_samples"] += min(last.end, piece.end) - first
            if piece.end <= last.end:
                return
            channel.last, piece = piece, piece.since(last.end)
        else:
            channel.last = piece
        if self._released is None or piece.end > self._released - self._wait_samples:
            channel.awaited = True
        if self._released is not None and piece.first < self._released:
            self._counts["late_samples"] += min(self._released, piece.end) - piece.first
            if piece.end <= self._released:
                return
            piece = piece.since(self._released)
        channel.queue.append(piece)
        channel.queued += piece.end - piece.first

    def _number_afresh(self, trace: Trace) -> int:
        known = [channel.last for channel in self._by_rank if channel.last]
        for piece in known:
            if piece.samples_to(trace.start_ns, piece.end) < _JITTER_SAMPLES:
                return piece.number_at(trace.start_ns)
        dated = _sample_number(trace.start_ns, trace.rate_hz)
        if not known:
            return dated
        # After a gap, take the number that a reader starting here would, if the count allows.
        newest = max(known, key=lambda piece: piece.end)
        counted = newest.number_at(trace.start_ns)
        return dated if abs(dated - counted) <= 1 and dated > newest.end else counted

    def _complete_until(self, busy: list[_Channel]) -> int:
        # Lag is measured in samples held, so neither a shared gap nor one long trace counts.
        overdue = None
        for channel in busy:
            newest = channel.queue[-1]
            if channel.queued - (newest.end - newest.first) > self._wait_samples:
                limit = newest.first - self._wait_samples
                overdue = limit if overdue is None else max(overdue, limit)
        start = min(channel.queue[0].first for channel in busy)
        ends = []
        for channel in self._by_rank:
            end = channel.last.end if channel.last else start
            if overdue is not None and end < overdue:
                channel.awaited = False
            if channel.awaited:
                ends.append(end)
        return min(ends)

    def _blocks(self, pieces: list[_Piece], end: int, received_ns: int | None) -> list[Block]:
        """One stretch with no gap, cut only where its dating changes."""
        first = pieces[0].first
        if self._released is not None and first > self._released:
            self._counts["gaps"] += 1
        self._released = end
        samples = np.full((len(self.streams), end - first), np.nan, np.float32)
        daters, trusted = [pieces[0]], pieces[0]
        for piece in pieces:
            samples[piece.row, piece.first - first : piece.end - first] = piece.trace.samples
            if piece.rank <= trusted.rank or piece.first >= trusted.end:
                trusted = piece
                if piece.first > daters[-1].first and _redates(piece, daters[-1]):
                    daters.append(piece)
        stops = [*(dater.first for dater in daters[1:]), end]
        return [
            Block(
                self._clock,
                self._number,
                self.streams,
                dater.trace.rate_hz,
                dater.first,
                samples[:, dater.first - first : stop - first],
                Stamp(dater.trace.start_ns, dater.trace.quality),
                received_ns,
            )
            for dater, stop in zip(daters, stops, strict=True)
        ]


def _redates(piece: _Piece, dater: _Piece) -> bool:
    return (
        piece.rank < dater.rank
        or piece.trace.rate_hz != dater.trace.rate_hz
        or piece.trace.quality != dater.trace.quality
        or abs(dater.samples_to(piece.trace.start_ns, piece.first)) > 0.5
    )


def _take(channel: _Channel, stop: int) -> list[_Piece]:
    taken = []
    while channel.queue and channel.queue[0].first < stop:
        piece = channel.queue.popleft()
        if piece.end > stop:
            channel.queue.appendleft(piece.since(stop))
            head = part(piece.trace, 0, stop - piece.first)
            piece = _Piece(piece.first, stop, piece.rank, piece.row, head)
        channel.queued -= piece.end - piece.first
        taken.append(piece)
    return taken
