"""A closer look at a path: when it starts, and whether the ground or the instrument made it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Ints, Samples
from ..ring import Ring
from .band import FRAME, SHORT, Band
from .moveout import Path
from .onsets import mean_of_known, median_of_known, split_rows

_LOOK_BACK = 128
"""Samples of the band, as are the next two."""
_LEAST_NOISE = 10
_RINGING = 32
_MOST_GROUPS = 48
_SURE_GROUPS = 5
_STEADY = 0.4
_SWELLING, _SWELLING_S = 1.2, 0.6
_SURGE_WINDOWS = (17, 7)
"""Before the onset: from as far back as is held, to before a machine could have begun to start."""
_SURGING, _OVER_SURGES = 1.1, 1.3
_PAST_FRAMES, _RECENT_FRAMES = 256, 40
_CLEAR, _OVER_ANY_SURGE = 3.0, 10.0
_PLAIN = 30.0
_MOST = 0.8
_ONE_WAVEFORM = 0.85


@dataclass(frozen=True, eq=False)
class Arrival:
    band: Band
    path: Path

    @property
    def rough_sample(self) -> float:
        """Of the fibre, good to a short-term window."""
        return self.band.sample_of((int(self.path.frames[0]) + 1 - SHORT) * FRAME)

    @property
    def seen_sample(self) -> float:
        """By when it had surely come. Chance can start a path a few groups too soon."""
        frame = self.path.frames[min(len(self.path.frames) // 2, _SURE_GROUPS)]
        return self.band.sample_of((int(frame) + 1) * FRAME)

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
        # Beside a machine, a group's split may fall on a surge, which rises less than the event.
        least = min(np.quantile(rises, 0.8) / 2, _OVER_ANY_SURGE)
        clear = onsets[rises >= max(min(_CLEAR, np.median(rises)), least)]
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
        earlier, later = mean_of_known(energy[:, :half]), mean_of_known(energy[:, half:])
        return _typical_ratio(earlier, later, 0) < _STEADY

    def is_swelling(self) -> bool:
        """Whether it takes a good part of a second to grow: a machine, or a distant event."""
        _, early, middle, late = self._course
        growths = _typical_ratio(middle, early, 1), _typical_ratio(late, middle, np.inf)
        return min(growths) > _SWELLING

    def lingers(self) -> bool:
        """Whether it is still loud when a small event would have died away.

        A machine that was already running surges and ebbs, so loud means louder than its surges.
        """
        before, early, middle, late = self._course
        late = np.where(np.isnan(late), middle, late)
        stays = _typical_ratio(late, before, 0) > _SWELLING and _typical_ratio(late, early, 0) > 0.4
        past = self._energies(-_SURGE_WINDOWS[0], _SURGE_WINDOWS[0] - _SURGE_WINDOWS[1])
        # The second loudest, since the loudest may be an earlier event.
        surge = sorted(_typical_ratio(window, before, 0) for window in past)[-2]
        level = _typical_ratio((middle + late) / 2, before, 0)
        return stays and not (surge > _SURGING and level < _OVER_SURGES * surge)

    def prominence(self) -> float:
        """Standard deviations by which it tops the same path at earlier times.

        One loud machine is heard alike all along the fibre, so its chance surges travel as events
        do, and the groups' evidence is not independent. With too little past, it is infinite.
        """
        stops = self.path.frames[self._chosen] + 1
        energy = _cut(self.band, self.groups, stops - _PAST_FRAMES, _PAST_FRAMES, self.band.energy)
        energy = energy[:, :, np.isfinite(energy).mean(axis=(0, 1)) >= 0.5]
        if energy.shape[2] < _RECENT_FRAMES + 3 * SHORT:
            return np.inf
        short = sliding_window_view(energy, SHORT, axis=2).sum(axis=3)
        usual = np.sort(short, axis=2)[:, :, short.shape[2] // 2, None]
        # The cube root of an energy is close to normal.
        stack = mean_of_known(np.cbrt(mean_of_known(short / usual, axis=1)), axis=0)
        past = np.nan_to_num(stack[: -3 * SHORT + 1], nan=1)
        middle, peak = np.median(past), stack[-SHORT:].max()
        recent = past[-_RECENT_FRAMES:]
        overall = (peak - middle) / (1.483 * np.median(np.abs(past - middle)) + 1e-6)
        return float(min(overall, 1.25 * (peak - recent.mean()) / (recent.std() + 1e-6)))

    def is_simultaneous(self, finest: Band) -> bool:
        """Whether it struck every group at once, as only a fault of the interrogator can."""
        middle = round(float(np.median(self.onsets)))
        if np.mean(np.abs(self.onsets - middle) <= SHORT) < 0.5:
            return False
        centre = finest.own_sample(self.band.sample_of(middle))
        reach = FRAME * SHORT << (self.band.halvings - finest.halvings)
        starts = np.full(len(self.groups), centre - 2 * reach)
        # Taking out the common part spreads a strong first arrival to every bin, so put it back.
        common = finest.common.read([0], centre - 2 * reach, centre + reach)
        onsets, rises = split_rows(_pooled(_cut(finest, self.groups, starts, 3 * reach) + common))
        # A break in the fibre strikes only the groups beyond it.
        if np.count_nonzero(rises >= _PLAIN) >= max(_SURE_GROUPS + 1, len(onsets) / 4):
            onsets = onsets[rises >= _PLAIN]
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
    def _course(self) -> Samples:
        """Each group's energy before the onset, and in three windows after it."""
        return self._energies(-1, 4)

    def _energies(self, first: int, count: int) -> Samples:
        """By window of about 0.2 s, and by group. Window 0 starts at the onset."""
        length = max(SHORT * FRAME, round(_SWELLING_S / 3 * self.band.rate_hz))
        energy = mean_of_known(self.windows(-first * length, count * length) ** 2, axis=1)
        return mean_of_known(energy.reshape(len(energy), count, -1)).T

    @cached_property
    def _chosen(self) -> Ints:
        count = len(self.path.groups)
        return np.linspace(0, count - 1, min(count, _MOST_GROUPS)).round().astype(np.int64)

    @cached_property
    def _splits(self) -> tuple[Ints, np.ndarray]:
        starts = (self.path.frames[self._chosen] + 1) * FRAME - _LOOK_BACK
        onsets, rises = split_rows(_pooled(_cut(self.band, self.groups, starts, _LOOK_BACK)))
        return starts + np.where(rises > 1, onsets, _LOOK_BACK - SHORT * FRAME), rises


def _typical_ratio(one: Samples, other: Samples, otherwise: float) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return median_of_known(one / other, otherwise)


def _cut(band: Band, groups: Ints, starts: Ints, length: int, ring: Ring | None = None) -> Samples:
    ring = ring or band.traces
    return np.stack(
        [
            ring.read(band.bins_of(groups[n : n + 1]), int(start), int(start) + length)
            for n, start in enumerate(starts)
        ]
    )


def _pooled(traces: Samples) -> Samples:
    """Each group's energy, with an equal say for its bins."""
    energy = traces**2
    with np.errstate(divide="ignore", invalid="ignore"):
        return mean_of_known(energy / mean_of_known(energy)[..., None], axis=1)
