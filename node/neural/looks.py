"""One window of one sensor that the networks are to see, and the arrivals that they find in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...core.arrays import Samples
from ...core.picks import Phase
from ..ring import Ring
from ..sensors import Sensor
from .features import ANCHOR, FRAMES

_PEAK_FRAMES = 5
"""A peak is the highest for this far on either side."""
_LARGEST_SAMPLE = 1e30


class Reason(IntEnum):
    TRIGGER = 0
    AFTER_P = 1
    """S seldom triggers in the coda of its P, so it is looked for."""
    SWEEP = 2


ANCHORS = {Reason.TRIGGER: ANCHOR, Reason.AFTER_P: 24, Reason.SWEEP: 96}
"""The frame at which the trigger, the P or the sweep's mark lies."""
SWEEP_FRAMES = 128
# A window's edges lack context, so it only speaks for these frames. Sweeps overlap.
TRUSTED = {
    Reason.TRIGGER: (ANCHOR - 48, ANCHOR + 32),
    Reason.AFTER_P: (ANCHORS[Reason.AFTER_P] + 4, FRAMES - 16),
    Reason.SWEEP: (ANCHORS[Reason.SWEEP] - 4, ANCHORS[Reason.SWEEP] + SWEEP_FRAMES + 4),
}


@dataclass(frozen=True, slots=True, order=True)
class Look:
    """In samples. Looks are taken in the order in which their windows end."""

    stop: int
    reason: Reason
    sensor: int
    anchor: int
    frame: int

    @classmethod
    def at(cls, anchor: int, reason: Reason, sensor: int, frame: int) -> "Look":
        return cls(anchor + (FRAMES - ANCHORS[reason]) * frame, reason, sensor, anchor, frame)

    @property
    def start(self) -> int:
        return self.stop - FRAMES * self.frame

    @property
    def trusted_from(self) -> int:
        return self.start + TRUSTED[self.reason][0] * self.frame


@dataclass(frozen=True, slots=True)
class Peak:
    sample: float
    phase: Phase
    probability: float


def slots_of(sensor: Sensor) -> dict[int, int]:
    """The ring's row for each of a window's three. A lone component stands for the vertical."""
    rows = list(sensor.rows)
    last = rows.pop(-1 if sensor.vertical is None else sensor.vertical)
    return dict(enumerate(rows[:2])) | {2: last}


def windows_of(looks: Sequence[Look], slots: Sequence[dict[int, int]], ring: Ring) -> Samples:
    """Shaped (looks, 3, time), with NaN for what is missing."""
    windows = np.full((len(looks), 3, FRAMES * looks[0].frame), np.nan, np.float32)
    for window, look in zip(windows, looks, strict=True):
        for slot, row in slots[look.sensor].items():
            ring.copy_row(row, look.start, window[slot])
    if not np.fmax.reduce(np.abs(windows), axis=None) < _LARGEST_SAMPLE:
        windows[np.abs(windows) >= _LARGEST_SAMPLE] = np.nan
    return windows


def peaks_of(look: Look, chances: Samples, threshold: float) -> list[Peak]:
    """In time order, from the U-Net's output for one window."""
    first, stop = TRUSTED[look.reason]
    # An arrival that could be either phase is still an arrival.
    either = chances[0] + chances[1]
    inner = either[first:stop]
    highest = inner >= np.maximum(either[first + 1 : stop + 1], threshold)
    peaks = []
    for frame in ((highest & (inner > either[first - 1 : stop - 1])).nonzero()[0] + first).tolist():
        heights = either[frame - _PEAK_FRAMES : frame + _PEAK_FRAMES + 1].tolist()
        height = max(heights)
        if heights.index(height) == _PEAK_FRAMES:
            weights = [
                (n, other - height / 2) for n, other in enumerate(heights) if other > height / 2
            ]
            middle = sum(n * weight for n, weight in weights) / sum(weight for _, weight in weights)
            centre = frame - _PEAK_FRAMES + middle
            phase: Phase = "S" if chances[1, frame] > chances[0, frame] else "P"
            peaks.append(Peak(look.start + (centre + 0.5) * look.frame, phase, min(height, 1.0)))
    return peaks
