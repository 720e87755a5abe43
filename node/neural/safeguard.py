"""Onsets that are picked even if the networks have never seen their like."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Mask, Samples
from ..bandpass import filter_window
from ..onset import NOISE_STAS, SEARCH_STAS, Onset, Search, find_onsets
from ..ring import Ring
from ..scales import Scales
from ..sensors import Sensor
from .features import ANCHOR

_QUIET_S = 2.0
"""A machine repeats itself within this time."""
_QUIET_STAS = 40
UNVOUCHED_PROBABILITY = 0.2
_STRONG_SNR = 6.0
_FAINT_SNR = 2.2
_SIGNAL_STAS = 5
_OVER_EARLIER_PEAK = 2.5
_LOUD_LEVEL, _RISE_LEVEL = 0.7, 0.25
_LATE_STAS = 2
_SWING_SHARE = 0.1
_SWING_SAMPLES = 3


def may_stand_out(features: Samples) -> Mask:
    """A quick first sifting: the triggers' windows in which some band rises to a new height."""
    before = features[:, :, : ANCHOR - 16].max(axis=2)
    after = features[:, :, ANCHOR - 16 : ANCHOR + 32].max(axis=2)
    risen: Mask = ((after > _LOUD_LEVEL) & (after > before + _RISE_LEVEL)).any(axis=1)
    return risen


def faint_onsets(
    ring: Ring, scales: Scales, triggers: list[tuple[Sensor, int]]
) -> list[Onset | None]:
    """The onset at each trigger, if it is more than noise makes by chance."""
    noise, ahead = NOISE_STAS * scales.sta, round(SEARCH_STAS * scales.sta)
    searches = [Search(sensor, at - noise, at - ahead, at) for sensor, at in triggers]
    return [
        replace(onset, probability=UNVOUCHED_PROBABILITY)
        if onset and onset.snr >= _FAINT_SNR and not _is_pulse(ring, search.sensor, scales, onset)
        else None
        for search, onset in zip(searches, find_onsets(ring, scales, searches), strict=True)
    ]


def _is_pulse(ring: Ring, sensor: Sensor, scales: Scales, onset: Onset) -> bool:
    stop = min(onset.sample + _SIGNAL_STAS * scales.sta, ring.end)
    rows = np.nan_to_num(ring.read(sensor.rows, onset.sample - scales.sta - 2, stop))
    return not _swings(rows[np.ptp(rows, axis=1).argmax()], scales.sta, scales)


def lone_onset(ring: Ring, sensor: Sensor, scales: Scales, trigger: int) -> Onset | None:
    """The onset at a trigger, if it is clear and stands out."""
    sta = scales.sta
    earliest = trigger - round(SEARCH_STAS * sta)
    # The sensitive trigger may have fired on the noise just ahead of it.
    searches = [
        Search(sensor, trigger - NOISE_STAS * sta, earliest, latest)
        for latest in (trigger, trigger + _LATE_STAS * sta)
    ]
    for onset in find_onsets(ring, scales, searches):
        if onset and onset.snr >= _STRONG_SNR:
            lone = stands_out(ring, sensor, scales, onset.sample)
            return replace(onset, probability=UNVOUCHED_PROBABILITY) if lone else None
    return None


def stands_out(ring: Ring, sensor: Sensor, scales: Scales, onset: int) -> bool:
    """Whether a component swings far wider after an onset than at any time shortly before."""
    split = onset - scales.sta // 2
    start = max(split - quiet_samples(scales), ring.start)
    for row in ring.read(sensor.rows, start, min(onset + _SIGNAL_STAS * scales.sta, ring.end)):
        present = np.isfinite(row)
        before = max(int(present[: max(split - start, 0)].sum()), scales.sta // 2)
        row = row[present]
        if len(row) > before + 1 and _louder(row, before, scales) and _swings(row, before, scales):
            return True
    return False


def quiet_samples(scales: Scales) -> int:
    return max(round(_QUIET_S * scales.rate_hz), _QUIET_STAS * scales.sta)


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
