"""From samples to the moments at which a sensor may have been reached by a wave."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Samples
from .scales import STA_FRAMES, Scales
from .sta_lta import StaLta

# A flicker of noise must not hide the true onset that follows while the trigger is still on.
_RETRIGGER_RISE = 10.0
_RISE_FRAMES = 2 * STA_FRAMES


@dataclass(frozen=True, slots=True, order=True)
class Triggered:
    sample: int
    """The end of the frame in which the ratio crossed the threshold."""
    sensor: int


@dataclass(slots=True)
class _Open:
    frame: int
    peak: float


class SensorTrigger:
    """A sensor triggers when any of its components does, and again only after all fall back."""

    def __init__(self, sensors: Sequence[Sequence[int]], scales: Scales, first_sample: int) -> None:
        """`sensors` lists each sensor's rows of the samples that will be pushed."""
        self._scales = scales
        self._sensors = [list(rows) for rows in sensors]
        self._rows = [row for rows in sensors for row in rows]
        self._sensor_of = [sensor for sensor, rows in enumerate(sensors) for _ in rows]
        self._places = [[self._rows.index(row) for row in rows] for rows in sensors]
        self._sta_lta = StaLta(len(self._rows), scales)
        self._open: dict[int, _Open] = {}
        # Frames lie on fixed sample numbers, so the answer is the same wherever reading starts.
        self._to_skip = -first_sample % scales.frame
        self._next_frame = (first_sample + self._to_skip) // scales.frame

    def push(self, samples: Samples) -> list[Triggered]:
        if self._to_skip:
            skipped = min(self._to_skip, samples.shape[1])
            samples, self._to_skip = samples[:, skipped:], self._to_skip - skipped
        if self._rows != list(range(len(samples))):
            samples = samples[self._rows]
        ratios = self._sta_lta.push(samples)
        if not ratios.size:
            return []
        active = set(self._open)
        if ratios.max() > self._scales.on:
            loud = np.flatnonzero(ratios.max(axis=1) > self._scales.on)
            active.update(self._sensor_of[place] for place in loud)
        found = [
            Triggered((frame + 1) * self._scales.frame, sensor)
            for sensor in active
            for frame in self._follow(sensor, ratios[self._places[sensor]].max(axis=0))
        ]
        self._next_frame += ratios.shape[1]
        return sorted(found)

    def _follow(self, sensor: int, ratios: Floats) -> list[int]:
        """The frames at which this sensor triggers."""
        on, off = self._scales.on, self._scales.off
        state = self._open.pop(sensor, None)
        previous = self._next_frame - 1
        frames = []
        raised = np.flatnonzero(ratios >= off)
        for frame, ratio in zip(
            (raised + self._next_frame).tolist(), ratios[raised].tolist(), strict=True
        ):
            if frame > previous + 1:
                state = None
            previous = frame
            if state and frame - state.frame <= _RISE_FRAMES:
                state.peak = max(state.peak, ratio)
            elif ratio > (_RETRIGGER_RISE * state.peak if state else on):
                state = _Open(frame, ratio)
                frames.append(frame)
        if state and previous == self._next_frame + len(ratios) - 1:
            self._open[sensor] = state
        return frames
