"""One pass over a site's recordings, which sorts their windows into noise and events."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats, Mask, Samples
from ...core.errors import InputError
from ...core.fibre_blocks import FibreBlock
from ...core.times import NS_PER_S, to_ns
from ...node.das.anomaly import WINDOW_S, log_spectra
from ...node.das.arrival import Arrival
from ...node.das.classifier import TraceClassifier
from ...node.das.detector import FibreDetector, Step
from ...node.das.events import EventFinder
from ...node.das.judge import DEFAULT_THRESHOLD, Judge
from ...node.das.published import windows_due
from ...node.das.run import Run

_MOST_NOISE, _MOST_EVENTS = 1280, 500
_FAINTEST_SCORE = 0.4
_PLAIN_SCORE = 1.5
"""With no list of events, a detection this strong is taken to be one."""
_SETTLING_NS = 8 * NS_PER_S
_KNOWN_EDGES_NS = np.array([to_ns(edge_s) for edge_s in (-2, 0.25, 1.25, WINDOW_S)])
"""From a window's start. An event within the outer two touches it; the inner two, it shows well."""


@dataclass
class Survey:
    channels: int = 0
    rate_hz: float = 0.0
    seconds: float = 0.0
    noise: list[Samples] = field(default_factory=list)
    """Spectra of windows with no event: an even sample of them all, in random order."""
    events: list[Samples] = field(default_factory=list)
    """One for each known event."""
    evidence: list[float] = field(default_factory=list)
    """The most that the detector found in each second with no event."""
    threshold_range = (0.7 * DEFAULT_THRESHOLD, _PLAIN_SCORE * DEFAULT_THRESHOLD)


class _Listener(Judge):
    """Notes the score of every candidate, however faint, and passes only plain events."""

    def __init__(self) -> None:
        super().__init__(TraceClassifier())
        self.faintest = _FAINTEST_SCORE * self.threshold
        self.heard: deque[tuple[int, float]] = deque(maxlen=100)

    def score(self, run: Run, arrival: Arrival) -> float:
        score = super().score(run, arrival)
        self.heard.append((run.time_of(arrival.sample), score * self.threshold))
        return score / _PLAIN_SCORE


def survey_site(
    blocks: Iterable[FibreBlock],
    usable: Callable[[Floats], Mask],
    size: int,
    event_times_ns: Sequence[int],
) -> Survey:
    survey, listener, random = Survey(), _Listener(), np.random.default_rng(0)
    known_ns = np.sort(np.array(event_times_ns, dtype=np.int64))
    detector = FibreDetector(lambda run: EventFinder(run, listener), usable)
    waiting: deque[tuple[int, Samples]] = deque()
    shaking: deque[tuple[int, int]] = deque(maxlen=100)
    next_window = 0
    for step in detector.steps(blocks):
        run = step.run
        _check_alike(survey, run)
        survey.seconds += run.latest.shape[1] / run.rate_hz
        starts = windows_due(run, next_window)
        next_window = 0 if step.last else next_window + len(starts) * starts.step
        for start in starts:
            window = run.raw.read(run.rows, start, start + round(WINDOW_S * run.rate_hz))
            waiting.append((run.time_of(start), log_spectra(window, size)))
        shaking.extend((d.time_ns, d.time_ns + to_ns(d.duration_s)) for d in step.ended)
        while waiting and (step.last or waiting[0][0] < run.time_of(run.done) - _SETTLING_NS):
            start_ns, spectra = waiting.popleft()
            first, early, late, stop = np.searchsorted(known_ns, start_ns + _KNOWN_EDGES_NS)
            if early < late:
                survey.events += [spectra][: _MOST_EVENTS - len(survey.events)]
            elif first == stop and not _is_shaking(start_ns, shaking, step):
                heard = [e for t, e in listener.heard if 0 <= t - start_ns < NS_PER_S]
                survey.evidence.append(max([listener.faintest, *heard]))
                _sample(survey.noise, spectra, len(survey.evidence), random)
    return survey


def _is_shaking(start_ns: int, spans: Iterable[tuple[int, int]], step: Step) -> bool:
    end_ns = start_ns + to_ns(WINDOW_S)
    if step.finder.open and step.finder.open.time_ns < end_ns:
        return True
    return any(first < end_ns and start_ns < last + NS_PER_S // 2 for first, last in spans)


def _sample(kept: list[Samples], new: Samples, count: int, random: np.random.Generator) -> None:
    """A shuffled reservoir."""
    place = int(random.integers(count))
    if count <= _MOST_NOISE:
        kept.insert(place, new)
    elif place < _MOST_NOISE:
        kept[place] = new


def _check_alike(survey: Survey, run: Run) -> None:
    if not survey.channels:
        survey.channels, survey.rate_hz = len(run.rows), run.rate_hz
    if survey.channels != len(run.rows) or abs(survey.rate_hz / run.rate_hz - 1) > 1e-3:
        raise InputError(
            f"The files mix {survey.channels} channels at {survey.rate_hz:g} samples/s with "
            f"{len(run.rows)} at {run.rate_hz:g}. Train on one kind at a time."
        )
