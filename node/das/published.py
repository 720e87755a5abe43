"""Each of the two published methods alone, for comparison: windows are flagged one by one."""

from collections.abc import Iterator

import numpy as np

from .anomaly import HOP_S, WINDOW_S, SiteModel
from .classifier import BEFORE, LENGTH, TraceClassifier
from .events import Detection, Event
from .run import Run

_CLASSIFIED_BINS = 24
_CLASSIFIER_HOP = 32
_SEISMIC_SHARE = 0.5

_Flagged = tuple[float, float, float]
"""First sample, last sample and score."""


class _WindowFinder:
    """Flagged windows that touch are one detection."""

    open: Event | None = None

    def __init__(self, run: Run) -> None:
        self._run = run
        self._held: tuple[int, _Flagged] | None = None

    @property
    def settled(self) -> int:
        return self._run.raw.start

    def step(self, last: bool = False) -> tuple[list[Event], list[Detection]]:
        ended = []
        for start, stop, score in sorted(self._flagged()):
            if self._held and start <= self._held[1][1]:
                time_ns, (first, end, best) = self._held
                self._held = time_ns, (first, max(end, stop), max(best, score))
            else:
                ended += self._close()
                self._held = self._run.time_of(max(start, 0)), (start, stop, score)
        return [], ended + (self._close() if last else [])

    def _flagged(self) -> Iterator[_Flagged]:
        raise NotImplementedError

    def _close(self) -> list[Detection]:
        if self._held is None:
            return []
        (time_ns, (start, stop, score)), self._held = self._held, None
        return [Detection(time_ns, (stop - start) / self._run.rate_hz, score)]


def windows_due(run: Run, start: int) -> range:
    """The starts of the two-second windows, a second apart, that are whole by now."""
    return range(start, run.done - round(WINDOW_S * run.rate_hz) + 1, round(HOP_S * run.rate_hz))


class AnomalyFinder(_WindowFinder):
    """Tourei et al. (2024): a window of low latent density. Its time is the window's start."""

    def __init__(self, run: Run, site: SiteModel) -> None:
        super().__init__(run)
        self._site, self._next = site, 0

    def _flagged(self) -> Iterator[_Flagged]:
        run, starts = self._run, windows_due(self._run, self._next)
        self._next += len(starts) * starts.step
        for start in starts:
            stop = start + round(WINDOW_S * run.rate_hz)
            density, _ = self._site.measure(run.raw.read(run.rows, start, stop))
            if (shortfall := self._site.figures.least_density - density) > 0:
                yield start, stop, 1 + shortfall


class ClassifierFinder(_WindowFinder):
    """Hernandez, Ramirez and Soto (2022): half of the channels are classed as seismic at once."""

    def __init__(self, run: Run, classifier: TraceClassifier) -> None:
        super().__init__(run)
        self._classifier = classifier
        self._next = dict.fromkeys(run.bands, -_CLASSIFIER_HOP)
        count = min(run.layout.bins, _CLASSIFIED_BINS)
        self._bins = np.linspace(0, run.layout.bins - 1, count).astype(int).tolist()

    def _flagged(self) -> Iterator[_Flagged]:
        for band, first in self._next.items():
            starts = range(first, band.traces.end - LENGTH + 1, _CLASSIFIER_HOP)
            self._next[band] += len(starts) * _CLASSIFIER_HOP
            for start in starts:
                traces = band.traces.read(self._bins, start, start + LENGTH)
                share = float(np.mean(self._classifier.probabilities(traces) > 0.5))
                if share >= _SEISMIC_SHARE:
                    onset = band.sample_of(start + BEFORE)
                    stop = max(band.sample_of(start + LENGTH), onset + self._run.step)
                    yield onset, stop, share / _SEISMIC_SHARE
