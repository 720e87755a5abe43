"""The test that a rise in energy travels along the fibre at a seismic speed.

Evidence is summed from group to group, along whichever path gathers most, and a path may lag
only as much as a wave would. One group can add only so much, so a vehicle or a knock, however
loud, does not reach far enough to pass. Curved wavefronts and bent cables need no special case.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Floats, Ints, Samples, true_runs

_MOST_PER_GROUP = 2.5
_DRIFT = 1.6
"""Standard deviations of rise that count as no evidence."""
_WORST = -2.0
_SLOWEST_M_S = 250.0
_SLOWEST_BODY_WAVE_M_S = 1500.0
_SLOW_LAG = 3
"""Frames. A wave slower than a body wave is followed only in bands where it lags no more."""
_LAG_COST = 0.25
_LONGEST_LAG = 32


@dataclass(frozen=True, eq=False)
class Path:
    """An arrival, earliest group first."""

    evidence: float
    groups: Ints
    frames: Ints
    """The last frame of the short-term window on each group."""


class Moveout:
    def __init__(self, distances_m: Floats, frame_s: float, memory: int) -> None:
        steps_m = np.diff(distances_m)
        slow = np.minimum(steps_m / _SLOWEST_M_S / frame_s, _SLOW_LAG)
        lags = np.ceil(np.maximum(slow, steps_m / _SLOWEST_BODY_WAVE_M_S / frame_s))
        lags = np.minimum(lags, _LONGEST_LAG).astype(int)
        # Row 0 of the second axis runs away from the interrogator, and row 1 towards it.
        self._lags: list[int] = np.maximum(lags, lags[::-1]).tolist()
        self._drift = np.float32(_DRIFT + _LAG_COST * np.log(np.median(lags)))
        self._memory = max(memory, _LONGEST_LAG)
        self._sums = self._store = np.zeros((len(distances_m), 2, self._memory), np.float32)
        self._end = 0

    def push(self, scores: Samples, least: float) -> list[Path]:
        """`scores` are standard deviations of rise, by group and frame."""
        count, reach = scores.shape[1], max(self._lags)
        evidence = np.clip(scores - self._drift, _WORST, _MOST_PER_GROUP)
        if self._sums.shape[2] + count > self._store.shape[2]:
            kept = self._sums[:, :, -self._memory :]
            self._store = np.empty((*kept.shape[:2], 2 * self._memory + count), np.float32)
            self._store[:, :, : self._memory] = kept
            self._sums = self._store[:, :, : self._memory]
        self._sums = self._store[:, :, : self._sums.shape[2] + count]
        self._sums[:, 0, -count:], self._sums[:, 1, -count:] = evidence, evidence[::-1]
        self._end += count
        fresh = self._sums[:, :, -count:]
        earlier = sliding_window_view(self._sums[:, :, -count - reach :], count, axis=2)
        np.maximum(fresh[0], 0, out=fresh[0])
        nothing = np.zeros((2, count), np.float32)
        for total, choices, lag in zip(fresh[1:], earlier, self._lags, strict=False):
            total += np.maximum.reduce(choices if lag == reach else choices[:, reach - lag :], 1)
            np.maximum(total, nothing, out=total)
        best = fresh.max(axis=(0, 1))
        offset = self._sums.shape[2] - count
        peaks = [start + int(best[start:stop].argmax()) for start, stop in true_runs(best >= least)]
        return [self._trace_back(offset + peak) for peak in peaks]

    def _trace_back(self, column: int) -> Path:
        row, way = map(
            int, np.unravel_index(self._sums[:, :, column].argmax(), (len(self._sums), 2))
        )
        evidence = float(self._sums[row, way, column])
        places = [(row, column)]
        while row > 0 and column >= self._lags[row - 1]:
            first = column - self._lags[row - 1]
            choices = self._sums[row - 1, way, first : column + 1]
            if choices.max() <= 0:
                break
            row, column = row - 1, first + int(choices.argmax())
            places.append((row, column))
        rows, columns = np.array(places[::-1]).T
        groups = len(self._sums) - 1 - rows if way else rows
        return Path(evidence, groups, columns + self._end - self._sums.shape[2])
