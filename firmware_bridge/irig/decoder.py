"""Finds IRIG frames in a stream of samples, whatever the code's kind, level and polarity."""

import re

import numpy as np

from ...core.arrays import Floats, Samples
from .frames import ELEMENTS, ControlBits, Frame, read_symbols
from .pulses import GROUP, KINDS, Group, Kind, PulseReader

_WHOLE = re.compile(r"P[01]{8}P(?:[01]{9}P){9}")
_CUT_SHORT = re.compile(r"P[01]{8}P(?:[01]{9}P){5,8}")
_ANY_FRAME = "P" + "bbbbbbbbP" + "bbbbbbbbbP" * 9
_MINUTE_TO_DAY = slice(10, 50)
_STEP_ERROR_SAMPLES = 12**-0.5
"""An unfiltered step may lie anywhere between two samples."""
_LEAST_ERROR_S = 2e-6
_FRAMES_TO_LOSE = 3


class Decoder:
    """Tries every kind that the rate allows, and keeps to the one that gives a frame.

    `letter` is "B" or "E", or empty for either.
    """

    def __init__(
        self, rate_hz: float, letter: str = "", control_bits: ControlBits | None = None
    ) -> None:
        self.kinds = [k for k in KINDS if k.readable_at(rate_hz) and letter in ("", k.letter)]
        self._rate_hz, self._control_bits = rate_hz, control_bits
        self._tracks: list[_Track] = []
        self._end: int | None = None
        self._lost_at: float | None = None

    def push(self, first_sample: int, values: Samples) -> list[Frame]:
        """Sample numbers may jump over a gap."""
        if first_sample != self._end:
            self._search_from(first_sample)
        self._end = first_sample + len(values)
        clean = np.where(np.isfinite(values), values, 0).astype(float)
        frames: list[Frame] = []
        step = max(round(self._rate_hz), 1)
        for offset in range(0, len(clean), step):
            if self._lost_at is not None and first_sample + offset > self._lost_at:
                self._search_from(first_sample + offset, keep=True)
            for track in self._tracks:
                if found := track.push(clean[offset : offset + step]):
                    frames += found
                    self._tracks, last = [track], found[-1]
                    self._lost_at = last.sample + (1 + _FRAMES_TO_LOSE) * ELEMENTS * last.period
                    break
        return frames

    def finish(self) -> list[Frame]:
        """The last frame, if the data holds at least its time fields."""
        tracks, self._tracks, self._end = self._tracks, [], None
        return next(filter(None, (track.finish() for track in tracks)), [])

    @property
    def steady_until(self) -> float | None:
        """Up to this sample, the elements since the last frame have all come in their places."""
        return self._tracks[0].steady_until if len(self._tracks) == 1 else None

    def _search_from(self, sample: int, keep: bool = False) -> None:
        running = {track.kind: track for track in self._tracks if keep}
        self._lost_at = None
        self._tracks = [
            running.get(kind) or _Track(kind, self._rate_hz, sample, self._control_bits)
            for kind in self.kinds
        ]


class _Track:
    """The frames of one kind."""

    def __init__(
        self, kind: Kind, rate_hz: float, first_sample: int, control_bits: ControlBits | None
    ) -> None:
        self.kind = kind
        self.steady_until: float | None = None
        self._rate_hz, self._control_bits = rate_hz, control_bits
        self._reader = PulseReader(kind, rate_hz, first_sample)
        self._symbols = ""
        self._edges: list[float] = []
        self._steady_after: Frame | None = None
        self._expected = ""
        """That frame's symbols and the next one's, with b for a bit that may be either."""
        self._since_frame = 0
        """Elements since the start of that frame."""

    def push(self, values: Floats) -> list[Frame]:
        return [frame for group in self._reader.push(values) for frame in self._take(group)]

    def finish(self) -> list[Frame]:
        frames = [frame for group in self._reader.finish() for frame in self._take(group)]
        match = _CUT_SHORT.search(self._symbols)
        frame = self._frame(*match.span()) if match else None
        return [*frames, frame] if frame else frames

    def _take(self, group: Group) -> list[Frame]:
        self._check_steady(group)
        self._symbols += group.symbols
        self._edges += group.edges.tolist()
        frame, used = None, max(len(self._symbols) - ELEMENTS + 1, 0)
        if match := _WHOLE.search(self._symbols):
            frame, used = self._frame(*match.span()), match.end()
            self._steady_after, self._since_frame = frame, len(self._symbols) - match.start()
            following = list(_ANY_FRAME)
            # These fields show a drop of a whole group, which leaves the markers in step.
            if frame and frame.reading.second_of_day % 60 + ELEMENTS * self.kind.element_s < 59.5:
                following[_MINUTE_TO_DAY] = match[0][_MINUTE_TO_DAY]
            self._expected = _ANY_FRAME + "".join(following) + _ANY_FRAME
        self._symbols = self._symbols[used:]
        del self._edges[:used]
        return [frame] if frame else []

    def _check_steady(self, group: Group) -> None:
        frame, first = self._steady_after, self._since_frame
        self._since_frame += GROUP
        if frame is None or len(group.symbols) < GROUP:
            return
        pairs = zip(group.symbols, self._expected[first:], strict=False)
        centre = frame.sample + (first + (GROUP - 1) / 2) * frame.period
        allowed = max(2.0, 0.035 * frame.period)
        if (
            first <= 2 * ELEMENTS
            and all(seen == due or (due == "b" and seen in "01") for seen, due in pairs)
            and abs(float(group.edges.sum()) / GROUP - centre) < allowed
        ):
            self.steady_until = float(group.edges[0])
        else:
            self._steady_after = None

    def _frame(self, first: int, stop: int) -> Frame | None:
        kind = self.kind
        reading = read_symbols(self._symbols[first:stop], kind.letter, self._control_bits)
        if reading is None:
            return None
        starts = np.array(self._edges[first:stop])
        least_error = _STEP_ERROR_SAMPLES
        if kind.timed_by_carrier:
            # A few groups may have taken the crossing beside the right one.
            half = self._rate_hz / kind.carrier_hz / 2
            steps = np.diff(starts)
            slips = np.append(0, np.cumsum(np.rint((steps - np.median(steps)) / half)))
            slips -= np.rint(np.median(slips))
            if np.abs(slips).max() > 1 or np.count_nonzero(slips) > 0.3 * len(slips):
                return None
            starts, least_error = starts - slips * half, _LEAST_ERROR_S * self._rate_hz
        line = _fit(starts)
        misses = (starts - line).reshape(-1, GROUP)
        scatter = float(np.median(misses.std(axis=1, ddof=1)))
        # Samples that were dropped inside the frame leave whole groups off the line.
        allowed = max(0.2, 3 * least_error) + 5 * scatter / GROUP**0.5
        if np.abs(misses.mean(axis=1)).max() > allowed:
            return None
        error = max(least_error, 2 * float(misses.std()) / len(starts) ** 0.5)
        return Frame(kind, float(line[0]), float(line[1] - line[0]), len(starts), error, reading)


def _fit(starts: Floats) -> Floats:
    """The least-squares line through evenly spaced points."""
    places = np.arange(len(starts)) - (len(starts) - 1) / 2
    centre = starts.mean()
    line: Floats = centre + places * (places @ (starts - centre)) / (places @ places)
    return line
