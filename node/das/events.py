"""Arrivals in all bands of a run, gathered into events that each have one start and one end."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Samples
from .arrival import Arrival
from .band import FRAME
from .judge import Judge
from .onsets import mean_of_known, median_of_known
from .run import Run

WAIT_S = 0.6
"""For a wave to cross the fibre, and for S to follow a faint P."""
_LEAST_WAIT = 128
"""Samples. A slow recording is of slow waves."""
_FIRST_ARRIVAL = 0.7
"""Of the threshold: enough to date an event that a later arrival has proved."""
_MOST_EXAMINED = 12
_NOISE_FRAMES = 48
_SMOOTH_FRAMES = 8
_STILL_SHAKING = 1.5
_QUIET_S = 0.4
_LONGEST_DOUBTFUL_S = 60.0
_DISTINCT_S, _DISTINCT_OCTAVES, _DISTINCT_EVIDENCE = 2.0, 3, 3.0
_LEVEL_S = 3.0
_DIED_AWAY = 0.25
_PROMINENT, _SUDDEN = 8.5, 80.0
_LONGEST = 2000
"""Samples of the event's best band. A later arrival is another event, and twice this ends it."""


@dataclass(frozen=True, slots=True)
class Detection:
    time_ns: int
    duration_s: float
    score: float
    """One is the threshold."""


@dataclass(eq=False)
class Event:
    best: Arrival
    start: float
    time_ns: int
    score: float
    score_per_evidence: float
    noise: Samples
    """Of the best arrival's bins."""
    end: float
    """The last sample that is known to have been shaking."""
    next_frame: int
    doubtful: bool
    """It began as a machine does, so it counts only if it dies away, which a machine does not."""

    level: float = 0.0
    """Energy over the noise, smoothed."""
    peak_level: float = 0.0

    def takes_in(self, arrival: Arrival, rate_hz: float) -> bool:
        """A long rumble must not hide a later event that is far higher or far plainer."""
        later = arrival.rough_sample > self.start + _DISTINCT_S * rate_hz
        higher = arrival.band.halvings <= self.best.band.halvings - _DISTINCT_OCTAVES
        plainer = arrival.path.evidence >= _DISTINCT_EVIDENCE * self.best.path.evidence
        within = arrival.rough_sample <= self.reach(rate_hz)
        return within and not self.doubtful and not (later and (higher or plainer))

    def reach(self, rate_hz: float) -> float:
        """The sample up to which a further arrival is part of it."""
        quiet = max(_QUIET_S * rate_hz, (self.end - self.start) / 3)
        return min(self.end + quiet, self.start + (_LONGEST << self.best.band.halvings))


class EventFinder:
    def __init__(self, run: Run, judge: Judge) -> None:
        self._run, self._judge = run, judge
        self._wait = max(WAIT_S * run.rate_hz, _LEAST_WAIT)
        self._waiting: list[Arrival] = []
        self._faults: deque[Arrival] = deque(maxlen=4 * _MOST_EXAMINED)
        """Remembered, since a slow band shows the same fault later."""
        self._covered = -np.inf
        """Arrivals up to this sample belong to events that have ended."""
        self.open: Event | None = None

    @property
    def settled(self) -> int:
        """No event is still to be found that starts before this sample, in bands over 8 Hz."""
        starts = [arrival.rough_sample for arrival in self._waiting]
        return max(0, int(min([*starts, self._run.done]) - self._wait))

    def step(self, last: bool = False) -> tuple[list[Event], list[Detection]]:
        """The events that have begun, and those that have ended."""
        run, wait = self._run, self._wait
        for band in run.bands:
            paths = band.scan(self._judge.faintest)
            self._waiting += [Arrival(band, path) for path in paths]
        self._waiting.sort(key=lambda arrival: arrival.rough_sample)
        self._follow()
        begun, ended = [], []
        while self._waiting:
            start = self._waiting[0].rough_sample
            if self.open and self.open.takes_in(self._waiting[0], run.rate_hz):
                self._absorb(self.open, self._waiting.pop(0))
            elif start <= self._covered:
                del self._waiting[0]
            elif (until := self._waiting[0].seen_sample + wait) <= run.done or last:
                event = self._decide(until)
                if self.open and self.open.doubtful and start <= self.open.reach(run.rate_hz):
                    slower = event and event.best.band.halvings > self.open.best.band.halvings
                    event = None if event and (event.doubtful or slower) else event
                    self.open = None if event else self.open
                if event:
                    ended += self._close()
                    self.open, self._covered = event, min(self._covered, event.start)
                    begun += [] if event.doubtful else [event]
                    self._follow()
            else:
                break
        if self.open and self.open.doubtful and self._is_machine(self.open):
            self.open = None
        if self.open and (last or self._is_over(self.open)):
            ended += self._close()
        return begun, ended

    def _decide(self, until: float) -> Event | None:
        """Judge the arrivals that start by a sample. They wait no longer."""
        arrivals = [a for a in self._waiting if a.rough_sample <= until]
        del self._waiting[: len(arrivals)]
        finest, threshold = self._run.bands[0], self._judge.threshold
        sound: list[Arrival] = []
        ranked = sorted(arrivals, key=lambda arrival: -arrival.path.evidence)
        for arrival in dict.fromkeys(ranked[:_MOST_EXAMINED] + arrivals[:_MOST_EXAMINED]):
            if arrival.is_simultaneous(finest):
                self._faults.append(arrival)
            elif not arrival.is_gradual() and arrival.prominence() >= _PROMINENT:
                sound.append(arrival)
        sound = [a for a in sound if not any(_is_echo(a, fault) for fault in self._faults)]
        if not sound:
            return None
        best = sound[0]
        score = self._judge.score(self._run, best)
        if score < 1:
            return None
        clear = [a for a in sound if a.path.evidence >= _FIRST_ARRIVAL * threshold] or [best]
        first = _first_of(clear)
        start, band = max(first.sample, 0), best.band
        frame = band.own_sample(start) // FRAME
        bins = band.bins_of(best.groups)
        noise = mean_of_known(band.energy.read(bins, frame - _NOISE_FRAMES, max(frame, 1)))
        end = max(_last_sample(a) for a in (best, *clear) if a.band.halvings <= band.halvings)
        doubtful = all(arrival.is_swelling() for arrival in clear) or (
            best.lingers() and max(arrival.prominence() for arrival in clear) < _SUDDEN
        )
        if doubtful:
            earlier = band.energy.read(bins, frame - 4 * _NOISE_FRAMES, frame - 2 * _NOISE_FRAMES)
            noise = np.fmin(noise, mean_of_known(earlier))
        scores = score, score / best.path.evidence
        return Event(best, start, self._run.time_of(start), *scores, noise, end, frame, doubtful)

    def _absorb(self, event: Event, arrival: Arrival) -> None:
        # A path is still gathering evidence when a long fibre's event is decided.
        weight = event.score_per_evidence
        event.score = max(event.score, weight * arrival.path.evidence)
        fine = arrival.band.halvings <= event.best.band.halvings
        if fine and arrival.path.evidence >= self._judge.threshold:
            event.end = max(event.end, _last_sample(arrival))

    def _follow(self) -> None:
        """Move the open event's end on while most of its bins are louder than before it."""
        if not (event := self.open):
            return
        band = event.best.band
        bins = band.bins_of(event.best.groups)
        first = max(event.next_frame, band.energy.start)
        count = (band.energy.end - first) // _SMOOTH_FRAMES
        event.next_frame = first + count * _SMOOTH_FRAMES
        energy = band.energy.read(bins, first, event.next_frame)
        levels = energy.reshape(len(bins), count, _SMOOTH_FRAMES).mean(axis=2)
        weight = min(1.0, _SMOOTH_FRAMES * FRAME / band.rate_hz / _LEVEL_S)
        for level in (levels / event.noise[:, None]).T:
            event.level += weight * (median_of_known(level, event.level) - event.level)
            event.peak_level = max(event.peak_level, event.level)
        shares = (levels > _STILL_SHAKING * event.noise[:, None]).mean(axis=0)
        shaking = shares >= (0.3 if event.doubtful else 0.5)
        for number in np.flatnonzero(shaking).tolist():
            start = band.sample_of((first + number * _SMOOTH_FRAMES) * FRAME)
            if start <= event.end + max(
                _QUIET_S * self._run.rate_hz, (event.end - event.start) / 3
            ):
                event.end = max(event.end, start + (_SMOOTH_FRAMES * FRAME << band.halvings))

    def _is_machine(self, event: Event) -> bool:
        longest = min(_LONGEST_DOUBTFUL_S * self._run.rate_hz, _LONGEST << event.best.band.halvings)
        return event.end - event.start > longest and event.level > _DIED_AWAY * event.peak_level

    def _is_over(self, event: Event) -> bool:
        band = event.best.band
        followed = band.sample_of(event.next_frame * FRAME)
        if followed > event.start + 2 * (_LONGEST << band.halvings):
            return True
        return followed > max(event.end, event.reach(self._run.rate_hz)) + self._run.step

    def _close(self) -> list[Detection]:
        event, self.open = self.open, None
        if event is None:
            return []
        self._covered = event.reach(self._run.rate_hz)
        duration_s = (min(event.end, self._run.done) - event.start) / self._run.rate_hz
        return [Detection(event.time_ns, duration_s, event.score)]


def _last_sample(arrival: Arrival) -> float:
    return arrival.band.sample_of((int(arrival.path.frames[-1]) + 1) * FRAME)


def _resolution(arrival: Arrival) -> int:
    return 4 * FRAME << arrival.band.halvings


def _is_echo(arrival: Arrival, fault: Arrival) -> bool:
    """Whether it is the same fault, seen more faintly in another band."""
    middles = [a.band.sample_of(float(np.median(a.onsets))) for a in (arrival, fault)]
    apart = min(abs(middles[0] - middles[1]), abs(arrival.sample - fault.sample))
    near = apart <= max(_resolution(arrival), _resolution(fault))
    if arrival.band.halvings < fault.band.halvings:
        # A real wave's moveout may be too small for the coarser band to resolve.
        return near and arrival.path.evidence < fault.path.evidence / 2
    return near


def _times_better(one: Arrival, other: Arrival) -> bool:
    """Whether a finer band shows more plainly what the other saw."""
    finer = one.band.halvings < other.band.halvings and one.path.evidence > other.path.evidence
    return finer and one.sample <= other.seen_sample


def _first_of(arrivals: list[Arrival]) -> Arrival:
    """Of those that see the earliest onset, the one in the middle: any may be misled."""
    arrivals = [a for a in arrivals if not any(_times_better(other, a) for other in arrivals)]
    arrivals.sort(key=lambda arrival: arrival.sample)
    same = [a for a in arrivals if a.sample <= arrivals[0].sample + _resolution(arrivals[0])]
    return same[len(same) // 2]
