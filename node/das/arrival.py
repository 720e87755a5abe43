"""A closer look at a path: when it starts, and whether the ground or the instrument made it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Ints, Samples
from .band import FRAME, SHORT, Band
from .moveout import Path
from .onsets import mean_of_known, median_of_known, split_rows

_LOOK_BACK = 128
"""Samples of the band, as are the next two."""
_LEAST_NOISE = 10
_RINGING = 32
_MOST_GROUPS = 48
_STEADY = 0.4
_CLEAR = 3.0
_PLAIN = 30.0
_MOST = 0.8
_ONE_WAVEFORM = 0.9


@dataclass(frozen=True, eq=False)
class Arrival:
    band: Band
    path: Path

    @property
    def rough_sample(self) -> float:
        """Of the fibre, good to a short-term window."""
        return self.band.sample_of((int(self.path.frames[0]) + 1 - SHORT) * FRAME)

    @cached_property
    def groups(self) -> Ints:
        """The path's, thinned on a long fibre."""
        return self.path.groups[self._chosen]

    @property
    def onsets(self) -> Ints:
        """On each of `groups`, in the band's samples."""
        return self._splits[0]

    @property
    def sample(self) -> float:
        """The first onset that its neighbours bear out, in samples of the fibre."""
        onsets, rises = self._splits
        clear = onsets[rises >= min(_CLEAR, np.median(rises))]
        width = min(len(clear), 3 if rises.max() >= _PLAIN else 5)
        clear = np.median(sliding_window_view(clear, width), axis=1)
        return self.band.sample_of(float(clear.min()))

    def windows(self, before: int, length: int) -> Samples:
        """The band's traces around each onset, shaped (groups, bins, time)."""
        return _cut(self.band, self.groups, self.onsets - before, length)

    def is_gradual(self) -> bool:
        """Whether it was already growing, as from a taper or a machine that is speeding up."""
        noise = int(np.median(self.onsets))
        if noise < _LEAST_NOISE:
            return True
        half = min(noise, _LOOK_BACK) // 2
        energy = mean_of_known(self.windows(2 * half, 2 * half) ** 2, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            growth = mean_of_known(energy[:, :half]) / mean_of_known(energy[:, half:])
        return median_of_known(growth, 0.0) < _STEADY

    def is_simultaneous(self, finest: Band) -> bool:
        """Whether it struck every group at once, as only a fault of the interrogator can."""
        middle = round(float(np.median(self.onsets)))
        if np.mean(np.abs(self.onsets - middle) <= SHORT) < _MOST:
            return False
        centre = finest.own_sample(self.band.sample_of(middle))
        reach = FRAME * SHORT << (self.band.halvings - finest.halvings)
        starts = np.full(len(self.groups), centre - 2 * reach)
        onsets, _ = split_rows(_pooled(_cut(finest, self.groups, starts, 3 * reach)))
        if np.mean(np.abs(onsets - np.median(onsets)) <= 1) >= _MOST:
            return True
        return self._is_one_waveform(middle)

    def _is_one_waveform(self, onset: int) -> bool:
        """A fault that channels feel unequally outlives the removal of their common part."""
        bins = self.band.bins_of(self.groups)
        traces = self.band.traces.read(bins, onset - _LOOK_BACK, onset + _RINGING)
        with np.errstate(divide="ignore", invalid="ignore"):
            traces /= np.sqrt(mean_of_known(traces[:, : _LOOK_BACK - FRAME] ** 2))[:, None]
        after = np.nan_to_num(traces[:, _LOOK_BACK - FRAME :], posinf=0, neginf=0).astype(float)
        noise = np.count_nonzero(after)
        strongest = np.linalg.eigvalsh(after.T @ after)[-1]
        return bool(strongest > _ONE_WAVEFORM * (np.sum(after**2) - noise))

    @cached_property
    def _chosen(self) -> Ints:
        count = len(self.path.groups)
        return np.linspace(0, count - 1, min(count, _MOST_GROUPS)).round().astype(np.int64)

    @cached_property
    def _splits(self) -> tuple[Ints, np.ndarray]:
        starts = (self.path.frames[self._chosen] + 1) * FRAME - _LOOK_BACK
        onsets, rises = split_rows(_pooled(_cut(self.band, self.groups, starts, _LOOK_BACK)))
        return starts + np.where(rises > 1, onsets, _LOOK_BACK - SHORT * FRAME), rises


def _cut(band: Band, groups: Ints, starts: Ints, length: int) -> Samples:
    return np.stack(
        [
            band.traces.read(band.bins_of(groups[n : n + 1]), int(start), int(start) + length)
            for n, start in enumerate(starts)
        ]
    )


def _pooled(traces: Samples) -> Samples:
    """Each group's energy, with an equal say for its bins."""
    energy = traces**2
    with np.errstate(divide="ignore", invalid="ignore"):
        return mean_of_known(energy / mean_of_known(energy)[..., None], axis=1)
