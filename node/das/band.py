"""One band of two octaves: its traces, and how sharply the energy of each group rises.

Every band is the same filter at half the rate of the one before, so nothing here has a time scale.
"""

import numpy as np

from ...core.arrays import Mask, Samples
from ..ring import Ring
from .bins import Layout
from .filters import BAND_PASS, Fir
from .moveout import Moveout, Path

FRAME = 4
"""Samples."""
SHORT = 4
"""Frames after an onset."""
_LONG = 48
_SHORTEST_LONG = 4
_FEWEST_FRAMES = 16
_SPREAD_FRAMES = 128
_RATIO_CAP = 10.0
_WHITE_SPREAD = 0.5
"""Of the logarithm of one bin's short-term energy, in white noise."""
_COMMON_BINS = 48
_SILENT = 1e-12


class Band:
    def __init__(self, layout: Layout, rate_hz: float, halvings: int, memory_s: float) -> None:
        self.layout, self.halvings = layout, halvings
        self.rate_hz = rate_hz / 2**halvings
        frames = round(memory_s * self.rate_hz / FRAME) + 2 * _LONG
        groups_m = layout.group_distances_m
        self.traces = Ring(layout.bins, frames * FRAME, 0)
        """Filtered, and without what all bins share."""
        self.common = Ring(1, frames * FRAME, 0)
        self.energy = Ring(layout.bins, frames, 0)
        """By frame. NaN where a bin has no data."""
        self.moveout = Moveout(groups_m, FRAME / self.rate_hz, frames)
        self._all = list(range(layout.bins))
        self._filter = Fir(BAND_PASS, layout.bins)
        self._unframed = np.empty((layout.bins, 0), np.float32)
        self._was_alive = np.ones(layout.bins, dtype=bool)
        self._changes = np.empty((len(groups_m), 0), np.float32)
        self._scored = 0

    def push(self, samples: Samples, alive: Mask) -> None:
        if not samples.shape[1]:
            return
        filtered = self._filter.push(samples)
        common = _common_mode(filtered, alive)
        self.common.write(self.common.end, common[None])
        filtered -= common
        filtered[~alive] = 0
        self.traces.write(self.traces.end, filtered)
        joined = np.concatenate((self._unframed, filtered), axis=1)
        whole = joined.shape[1] // FRAME * FRAME
        self._unframed = joined[:, whole:]
        squares = np.square(joined[:, :whole])
        energy = sum(squares[:, n::FRAME] for n in range(1, FRAME)) + squares[:, ::FRAME]
        energy[~(alive & self._was_alive)] = np.nan
        energy[energy < _SILENT] = np.nan
        self._was_alive = alive
        self.energy.write(self.energy.end, energy)

    def scan(self, least: float) -> list[Path]:
        """Arrivals in the new frames with at least this much evidence."""
        first, stop = self._scored, self.energy.end
        if stop < _FEWEST_FRAMES or stop == first:
            return []
        self._scored = stop
        rises, before = self._rises(first - SHORT, stop)
        changes = np.abs(rises[:, SHORT:] - rises[:, :-SHORT])
        changes = changes[:, max(0, 2 * SHORT + _SHORTEST_LONG - 1 - first) :]
        self._changes = np.concatenate((self._changes, changes), axis=1)[:, -_SPREAD_FRAMES:]
        spread = self._spread() * np.sqrt(1 + 2 * SHORT / np.maximum(before[SHORT:], 1))
        return self.moveout.push((rises[:, SHORT:] / spread).astype(np.float32), least)

    @property
    def has_scanned(self) -> bool:
        return self._scored > 0

    def sample_of(self, own_sample: float) -> float:
        """In the samples of the fibre."""
        return (own_sample - 1) * (1 << self.halvings) + 1

    def own_sample(self, sample: float) -> int:
        return round((sample - 1) / (1 << self.halvings) + 1)

    def bins_of(self, groups: np.ndarray) -> list[int]:
        per_group = self.layout.per_group
        return list((groups[:, None] * per_group + np.arange(per_group)).ravel().tolist())

    def _rises(self, first: int, stop: int) -> tuple[Samples, Samples]:
        """Log of short-term over earlier energy by group and last frame; the frames before each."""
        energy = self.energy.read(self._all, first - SHORT - _LONG + 1, stop)
        known = np.isfinite(energy)
        whole = bool(known.all())
        short, long = _short_and_long(energy if whole else np.where(known, energy, 0))
        shorts, longs = _short_and_long((known[:1] if whole else known).astype(np.float32))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratios = np.clip(short / long * (longs / SHORT), 1e-3, _RATIO_CAP)
        if not whole:
            ratios[(shorts < SHORT) | (longs < _SHORTEST_LONG)] = 1
        per_group = self.layout.per_group
        share = np.full(per_group, 1 / per_group, np.float32)
        groups = (ratios.T.reshape(-1, per_group) @ share).reshape(stop - first, -1).T
        return np.log(groups), longs.max(axis=0)

    def _spread(self) -> Samples:
        """Of each group's rises in noise, measured, since neighbouring bins may be alike."""
        ordered = np.sort(self._changes, axis=1)
        own = ordered[:, ordered.shape[1] // 2] * np.float32(1.483 / np.sqrt(2))
        least = max(float(np.median(own)), _WHITE_SPREAD / np.sqrt(self.layout.per_group))
        # Capped ratios bound a rise, so a spread that an event has swollen must not hide it.
        return np.asarray(np.clip(own, least, None).clip(None, _WHITE_SPREAD * 1.2))[:, None]


def _short_and_long(frames: Samples) -> tuple[Samples, Samples]:
    """Sums of 4 frames, and of the 48 before. A running sum would be lost after a large event."""
    sums = {1: np.ascontiguousarray(frames.T)}
    for width in (1, 2, 4, 8, 16):
        sums[2 * width] = sums[width][:-width] + sums[width][width:]
    count = frames.shape[1] - _LONG - SHORT + 1
    return sums[SHORT][_LONG:].T, (sums[32][:count] + sums[16][32:][:count]).T


def _common_mode(traces: Samples, alive: Mask) -> Samples:
    """The mean of the middle half of some bins, spread along the fibre."""
    rows = np.flatnonzero(alive)
    if len(rows) < 8:
        return np.zeros(traces.shape[1], np.float32)
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _COMMON_BINS)).astype(int)]
    ordered = np.ascontiguousarray(traces[rows].T)
    ordered.sort(axis=1)
    quarter = len(rows) // 4
    middle = ordered[:, quarter:-quarter]
    return np.asarray(middle @ np.full(middle.shape[1], 1 / middle.shape[1], np.float32))
