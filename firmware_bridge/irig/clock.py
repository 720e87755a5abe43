"""Decides, from a recorded time code, how each stretch of samples is dated.

Samples are dated once the code beside them has been seen to run on unbroken. The clock is set, or
moved, only by two frames that agree with each other.
"""

from collections import Counter, deque
from dataclasses import dataclass
from datetime import UTC, datetime
from math import ceil, hypot

from ...core.arrays import Samples
from ...core.blocks import Stamp
from ...core.times import NS_PER_S, TimeQuality, from_datetime, to_datetime, to_ns
from .decoder import Decoder
from .frames import ELEMENTS, ControlBits, Frame
from .line import Line, middle_of

_FITTED_FRAMES = 60
_FITTED_S = 300
_WAIT_S = {"B": 5.0, "E": 35.0}
"""Long enough for two whole frames after a broken one."""
_LEAST_TOLERANCE_S = 40e-6
_LOCKED_WITHIN_S = 1e-5
_LONGEST_DROP_S = 600


@dataclass(frozen=True, slots=True)
class Dating:
    """How the samples up to `stop` are dated, from where the last dating stopped."""

    stop: int
    line: Line | None
    """None if the code has never been locked."""
    quality: TimeQuality
    doubt_s: float
    """An error beside that of the line."""
    after_break: bool
    """Time does not run on from the samples before."""

    def stamp(self, first: int, stop: int) -> Stamp | None:
        """Of sample `first`, with an error that holds up to `stop`."""
        if self.line is None:
            return None
        error_s = hypot(max(self.line.error_s(first), self.line.error_s(stop)), self.doubt_s)
        return Stamp(self.line.time_of(first), self.quality, round(error_s, 7))


class CodeClock:
    """For one unbroken count of samples. `counts` gets the running totals.

    With `patient`, as for a file, it waits for the code until the data ends.
    """

    def __init__(
        self,
        rate_hz: float,
        first_sample: int,
        counts: Counter[str],
        letter: str = "",
        control_bits: ControlBits | None = None,
        patient: bool = False,
    ) -> None:
        self._decoder = Decoder(rate_hz, letter, control_bits)
        self._rate_hz, self._counts, self._patient = rate_hz, counts, patient
        self._letter = letter or "E"
        self._dated = self._end = first_sample
        self._near_ns = 0
        self._frames: deque[Frame] = deque(maxlen=_FITTED_FRAMES)
        self._line: Line | None = None
        self._rival: Frame | None = None
        self._lost = self._broken = False
        self._out: list[Dating] = []

    def push(self, first_sample: int, values: Samples, near_ns: int) -> list[Dating]:
        """`near_ns` is about the time of the last sample. It gives the year to a code with none."""
        self._end, self._near_ns = first_sample + len(values), near_ns
        for frame in self._decoder.push(first_sample, values):
            self._take(frame)
        steady = self._decoder.steady_until
        if self._line and steady and not (self._rival or self._lost):
            # A leap second shows only when its frame is whole.
            self._date(min(steady, self._line.sample_at(_next_month_ns(self._frames[-1].time_ns))))
        overdue = self._end - self._dated > _WAIT_S[self._letter] * self._rate_hz
        if self._lost or (overdue and not self._patient):
            self.give_up()
        return self.take()

    def finish(self) -> list[Dating]:
        """Date all that is left."""
        for frame in self._decoder.finish():
            self._take(frame)
        frame_samples = self._frames[-1].period * ELEMENTS if self._frames else 0
        if self._rival or self._end - self._dated > 1.2 * frame_samples:
            self.give_up()
        self._date(self._end)
        return self.take()

    def give_up(self) -> None:
        """Stop waiting for the code, until it is seen again."""
        self._lost = True
        self._date(self._end, TimeQuality.HOLDOVER)

    def take(self) -> list[Dating]:
        datings, self._out = self._out, []
        return datings

    def _take(self, frame: Frame) -> None:
        near_ns = self._near_ns - to_ns((self._end - frame.sample) / self._rate_hz)
        frame = frame.dated(frame.reading.time_ns(near_ns))
        self._letter = frame.kind.letter
        self._counts["time_frames"] += 1
        rival, self._rival = self._rival, None
        if self._line and abs(self._line.miss_s(frame)) < self._tolerance_s(self._line, frame):
            self._counts["bad_time_frames"] += rival is not None
            self._accept(frame)
        elif frame.reading.leap:
            self.give_up()
        elif rival and frame.follows(rival):
            self._move_to(rival, frame)
        else:
            self._counts["bad_time_frames"] += rival is not None
            self._rival = frame

    def _tolerance_s(self, line: Line, frame: Frame) -> float:
        error_s = max(line.fit_error_s(middle_of(frame)[0]), frame.error_samples / self._rate_hz)
        return max(0.4 / self._rate_hz, _LEAST_TOLERANCE_S) + 4 * error_s

    def _accept(self, frame: Frame) -> None:
        self._lost = False
        self._frames.append(frame)
        while len(self._frames) > 2 and frame.time_ns - self._frames[0].time_ns > to_ns(_FITTED_S):
            self._frames.popleft()
        self._line = Line.through(self._frames)
        if not frame.reading.leap:
            self._date(frame.sample + 0.9 * frame.elements * frame.period)
            return
        self._date(frame.sample)
        self._broken = True
        self._date(frame.sample + self._line.rate_hz, TimeQuality.LEAP)
        self._broken = True
        earlier = [each.dated(each.time_ns - NS_PER_S) for each in self._frames]
        self._frames = deque(earlier, maxlen=_FITTED_FRAMES)
        self._line = Line.through(self._frames)

    def _move_to(self, first: Frame, second: Frame) -> None:
        if self._line is None:
            self._broken = self._lost
        else:
            step_s = self._line.miss_s(first)
            drifted_s = 4 * self._line.error_s(middle_of(first)[0]) + 0.5 / self._rate_hz
            if abs(step_s) > max(drifted_s, 2 * _LEAST_TOLERANCE_S):
                # The step lies somewhere among the samples that are still waiting.
                self._date(first.sample, TimeQuality.HOLDOVER, abs(step_s))
                self._broken = True
                self._counts["time_steps"] += 1
                if 0 < step_s < _LONGEST_DROP_S:
                    self._counts["dropped_samples"] += round(step_s * self._line.rate_hz)
        self._frames.clear()
        self._frames.append(first)
        self._accept(second)

    def _date(
        self, until: float, quality: TimeQuality = TimeQuality.LOCKED, doubt_s: float = 0.0
    ) -> None:
        stop = min(ceil(until), self._end)
        if stop <= self._dated:
            return
        admitted_s = self._frames[-1].reading.error_s if self._frames else 0.0
        if quality is TimeQuality.LOCKED and admitted_s > _LOCKED_WITHIN_S:
            quality = TimeQuality.HOLDOVER
        doubt_s = hypot(doubt_s, admitted_s)
        self._out.append(Dating(stop, self._line, quality, doubt_s, self._broken))
        self._dated, self._broken = stop, False


def _next_month_ns(time_ns: int) -> int:
    moment = to_datetime(time_ns)
    year, month = divmod(12 * moment.year + moment.month, 12)
    return from_datetime(datetime(year, month + 1, 1, tzinfo=UTC))
