"""The sample at which a wave begins, by the minimum of Akaike's information criterion."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Samples, true_runs
from ..core.picks import Phase, Polarity
from .bandpass import filter_window
from .scales import Scales

_EDGE = 4
"""Fewer samples than this say nothing of a variance."""
_MIN_SNR = 1.5
_CLEAR_SNR = 4.0
_TINY = 1e-30
# Neighbouring samples and components are far from independent, so the criterion overstates
# how sharp its minimum is.
_SAMPLES_PER_INDEPENDENT = 4.0


@dataclass(frozen=True, slots=True)
class Onset:
    sample: int
    error_samples: float
    snr: float
    probability: float
    polarity: Polarity
    phase: Phase = "P"


@dataclass(frozen=True, slots=True)
class Expected:
    """Where other evidence says that there is an onset, however weak it looks."""

    sample: float
    spread: float


def find_onset(
    samples: Samples,
    vertical: int | None,
    scales: Scales,
    earliest: int,
    latest: int,
    expected: Expected | None = None,
) -> Onset | None:
    """The onset between two columns of one sensor's samples, or None if there is none to trust.

    The columns before `earliest` are the noise, and those after `latest` the signal. Components
    with missing samples are left out, since the seam of a gap looks like an onset.
    """
    rows = [row for row in range(len(samples)) if _is_sound(samples[row], scales)]
    count = samples.shape[1]
    earliest, latest = max(earliest, _EDGE), min(latest, count - _EDGE)
    if not rows or earliest > latest:
        return None
    filtered = filter_window(samples[rows], scales)
    signals = np.concatenate((filtered, np.diff(filtered, axis=1, prepend=0)))
    energy = np.cumsum(signals**2, axis=1)
    energy /= energy[:, -1:]

    onset, error = _best_split(energy, earliest, latest, expected)
    stop = min(onset + scales.sta, count)
    signal = (energy[:, stop - 1] - energy[:, onset - 1]) / (stop - onset)
    snrs = np.sqrt(signal / (energy[:, onset - 1] / onset + _TINY))
    snr = min(float(snrs.max()), 1e9)
    if snr < _MIN_SNR and not expected:
        return None
    if snr >= _CLEAR_SNR:
        # The swing that follows a gentle first break draws the split late, so cut it off.
        soonest = max(earliest, onset - scales.sta // 3)
        onset = _best_split(energy[:, : onset + _EDGE], soonest, onset)[0]
    polarity: Polarity = 0
    if vertical in rows and snrs[rows.index(vertical)] >= _CLEAR_SNR:
        polarity = _first_motion(filtered[rows.index(vertical)], onset, stop)
    return Onset(onset, error, snr, snr**2 / (snr**2 + 4), polarity)


def _best_split(
    energy: Floats, earliest: int, latest: int, expected: Expected | None = None
) -> tuple[int, float]:
    """Where running sums of energy turn most sharply upward, and how sure that is, in samples."""
    count, total = energy.shape[1], energy[:, -1:]
    splits = np.arange(earliest, latest + 1)
    before = energy[:, splits - 1] / splits + _TINY
    after = (total - energy[:, splits - 1]) / (count - splits) + _TINY
    # Where a component gets quieter, it is scored as if nothing had changed.
    criterion = np.where(
        after > before,
        splits * np.log(before) + (count - splits) * np.log(after),
        count * np.log(total / count + _TINY),
    ).sum(axis=0)
    if expected:
        criterion += _SAMPLES_PER_INDEPENDENT * ((splits - expected.sample) / expected.spread) ** 2
    best = int(splits[criterion.argmin()])
    likelihood = np.exp((criterion.min() - criterion) / (2 * _SAMPLES_PER_INDEPENDENT))
    return best, float(np.sqrt(np.average((splits - best) ** 2, weights=likelihood) + 0.25))


def _is_sound(samples: Samples, scales: Scales) -> bool:
    """Whole, not constant, and not padded with zeros."""
    if not np.isfinite(samples).all() or samples.min() == samples.max():
        return False
    zeros = samples == 0
    if np.count_nonzero(zeros) < scales.sta // 2:
        return True
    return all(stop - start < scales.sta // 2 for start, stop in true_runs(zeros))


def _first_motion(filtered: Floats, onset: int, stop: int) -> Polarity:
    noise = np.sqrt(np.mean(filtered[:onset] ** 2))
    motion = filtered[onset:stop] - filtered[onset - 1]
    clear = motion[np.abs(motion) > 3 * noise]
    return 0 if not clear.size else 1 if clear[0] > 0 else -1
