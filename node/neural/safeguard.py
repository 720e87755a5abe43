"""A strong, lone onset is picked even if the networks have never seen its like."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Samples
from ..bandpass import filter_window
from ..onset import Onset
from ..picker import NOISE_STAS, SEARCH_STAS, onset_in
from ..ring import Ring
from ..scales import Scales
from ..sensors import Sensor

QUIET_S = 2.0
"""A machine repeats itself within this time."""
UNVOUCHED_PROBABILITY = 0.2
_OVER_EARLIER_PEAK = 2.5
_LATE_STAS = 2
_SWING_SHARE = 0.1
_SWING_SAMPLES = 3


def lone_onset(ring: Ring, sensor: Sensor, scales: Scales, trigger: int, stop: int) -> Onset | None:
    """The onset at a trigger, if it stands out in the samples up to `stop`."""
    earliest = trigger - round(SEARCH_STAS * scales.sta)
    if not stands_out(ring, sensor, scales, earliest, stop):
        return None
    start, latest = trigger - NOISE_STAS * scales.sta, trigger + _LATE_STAS * scales.sta
    onset = onset_in(ring, sensor, scales, start, earliest, trigger)
    onset = onset or onset_in(ring, sensor, scales, start, earliest, latest)
    return onset and replace(onset, probability=UNVOUCHED_PROBABILITY)


def stands_out(ring: Ring, sensor: Sensor, scales: Scales, split: int, stop: int) -> bool:
    """Whether a component swings far wider after `split` than at any time shortly before."""
    start = max(split - max(round(QUIET_S * scales.rate_hz), NOISE_STAS * scales.sta), ring.start)
    for row in ring.read(sensor.rows, start, min(stop, ring.end)):
        present = np.isfinite(row)
        before = max(np.count_nonzero(present[: max(split - start, 0)]), scales.sta // 2)
        row = row[present]
        if len(row) > before + 1 and _louder(row, before, scales) and _swings(row, before, scales):
            return True
    return False


def _louder(row: Samples, before: int, scales: Scales) -> bool:
    filtered = filter_window(row[None], scales)[0]
    views: tuple[Floats, ...] = (np.abs(filtered), np.abs(np.diff(filtered)))
    return any(view[before:].max() > _OVER_EARLIER_PEAK * view[:before].max() for view in views)


def _swings(row: Samples, before: int, scales: Scales) -> bool:
    """Ground moves both ways, and takes time to. An electrical pulse jumps, and dies away."""
    motion = row[before:].astype(float) - row[max(before - scales.sta, 0) : before].mean(
        dtype=float
    )
    peak = np.abs(motion).max()
    if np.count_nonzero(np.abs(motion) > _SWING_SHARE * peak) <= _SWING_SAMPLES:
        return False
    both_ways = min(motion.max(), -motion.min()) > 2 * _SWING_SHARE * peak
    return bool(both_ways or np.abs(np.diff(motion)).max() < peak / 2)
